"""A problem within given bounds, in the form that the compiled searches take."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gravpso import _core
from gravpso._base import Array, Flags, Indices
from gravpso._core import marquardt, threads
from gravpso.inversion.problem import Problem
from gravpso.inversion.tables import depth_table
from gravpso.models.base import Term
from gravpso.models.body import DEPTHS, BodyPart
from gravpso.models.fill import Stencil
from gravpso.models.regional import RegionalPart

# Compiled work on fewer model-station pairs than this ends before Ctrl-C would be missed.
BRIEF = 2e7


class Search:
    """Rows that the compiled code reads and writes hold a cost, then the free slots.

    With `solve`, amplitudes come from linear least squares. A density and a size that are both
    in such an amplitude are then one coordinate, their product, until `values` splits it.
    """

    def __init__(
        self,
        problem: Problem,
        bounds: tuple[Array, ...],
        *,
        solve: bool = False,
        misfit: str | None = None,
        smoothing: Stencil | None = None,
    ) -> None:
        low, high = (end.copy() for end in bounds)
        self.merged: list[tuple[BodyPart, slice]] = []
        self.terms: list[tuple[Term, int]] = []
        logarithmic = np.zeros(len(low), np.uint8)
        # Regionals first: the last terms are solved first, and so bodies keep to their bounds.
        for _, part, slots in sorted(problem._each(), key=lambda e: type(e[1]) is not RegionalPart):
            self.terms += [(term, slots.start + index) for index, term in enumerate(part.terms())]
            if isinstance(part, BodyPart):
                logarithmic[slots] = [name in DEPTHS for name in part.names]
                size = slots.start + (part.size_slot or 0)
                if solve and part.size_slot and low[size] < high[size]:
                    low[slots.start], high[slots.start] = part.product_bounds()
                    low[size] = high[size] = 1.0
                    self.merged.append((part, slots))
        self.fixed, self.free = low, np.flatnonzero(low < high)
        self.coordinate = np.full(len(low), -1, np.intp)
        self.coordinate[self.free] = np.arange(len(self.free))
        solved = np.zeros(len(low), np.uint8)
        solved[[slot for _, slot in self.terms]] = solve
        self.solved: Flags = solved[self.free]
        self.low, self.high = low[self.free], high[self.free]
        self.logarithmic: Flags = logarithmic[self.free]
        self.misfit, self.smoothing = problem._compiled_misfit(misfit), smoothing
        self.pairs = len(problem.data) * len(self.terms)
        self.table: tuple[int, Array, Array, Array, Indices] | None = None
        if problem._basin:
            basin, slots = problem._basin
            peak = float(np.abs(problem.data.gravity).max())
            self.table = slots.start, *depth_table(basin, low[slots], high[slots], peak)
            self.pairs += len(problem.data) * len(basin.low)

    def objective(self, solve: bool = True, *, ranked: bool = False) -> _core.objective.Objective:
        """`ranked` takes the strongest stations first, so a hopeless particle is dropped sooner."""
        kind, observed, weight, knee = self.misfit
        order: Indices | slice = slice(None)
        if ranked and not self.table:
            order = np.argsort(-np.abs(observed * weight), kind="stable")
        misfit, terms = (kind, observed[order], weight[order], knee), []
        for term, slot in self.terms:
            at = self.coordinate[slot]
            bounds = (
                (self.low[at], self.high[at]) if solve and at >= 0 and self.solved[at] else None
            )
            kernel = _core.bodies.KERNELS[term.kernel]
            terms.append((kernel, term.size, slot, term.x[order], term.lift[order], bounds))
        objective = _core.objective.Objective(
            misfit, self.coordinate, self.fixed, len(self.free), terms
        )
        if self.table:
            objective.set_table(*self.table)
        if self.smoothing and len(self.smoothing.prisms):
            objective.set_smoothing(self.smoothing.prisms, self.smoothing.weights)
        return objective

    def box(self) -> tuple[Array, Array]:
        """Where a swarm flies: it has no say in the solved coordinates."""
        return np.where(self.solved, 0.0, self.low), np.where(self.solved, 0.0, self.high)

    def slots(self, rows: Array) -> Array:
        """Every slot, for each row, with a merged product as the density of a size of 1."""
        values = np.empty((len(rows), len(self.fixed)))
        values[:], values[:, self.free] = self.fixed, rows[:, 1:]
        return values

    def values(self, rows: Array, share: float | Array = 0.5) -> Array:
        """Every slot, for each row; see `BodyPart.split` for `share`."""
        values = self.slots(rows)
        for part, slots in self.merged:
            part.split(values[:, slots], share)
        return values

    def row(self, values: Array) -> Array:
        """One model as a row, with its cost not yet known."""
        merged = values.copy()
        for part, slots in self.merged:
            own = values[slots]
            merged[slots.start] *= own[3] ** part.model._size_power(part.unpack(own))
        return np.concatenate([[np.inf], np.clip(merged[self.free], self.low, self.high)])

    def polish(
        self, rows: Array, iterations: int, tolerance: float, *, solve: bool = True
    ) -> Array:
        """Marquardt from each row, in place. Returns the last row's history."""
        history = np.empty((iterations, rows.shape[1]))
        objective, solved = self.objective(solve), self.solved * np.uint8(solve)

        def descend(_: object) -> int:
            return marquardt.polish(
                objective, self.low, self.high, solved, rows, iterations, tolerance, history,
                threads.stop_flag(),
            )  # fmt: skip

        brief = 100 * self.pairs * len(rows) * iterations < 20 * BRIEF
        return history[: threads.spread(descend, [None], brief=brief)[0]]


class Outcome(NamedTuple):
    """What a method found. Each array is rows of a cost, then every slot."""

    runs: Array
    history: Array
    equivalent: Array | None = None
    smoothing: float | None = None


def with_costs(search: Search, rows: Array) -> Array:
    return np.hstack([rows[:, :1], search.values(rows)])


def best_of(rows: Array) -> Array:
    return rows[np.argmin(rows[:, 0]), :]
