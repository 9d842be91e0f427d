from gravpso._base import Array, Indices

LAYOUT: tuple[int, int, int]

def fill(
    kind: int,
    values: Array,
    stations: Array,
    columns: Array,
    spans: Array,
    high: Array,
    shallowest: Array,
    rule: Array,
    tolerance: float,
    coefficients: Array,
    limits: Array,
    guide: Indices,
) -> int: ...
