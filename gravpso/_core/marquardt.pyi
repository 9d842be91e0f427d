from gravpso._base import Array, Flags
from gravpso._core.objective import Objective

def polish(
    objective: Objective,
    low: Array,
    high: Array,
    solved: Flags,
    rows: Array,
    iterations: int,
    tolerance: float,
    history: Array | None,
    stop: Flags,
) -> int: ...
def substitute(lower: Array, right: Array) -> None: ...
