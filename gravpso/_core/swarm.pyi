from typing import TypeAlias

from typing_extensions import CapsuleType

from gravpso._base import Array, Flags, Indices
from gravpso._core.callback import NativeCost, PythonCost
from gravpso._core.objective import Objective

_Schedule: TypeAlias = tuple[float, float]
# Particles, iterations, w, c1, c2, Vmax, tolerance and patience.
_Settings: TypeAlias = tuple[int, int, _Schedule, _Schedule, _Schedule, float, float, int]

def run(
    objective: Objective | NativeCost | PythonCost,
    settings: _Settings,
    low: Array,
    high: Array,
    logarithmic: Flags | None,
    start: Array | None,
    seed: int,
    first_run: int,
    results: Array,
    counts: Indices,
    history: Array,
    kept: Array | None,
    threshold: float,
    stop: Flags,
) -> None: ...
def step(
    position: Array,
    velocity: Array,
    best: Array,
    leader: Array,
    r1: Array,
    r2: Array,
    inertia: float,
    cognitive: float,
    social: float,
    speed_limit: Array,
    low: Array,
    high: Array,
) -> None: ...

FLY_BLOCK: CapsuleType
STEP_ROWS: CapsuleType
