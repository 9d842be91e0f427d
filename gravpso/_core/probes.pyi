from typing import Literal

from gravpso._base import Array

def evaluate(
    name: Literal["log_ratio", "atan2", "exp", "root", "inverse_root"],
    a: Array,
    b: Array,
    out: Array,
) -> None: ...
def uniforms(seed: int, out: Array) -> None: ...
