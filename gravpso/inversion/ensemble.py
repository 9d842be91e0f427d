"""Independent runs of a swarm."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gravpso import _core
from gravpso._base import Array, Flags, InputError
from gravpso._core import threads
from gravpso.inversion.presets import Swarm
from gravpso.inversion.problem import Problem
from gravpso.inversion.search import BRIEF, Outcome, Search, with_costs
from gravpso.inversion.workers import in_blocks, progress_bar
from gravpso.models.fill import Stencil

MOST_EQUIVALENT_MODELS = 5000


class Flight(NamedTuple):
    """All that a block of runs needs but its objective."""

    settings: tuple[Any, ...]
    low: Array
    high: Array
    seed: int
    logarithmic: Flags | None = None
    start: Array | None = None
    threshold: float = 0.0
    kept_per_run: int = 0


class Flown(NamedTuple):
    """Rows of a cost and a point: each run's best, the best run's history, the points kept."""

    runs: Array
    history: Array
    kept: Array


def fly(objective: Any, flight: Flight, block: slice) -> Flown:
    """The runs numbered by `block`; each depends on the seed and its number alone."""
    count, width = block.stop - block.start, 1 + len(flight.low)
    runs, counts = np.full((count, width), np.inf), np.zeros((count, 2), np.intp)
    history = np.empty((flight.settings[1], width))
    kept = np.empty((count, flight.kept_per_run, width))
    _core.swarm.run(
        objective, flight.settings, flight.low, flight.high, flight.logarithmic, flight.start,
        flight.seed, block.start, runs, counts, history, kept if kept.size else None,
        flight.threshold, threads.stop_flag(),
    )  # fmt: skip
    filled = np.arange(flight.kept_per_run) < counts[:, 1:]
    return Flown(runs, history[: max(counts[np.argmin(runs[:, 0]), 0], 0)], kept[filled])


class _Ensemble:
    """`runs` runs of each of its flights, numbered one flight after another."""

    def __init__(
        self, problem: Problem, smoothing: Stencil | None, runs: int, flights: list[Flight]
    ) -> None:
        self.problem, self.smoothing, self.runs, self.flights = problem, smoothing, runs, flights
        self._search: Search | None = None
        self._building = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        # A depth table is thousands of times the size of its data, so each worker builds its own.
        return _Ensemble, (self.problem, self.smoothing, self.runs, self.flights)

    def search(self) -> Search:
        with self._building:
            if self._search is None:
                bounds = self.problem._low, self.problem._high
                self._search = Search(self.problem, bounds, smoothing=self.smoothing)
            return self._search

    def flown(self, block: slice) -> list[tuple[int, Flown]]:
        """The runs of `block`, with the index of each flight that it reaches."""
        objective, parts = self.search().objective(ranked=True), []
        for index in range(block.start // self.runs, -(-block.stop // self.runs)):
            first = index * self.runs
            own = slice(max(block.start - first, 0), min(block.stop - first, self.runs))
            parts.append((index, fly(objective, self.flights[index], own)))
        return parts


def require_finite(cost: float) -> None:
    if not cost < np.inf:
        raise InputError("the objective was NaN or infinite at every point tried within the bounds")


def run_swarms(
    problem: Problem,
    swarms: Sequence[Swarm],
    runs: int,
    seed: int,
    *,
    workers: Any = None,
    progress: bool = False,
    smoothing: Stencil | None = None,
    start: Array | None = None,
    equivalent: float | None = None,
) -> list[Outcome]:
    """An ensemble for each swarm, all with the same seeds."""
    for swarm in swarms:
        swarm._check_size(len(problem._free), runs)
    ensemble = _Ensemble(problem, smoothing, runs, [])
    search = ensemble.search()
    flight = Flight(
        (),
        *search.box(),
        seed,
        start=None if start is None else search.row(start)[1:],
        threshold=equivalent or 0.0,
        kept_per_run=0 if equivalent is None else max(MOST_EQUIVALENT_MODELS // runs, 1),
    )
    ensemble.flights += [flight._replace(settings=s._settings(problem.misfit)) for s in swarms]
    brief = search.pairs * runs * sum(s.particles * s.iterations for s in swarms) < BRIEF
    count = runs * len(swarms)
    with progress_bar(progress, count, "run") as advance:
        blocks = in_blocks(_Ensemble.flown, ensemble, count, workers, advance, brief=brief)
    by_swarm: list[list[Flown]] = [[] for _ in swarms]
    for block in blocks:
        for index, flown in block:
            by_swarm[index].append(flown)
    return [_gathered(search, parts, equivalent is not None) for parts in by_swarm]


def _gathered(search: Search, blocks: list[Flown], keeping: bool) -> Outcome:
    rows = np.concatenate([block.runs for block in blocks])
    require_finite(rows[:, 0].min())
    history = min(blocks, key=lambda block: block.runs[:, 0].min()).history
    kept = None
    if keeping:
        kept = with_costs(search, np.concatenate([b.kept for b in blocks])[:MOST_EQUIVALENT_MODELS])
    return Outcome(with_costs(search, rows), with_costs(search, history), kept)
