"""The problem of `normal`, for grids too large for its matrices: by conjugate gradients."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, splu

from gravpso._base import Array, Mask
from gravpso._core import threads
from gravpso.inversion.convolved import Grid, Sheets
from gravpso.inversion.normal import WEIGHTS, Noise, Roughness, bounded_step
from gravpso.inversion.problem import Problem
from gravpso.models.basin3d import Basin3D

MOST_ITERATIONS = 60
# Steps are rough, as the next one corrects them; a spread has no second chance.
STEP_TOLERANCE, SPREAD_TOLERANCE = 1e-2, 2e-3
SPREAD_SAMPLES = 24


def _solver(matrix: Any) -> Callable[[Array], Array]:
    """Factorises on a thread of its own, since SuperLU is deaf to Ctrl-C for many seconds.

    SciPy frees a factor only on the thread that made it, so that thread outlives the solver.
    """
    factor: list[Any] = []
    made: Future[None] = Future()
    unwanted = threading.Event()

    def keep() -> None:
        try:
            factor.append(splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}))
            made.set_result(None)
        except Exception as error:
            made.set_exception(error)
        unwanted.wait()
        factor.clear()

    def solve(right: Array) -> Array:
        return np.asarray(factor[0].solve(right))

    weakref.finalize(solve, unwanted.set)
    threading.Thread(target=keep, name="gravpso factor", daemon=True).start()
    while not wait([made], 0.1).done:
        if threads.stop_flag()[0]:
            raise KeyboardInterrupt
    made.result()
    return solve


class LargeBasin:
    """Makes each step's system, and keeps what one can hand to the next."""

    def __init__(self, problem: Problem, basin: Basin3D) -> None:
        assert problem._basin
        self.problem, (part, self.slots) = problem, problem._basin
        self.grid = Grid(part, basin)
        # Fixed signs, so that the chosen weight depends on the data alone.
        self.probe = np.random.default_rng(0).choice([-1.0, 1.0], len(problem.data))
        self.probed: Array = np.zeros(len(problem._low))
        self._factor: tuple[Roughness, float, Callable[[Array], Array]] | None = None

    def system(
        self, values: Array, residual: Array, weights: Array, roughness: Roughness, free: Mask
    ) -> IterativeSystem:
        return IterativeSystem(self, values, residual, weights, roughness, free)

    def inverse(self, system: IterativeSystem, weight: float) -> Callable[[Array], Array]:
        """Solves the smoothing exactly, with the fit lumped onto the diagonal."""
        roughness, kept = system.roughness, self._factor
        if not (kept and kept[0] is roughness and 0.5 * weight <= kept[1] <= 2 * weight):
            # Half way, in effect, between the longest waves and those the data barely see.
            matrix = system.bending * weight**2 + sparse.diags_array(0.3 * system.lumped)
            self._factor = kept = roughness, weight, _solver(matrix.tocsc())
        return kept[2]


class IterativeSystem:
    def __init__(
        self,
        basin: LargeBasin,
        values: Array,
        residual: Array,
        weights: Array,
        roughness: Roughness,
        free: Mask,
    ) -> None:
        self.basin, self.residual, self.weights = basin, residual, weights
        self.roughness, self.free = roughness, free
        self.sheets = Sheets(basin.grid, values[basin.slots])
        self.others = [
            (slots, part.jacobian(values[slots]))
            for _, part, slots in basin.problem._each()
            if slots != basin.slots
        ]
        self.descent, self.bends = self._transposed(residual), roughness(values)
        self.pull = roughness.transposed(self.bends)
        starts = 3 * np.arange(len(self.bends) + 1)
        entries = roughness.weights.ravel(), roughness.slots.ravel(), starts
        rows: Any = sparse.csr_array(entries, shape=(len(self.bends), len(values)))
        self.bending = (rows.T @ rows).tocsr()
        self.lumped = np.zeros(len(values))
        level = self.sheets.times(np.sign(self.sheets.contrast)) * weights**2
        cells = np.abs(self.sheets.transposed(level))
        self.lumped[basin.slots] = cells + 1e-4 * cells.mean() + 1e-200
        for slots, columns in self.others:
            self.lumped[slots] = weights**2 @ columns**2 + 1e-200
        low, high = basin.problem._widest
        self.inner = free & ~((values == low) & (self.descent < 0) | (values == high))
        self.guess: Array = np.zeros(len(values))

    def _times(self, step: Array) -> Array:
        others = (columns @ step[slots] for slots, columns in self.others)
        return sum(others, self.sheets.times(step[self.basin.slots])) * self.weights

    def _transposed(self, weighted: Array) -> Array:
        out, pull = np.empty(len(self.free)), weighted * self.weights
        out[self.basin.slots] = self.sheets.transposed(pull)
        for slots, columns in self.others:
            out[slots] = pull @ columns
        return out

    def _normal(self, weight: float, damping: float, step: Array) -> Array:
        smoothed: Array = weight**2 * (self.bending @ step)
        return self._transposed(self._times(step)) + smoothed + damping * self.lumped * step

    def _solved(
        self,
        weight: float,
        right: Array,
        moving: Mask,
        start: Array | None = None,
        damping: float = 0.0,
        tolerance: float = STEP_TOLERANCE,
    ) -> Array:
        """The normal equations in the `moving` slots; the others keep their `start`."""
        inverse, shape = self.basin.inverse(self, weight), (len(right), len(right))
        enough = tolerance * float(np.linalg.norm(moving * right))
        if start is not None and start.any():
            right = right - self._normal(weight, damping, start)
        matrix = LinearOperator(
            shape, lambda v: moving * self._normal(weight, damping, v), dtype=float
        )
        rough = LinearOperator(shape, lambda v: moving * inverse(v), dtype=float)
        change = cg(matrix, moving * right, rtol=0, atol=enough, maxiter=MOST_ITERATIONS, M=rough)[
            0
        ]
        return np.asarray(change if start is None else start + change)

    def step(self, weight: float, damping: float, least: Array, most: Array) -> Array:
        descent = self.descent - weight**2 * self.pull

        def solve(held: Array, moving: Mask) -> tuple[Array, Array]:
            step = self._solved(
                weight, descent, moving, np.where(moving, self.guess, held), damping
            )
            self.guess = step
            return step, descent - self._normal(weight, damping, step)

        self.guess = np.zeros(len(descent)) if damping else self.guess
        return bounded_step(solve, descent, self.free, least, most, rounds=2)

    def promise(self, weight: float, step: Array) -> float:
        slope = 2 * (self.descent - weight**2 * self.pull) - self._normal(weight, 0.0, step)
        return float(step @ slope)

    def evidence(self, weight: float, noise: Noise) -> tuple[float, float]:
        """MacKay's fixed point, with the number of fitted directions from one random probe."""
        basin, variance = self.basin, noise.level**2
        probed = self._transposed(basin.probe)
        for _ in range(4):
            descent = self.descent - weight**2 * self.pull
            self.guess = self._solved(weight, descent, self.inner, self.guess)
            basin.probed = self._solved(weight, probed, self.inner, basin.probed * self.inner)
            fitted = float(np.clip(probed @ basin.probed, 1, len(self.residual) - 1))
            missed = self.residual - self._times(self.guess)
            bends = self.bends + self.roughness(self.guess)
            if not noise.stated:
                variance = max(float(missed @ missed) / (len(missed) - fitted), noise.level**2)
            wanted = np.sqrt(variance * fitted / (bends @ bends + 1e-200))
            last, weight = weight, float(np.clip(wanted, WEIGHTS[0], WEIGHTS[-1]))
            if abs(np.log(weight / last)) < 0.1:
                break
        return weight, float(np.sqrt(variance))

    def spread(self, weight: float, seed: int) -> Array:
        """From solutions for random data and roughness; neighbours share their estimates."""
        from scipy.ndimage import uniform_filter

        generator, variance = np.random.default_rng(seed), np.zeros(len(self.free))
        for _ in range(SPREAD_SAMPLES):
            right = self._transposed(generator.normal(size=len(self.residual)))
            right += weight * self.roughness.transposed(generator.normal(size=len(self.bends)))
            variance += self._solved(weight, right, self.free, tolerance=SPREAD_TOLERANCE) ** 2
        cells = variance[self.basin.slots].reshape(self.basin.grid.shape)
        cells[:] = np.maximum(uniform_filter(cells, 3), 0)
        return np.sqrt(variance * self.free / SPREAD_SAMPLES)

    def response(self, weight: float, change: Array) -> Array:
        return self._solved(weight, self._transposed(change), self.free, tolerance=SPREAD_TOLERANCE)
