"""The "auto" and "lm" methods for basins: bounded, smoothed Gauss–Newton steps."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gravpso._base import Array
from gravpso.data.noise import NORMAL_SPREAD
from gravpso.data.noise import roughness as scatter
from gravpso.data.stations import Profile, Survey
from gravpso.inversion.normal import DenseSystem, Noise, Roughness, System
from gravpso.inversion.problem import HUBER_KNEE, Problem
from gravpso.inversion.search import Outcome
from gravpso.models.basin3d import Basin3D
from gravpso.models.fill import FillPart, Stencil

if TYPE_CHECKING:
    from gravpso.inversion.iterative import LargeBasin

# With no sigma, errors under this fraction of the anomaly's range are not believed: digitised
# and resampled curves look far cleaner from point to point than they are.
NOISE_FLOOR = 0.005
# However finely such a curve is sampled, it holds no more readings than this.
READINGS_IN_A_CURVE = 100


class Patience(NamedTuple):
    steps: int
    gain: float  # a step that gains less than this fraction of the objective is the last
    exact: float  # a residual under this fraction of the data is nothing
    least: int  # steps before the smoothing weight may count as chosen
    settled: float  # a relative change of the smoothing weight that ends its choice


# A large grid's steps are dear and approximate.
DENSE, ITERATIVE = Patience(500, 1e-4, 1e-11, 2, 0.01), Patience(25, 1e-2, 1e-5, 1, 0.25)
# With no smoothing the valley is flat, and a small gain can be a long way.
UNSMOOTHED = DENSE._replace(gain=1e-6)
# Grids past either size are solved without holding a matrix.
MOST_DENSE_CELLS, MOST_DENSE_PAIRS = 400, 1e7


def _noise_floor(data: Profile | Survey) -> float:
    floor = NOISE_FLOOR * float(np.ptp(data.gravity))
    dense = len(data) > READINGS_IN_A_CURVE
    if isinstance(data, Profile) and dense and scatter(data.x, data.gravity) < 0.1 * floor:
        floor *= (len(data) / READINGS_IN_A_CURVE) ** 0.5
    return floor


def stencil_of(part: FillPart, blocky: bool = False) -> Stencil:
    """The roughness in mGal: depth differences times the gravity that a metre of fill gives."""
    stencil = part.model._stencil(1 if blocky else 2)
    return stencil._replace(weights=stencil.weights * part.yield_)


def swarm_smoothing(problem: Problem, smoothing: float) -> Stencil:
    """The same penalty, in the units of a squared misfit."""
    assert problem._basin
    stencil = stencil_of(problem._basin[0])
    scale = smoothing * np.sqrt(np.mean(problem._weight**2) / len(problem.data))
    if problem.misfit == "q":
        scale /= np.mean(np.abs(problem._weight * problem.data.gravity))
    return stencil._replace(weights=stencil.weights * scale)


class Floor:
    """A basin's problem as Σ(weighted residual)² + smoothing²·Σ(roughness)², in mGal²."""

    def __init__(self, problem: Problem, blocky: bool) -> None:
        assert problem._basin
        self.problem, self.blocky = problem, blocky
        self.part, self.slots = problem._basin
        self.low, self.high = problem._widest
        self.stencil = stencil_of(self.part, blocky)
        self.even = Roughness(self.stencil, self.slots.start, len(self.low))
        self.unit = 1 / float(np.sqrt(np.mean(problem._weight**2)))
        stated = problem.data.sigma is not None
        self.noise = Noise(self.unit if stated else _noise_floor(problem.data), stated)
        cells = len(self.part.low)
        self.grid: LargeBasin | None = None
        large = cells > MOST_DENSE_CELLS or cells * len(problem.data) > MOST_DENSE_PAIRS
        if large and isinstance(self.part.model, Basin3D):
            from gravpso.inversion import iterative

            self.grid = iterative.LargeBasin(problem, self.part.model)

    def residual(self, values: Array) -> Array:
        return self.problem.data.gravity - self.problem._predict(values[None])[0, :]

    def weights(self, residual: Array) -> Array:
        """The stations' weights, with a mean square of 1 but for outliers."""
        weight = self.problem._weight
        if self.problem.misfit == "l2":
            return weight * self.unit
        if self.problem.misfit == "huber" and self.noise.stated:
            return self.problem._robust_weight(residual) * self.unit
        # Absolute values, rounded off within the typical error so that the steps stay stable. Flat
        # margins must not shrink that error, or the trough itself would count as outliers.
        error = np.abs(residual * weight * self.unit)
        typical = max(float(np.median(error)), self.noise.level)
        if self.problem.misfit == "huber":
            typical *= HUBER_KNEE * NORMAL_SPREAD
        return np.asarray(weight * self.unit * np.sqrt(typical / np.maximum(error, typical)))

    def roughness(self, values: Array, vague: bool = False) -> Roughness:
        """For a blocky floor, reweighted so that the squares sum to the total variation.

        `vague` is for a band: where the answer is flat, a step of the usual size may yet hide.
        """
        if not self.blocky:
            return self.even
        jumps = np.hypot(self.even(values), 0.05 * self.noise.level)
        if vague and jumps.size:
            jumps += jumps.mean()
        typical = self.part.yield_ * self.part.slab.max() / np.sqrt(len(self.part.slab))
        weights = self.stencil.weights * np.sqrt(typical / jumps)[:, None]
        return Roughness(self.stencil._replace(weights=weights), self.slots.start, len(values))

    def system(
        self, values: Array, residual: Array, weights: Array, roughness: Roughness
    ) -> System:
        free = self.low < self.high
        if self.grid:
            return self.grid.system(values, residual * weights, weights, roughness, free)
        jacobian = self.problem._jacobian(values) * weights[:, None]
        return DenseSystem(jacobian, residual * weights, roughness, values, free)

    def fit(
        self, start: Array, smoothing: float | None, advance: Callable[[int], object]
    ) -> tuple[Outcome, Array]:
        """Descend from `start`, to the outcome and its gravity.

        A `smoothing` of None follows the evidence until that settles.
        """
        values = np.clip(start, self.low, self.high)
        observed, history = self.problem.data.gravity, []
        predicted = self.problem._predict(values[None])[0]
        weight, choosing, damping = 1.0 if smoothing is None else smoothing, smoothing is None, 0.0
        patience = ITERATIVE if self.grid else DENSE if weight else UNSMOOTHED
        exact = (patience.exact * np.linalg.norm(observed)) ** 2
        for count in range(patience.steps):
            residual = observed - predicted
            weights, roughness = self.weights(residual), self.roughness(values)
            system = self.system(values, residual, weights, roughness)
            if choosing:
                last, (weight, _) = weight, system.evidence(weight, self.noise)
                settled = abs(np.log(weight / last)) < patience.settled
                choosing = count < (patience.least if settled else 15)
            before = after = _total(weights * residual, weight * roughness(values))
            while damping < 1e6:
                step = system.step(weight, damping, self.low - values, self.high - values)
                # A step that promises next to nothing is not worth a forward model.
                promise = system.promise(weight, step)
                if not damping and 0 <= promise < patience.gain * before:
                    break
                trial = np.clip(values + step, self.low, self.high)
                gravity = self.problem._predict(trial[None])[0]
                total = _total(weights * (observed - gravity), weight * roughness(trial))
                if total < before:
                    values, predicted, after, damping = trial, gravity, total, damping / 10
                    break
                if total < before * (1 + patience.gain / 10):
                    break
                damping = max(10 * damping, 1e-2 if weight else 1e-6)
            history.append([self.problem._misfits(predicted[None]), values])
            advance(1)
            # A modest step that kept its promise found the objective quadratic, and so its floor.
            kept = not damping and abs(before - promise - after) < 0.1 * patience.gain * after
            linear = self.problem.misfit == "l2" and not self.blocky
            stalled = before - after < patience.gain * before or (
                kept and linear and after > promise
            )
            if after < exact or (stalled and not choosing):
                break
        rows = np.array([np.concatenate(row) for row in history])
        return Outcome(rows[-1:], rows, smoothing=weight), predicted


def _total(misses: Array, bends: Array) -> float:
    return float(misses @ misses + bends @ bends)
