"""The linearised, smoothed least-squares problem of a basin, with its matrices held whole.

It minimises ‖r − J·step‖² + weight²·‖R·(values + step)‖², where J and r carry the stations'
weights and R is the roughness.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from gravpso._base import Array, Indices, Mask
from gravpso._core import marquardt, threads
from gravpso.models.fill import Stencil

# The smoothing weights that the evidence is weighed at.
WEIGHTS = np.geomspace(1e-3, 1e4, 141)
# Keeps the equations solvable where nothing constrains a direction.
RIDGE = 1e-11


class Noise(NamedTuple):
    """The standard error of a weighted residual: stated, or else only known to be above `level`."""

    level: float
    stated: bool


def _summed(places: Indices, values: Array, size: int) -> Array:
    return np.asarray(np.bincount(places.ravel(), values.ravel(), size), np.float64)


class Roughness:
    """R, on the vector of all slots."""

    def __init__(self, stencil: Stencil, first_slot: int, slots: int) -> None:
        self.slots, self.weights, self.rank = (
            stencil.prisms + first_slot,
            stencil.weights,
            stencil.rank,
        )
        self.size = slots

    def __call__(self, values: Array) -> Array:
        return np.asarray(np.einsum("ij,ij->i", self.weights, values[self.slots]))

    def transposed(self, bends: Array) -> Array:
        return _summed(self.slots, self.weights * bends[:, None], self.size)

    @cached_property
    def normal(self) -> Array:
        places = self.slots[:, :, None] * self.size + self.slots[:, None, :]
        products = self.weights[:, :, None] * self.weights[:, None, :]
        return _summed(places, products, self.size**2).reshape(self.size, -1)


class System(Protocol):
    def step(self, weight: float, damping: float, least: Array, most: Array) -> Array:
        """The best step within least ≤ step ≤ most."""

    def promise(self, weight: float, step: Array) -> float:
        """By how much `step` lowers the linearised objective."""

    def evidence(self, weight: float, noise: Noise) -> tuple[float, float]:
        """The smoothing weight and noise level that the data favour; `weight` is the last one."""

    def spread(self, weight: float, seed: int) -> Array:
        """Each slot's standard deviation, for a noise level of 1."""

    def response(self, weight: float, change: Array) -> Array:
        """How the solution moves when the weighted data change."""


def bounded_step(
    solve: Callable[[Array, Mask], tuple[Array, Array]],
    descent: Array,
    free: Mask,
    least: Array,
    most: Array,
    rounds: int,
) -> Array:
    """By active sets: hold what leaves the bounds, and let go of what pulls away from them.

    `solve(held values, moving)` gives the step, and the direction of descent from there.
    """
    floor, ceiling = (least == 0) & (descent <= 0), (most == 0) & (descent > 0)
    for _ in range(rounds):
        step, slope = solve(
            np.where(floor, least, np.where(ceiling, most, 0.0)), free & ~floor & ~ceiling
        )
        held = (step < least) | (floor & (slope <= 0)), (step > most) | (ceiling & (slope > 0))
        if ((held[0] == floor) & (held[1] == ceiling))[free].all():
            break
        floor, ceiling = held
    return np.clip(step, least, most)


def _heavy(operation: Callable[..., Any], matrix: Array, *others: Array) -> Any:
    """BLAS and LAPACK are deaf to Ctrl-C, so large matrices are left to another thread."""
    if matrix.size * len(matrix) < 1e9:
        return operation(matrix, *others)
    return threads.spread(lambda _: operation(matrix, *others), [None], brief=False)[0]


def _solution(matrix: Array, right: Array) -> Array:
    try:
        lower = _heavy(np.linalg.cholesky, matrix)
        marquardt.substitute(lower.astype(float, "C", copy=False), right)
    except np.linalg.LinAlgError:
        # Rounding has left it short of positive definite.
        right[:] = _heavy(np.linalg.solve, matrix, right)
    return right


class DenseSystem:
    def __init__(
        self, jacobian: Array, residual: Array, roughness: Roughness, values: Array, free: Mask
    ) -> None:
        self.jacobian, self.residual = jacobian, residual
        self.roughness, self.free = roughness, free
        self.fit, self.descent = _heavy(np.matmul, jacobian.T, jacobian), jacobian.T @ residual
        self.bends = roughness(values)
        self.pull = roughness.transposed(self.bends)

    def _matrix(self, weight: float, damping: float = 0.0) -> Array:
        matrix = weight**2 * self.roughness.normal
        matrix += self.fit
        diagonal = np.einsum("ii->i", matrix)
        diagonal += (RIDGE + damping) * diagonal + 1e-200
        return matrix

    def step(self, weight: float, damping: float, least: Array, most: Array) -> Array:
        matrix, descent = self._matrix(weight, damping), self.descent - weight**2 * self.pull

        def solve(step: Array, moving: Mask) -> tuple[Array, Array]:
            inner = matrix if moving.all() else matrix[moving][:, moving]
            step[moving] = _solution(inner, (descent - matrix @ step)[moving])
            return step, descent - matrix @ step

        return bounded_step(solve, descent, self.free, least, most, rounds=8)

    def promise(self, weight: float, step: Array) -> float:
        bent = weight**2 * (2 * self.pull + self.roughness.normal @ step)
        return float(step @ (2 * self.descent - self.fit @ step - bent))

    def evidence(self, weight: float, noise: Noise) -> tuple[float, float]:
        """By restricted maximum likelihood, with fit and roughness diagonalised together."""
        free = np.ix_(self.free, self.free)
        whiten = _heavy(np.linalg.inv, _heavy(np.linalg.cholesky, self._matrix(1.0)[free]))
        half = _heavy(np.matmul, whiten, self.roughness.normal[free])
        rough, axes = _heavy(np.linalg.eigh, _heavy(np.matmul, half, whiten.T))
        rough, axes = np.clip(rough, 0, 1 - 1e-13), _heavy(np.matmul, axes.T, whiten)
        squares = WEIGHTS[:, None] ** 2
        curvature = 1 - rough + squares * rough
        slope = axes @ self.descent[self.free] - squares * (axes @ self.pull[self.free])
        least = self.residual @ self.residual + squares[:, 0] * (self.bends @ self.bends)
        least = np.maximum(least - (slope**2 / curvature).sum(axis=1), 0)
        freedom = max(len(self.residual) + self.roughness.rank - len(rough), 1)
        variance = np.maximum(0 * least if noise.stated else least / freedom, noise.level**2)
        doubt = freedom * np.log(variance) + least / variance + np.log(curvature).sum(axis=1)
        doubt -= 2 * self.roughness.rank * np.log(WEIGHTS)
        # Very few stations leave a wide tie: take the least smoothing in it.
        best = np.argmax(doubt <= doubt.min() + 1e-3)
        return float(WEIGHTS[best]), float(np.sqrt(variance[best]))

    def _solved(self, weight: float, right: Array) -> Array:
        matrix = self._matrix(weight)[np.ix_(self.free, self.free)]
        return np.asarray(_heavy(np.linalg.solve, matrix, right), np.float64)

    def spread(self, weight: float, seed: int) -> Array:
        spread = np.zeros(len(self.free))
        spread[self.free] = np.abs(np.diag(self._solved(weight, np.eye(self.free.sum())))) ** 0.5
        return spread

    def response(self, weight: float, change: Array) -> Array:
        moved = np.zeros(len(self.free))
        moved[self.free] = self._solved(weight, (self.jacobian.T @ change)[self.free])
        return moved
