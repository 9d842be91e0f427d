from typing_extensions import CapsuleType

from gravpso._base import Array

SLOPE_COLUMNS: int

def add_gravity(
    kernel: CapsuleType, parameters: Array, x: Array, lift: Array, out: Array
) -> bool: ...
def level_gravity(
    kernel: CapsuleType, parameters: tuple[float, ...], x: object, lift: float
) -> Array | None: ...
def slopes(kernel: CapsuleType, parameters: Array, x: Array, lift: Array, out: Array) -> None: ...
