from typing import TypeAlias

from typing_extensions import CapsuleType

from gravpso._base import Array, Flags, Indices

# The kind, the observations, their weights and Huber's knee.
_Misfit: TypeAlias = tuple[int, Array, Array, float]
_Term: TypeAlias = tuple[CapsuleType, int, int, Array, Array, tuple[float, float] | None]

TABLE_LAYOUT: tuple[int, int, int]

class Objective:
    def __init__(
        self, misfit: _Misfit, coordinate: Indices, fixed: Array, size: int, terms: list[_Term]
    ) -> None: ...
    def set_table(
        self, depth_slot: int, coefficients: Array, limits: Array, spans: Array, guide: Indices
    ) -> None: ...
    def set_smoothing(self, prisms: Indices, weights: Array) -> None: ...
    def capsule(self) -> CapsuleType: ...
    def draw_amplitudes(self, points: Array, jitter: Array, stop: Flags) -> None: ...

def misfits(misfit: _Misfit, predicted: Array, out: Array) -> None: ...
def reweightings(misfit: _Misfit, residual: Array, out: Array) -> None: ...
