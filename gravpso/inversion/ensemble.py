"""Independent runs of a swarm."""

from __future__ import annotations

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


def _fly_block(shared: tuple[Search, Flight], block: slice) -> Flown:
    return fly(shared[0].objective(), shared[1], block)


def require_finite(cost: float) -> None:
    if not cost < np.inf:
        raise InputError("the objective was NaN or infinite at every point tried within the bounds")


def run_swarms(
    problem: Problem,
    swarm: Swarm,
    runs: int,
    seed: int,
    *,
    workers: Any = None,
    progress: bool = False,
    smoothing: Stencil | None = None,
    start: Array | None = None,
    equivalent: float | None = None,
) -> Outcome:
    swarm._check_size(len(problem._free), runs)
    search = Search(problem, (problem._low, problem._high), smoothing=smoothing)
    flight = Flight(
        swarm._settings(problem.misfit),
        *search.box(),
        seed,
        start=None if start is None else search.row(start)[1:],
        threshold=equivalent or 0.0,
        kept_per_run=0 if equivalent is None else max(MOST_EQUIVALENT_MODELS // runs, 1),
    )
    brief = search.pairs * swarm.particles * swarm.iterations * runs < BRIEF
    with progress_bar(progress, runs, "run") as advance:
        blocks = in_blocks(_fly_block, (search, flight), runs, workers, advance, brief=brief)
    rows = np.concatenate([block.runs for block in blocks])
    require_finite(rows[:, 0].min())
    history = min(blocks, key=lambda block: block.runs[:, 0].min()).history
    kept = None
    if equivalent is not None:
        kept = with_costs(search, np.concatenate([b.kept for b in blocks])[:MOST_EQUIVALENT_MODELS])
    return Outcome(with_costs(search, rows), with_costs(search, history), kept)
