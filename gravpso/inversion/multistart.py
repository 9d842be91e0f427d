"""The "auto" and "lm" methods for bodies: small swarms find valleys, Marquardt descends them."""

from __future__ import annotations

from typing import Any

import numpy as np

from gravpso._base import Array, InputError
from gravpso._checks import LARGEST
from gravpso._core import threads
from gravpso.data.stations import Profile
from gravpso.inversion.ensemble import Flight, fly, require_finite
from gravpso.inversion.presets import Swarm
from gravpso.inversion.problem import Problem
from gravpso.inversion.search import Outcome, Search, best_of, with_costs
from gravpso.inversion.workers import in_blocks, progress_bar
from gravpso.models.base import Sum

SCOUTS = Swarm("tuned", particles=16, iterations=8, vmax=0.3)
STARTS_IN_A_ROUND = 4
MOST_ROUNDS = 40
# Scouts see at most this many stations; the last descent sees all.
MOST_SCOUTED = 1000
# Below this fraction of the data's size a misfit is rounding.
EXACT = 1e-9


def _thinned(problem: Problem) -> Problem:
    data = problem.data
    if not isinstance(data, Profile) or len(data) <= MOST_SCOUTED:
        return problem
    some = np.argsort(data.x)[np.linspace(0, len(data) - 1, MOST_SCOUTED).astype(int)]
    some[MOST_SCOUTED // 2] = np.argmax(np.abs(data.gravity - np.median(data.gravity)))
    sigma = None if data.sigma is None else data.sigma[some]
    models = tuple(
        part.model._with(ground=getattr(part, "ground", None)) for part in problem._parts
    )
    fewer = Profile(data.x[some], data.gravity[some], data.height[some], sigma)
    return Problem(fewer, Sum(models), problem.misfit)


def _explore(search: Search, seed: int, run: int, exact: float) -> tuple[Array, Array]:
    """The best valley floor, once enough starts agree on it; and the way there."""
    searched = int(len(search.free) - search.solved.sum())
    flight = Flight(SCOUTS._settings(None), *search.box(), seed, search.logarithmic)
    objective, first = search.objective(), run * MOST_ROUNDS * STARTS_IN_A_ROUND
    # Projection is exact for least squares alone, and clamps amplitudes one at a time.
    inexact = search.misfit[0] != 1 or search.solved.sum() > 1
    found = np.empty((0, 1 + len(search.free)))
    history: list[Array] = []
    for block in threads.blocks(MOST_ROUNDS * STARTS_IN_A_ROUND, STARTS_IN_A_ROUND):
        flown = fly(objective, flight, slice(first + block.start, first + block.stop))
        history += [flown.history] * (not history)
        search.polish(flown.runs, 60, 1e-5)
        if inexact:
            search.polish(flown.runs, 60, 1e-5, solve=False)
        found = np.concatenate([found, flown.runs])
        best = best_of(found)
        history.append(best[None])
        agreeing = np.count_nonzero(found[:, 0] <= best[0] * (1 + 1e-4))
        if best[0] < exact or (best[0] < np.inf and agreeing > max(searched, 2 * searched - 2)):
            break
    require_finite(best[0])
    return best, np.concatenate(history)


def _finish(search: Search, row: Array) -> Array:
    """Descend to the last digit; returns the steps, the last of which is the answer."""
    rows = row[None].copy()
    steps = search.polish(rows, 1000, 1e-10), search.polish(rows, 200, 1e-10, solve=False)
    return np.concatenate([*steps, rows])


def _one_run(problem: Problem, seed: int, run: int, start: Array | None) -> Array:
    search = Search(problem, problem._widest, solve=True)
    if not len(search.free):
        raise InputError("the model has no gravity: its density or size is 0")
    exact = EXACT * float(problem._misfits(np.zeros((1, len(problem.data))))[0])
    fewer = _thinned(problem)
    scouting = search if fewer is problem else Search(fewer, problem._widest, solve=True)
    best, history = _explore(scouting, seed, run, exact)
    if start is not None:
        rows = np.array([best, search.row(start)])
        search.polish(rows, 60, 1e-5)
        best = best_of(rows)
    steps = _finish(search, best)
    history = with_costs(search, np.concatenate([history, steps]) if fewer is problem else steps)
    if any(np.ptp([p.model._size_power(p.unpack(e)) for e in p.widest]) for p, _ in search.merged):
        history = _within_ranges(problem, history, seed, run, exact)
    return history


def _within_ranges(problem: Problem, history: Array, seed: int, run: int, exact: float) -> Array:
    """Where the product's bounds depend on the shape, a split may have been clipped: mend that."""
    if problem._misfits(problem._predict(history[-1:, 1:]))[0] <= history[-1, 0] * 1.000001 + exact:
        return history
    search = Search(problem, (problem._low, problem._high))
    rows = np.array([search.row(history[-1, 1:]), _explore(search, seed, run, exact)[0]])
    search.polish(rows, 200, 1e-8)
    return with_costs(search, _finish(search, best_of(rows)))


def _auto_block(shared: tuple[Problem, int, Array | None], block: slice) -> tuple[Array, Array]:
    problem, seed, start = shared
    histories = [_one_run(problem, seed, run, start) for run in range(block.start, block.stop)]
    return np.array([history[-1] for history in histories]), min(histories, key=lambda h: h[-1, 0])


def search_bodies(
    problem: Problem, runs: int, seed: int, start: Array | None, workers: Any, progress: bool
) -> Outcome:
    brief = len(problem.data) * len(problem._parts) < 2000
    with progress_bar(progress, runs, "run") as advance:
        blocks = in_blocks(_auto_block, (problem, seed, start), runs, workers, advance, brief=brief)
    history = min((history for _, history in blocks), key=lambda history: history[-1, 0])
    return Outcome(np.concatenate([rows for rows, _ in blocks]), history)


def descend_bodies(problem: Problem, start: Array) -> Outcome:
    """Levenberg–Marquardt alone."""
    search = Search(problem, problem._widest)
    steps = with_costs(search, _finish(search, search.row(start)))
    if not steps[-1, 0] < np.inf:
        raise InputError("the start is not a valid model: its gravity is NaN or infinite")
    return Outcome(steps[-1:], steps)


def default_start(problem: Problem, seed: int) -> Array:
    """The best of a scatter of models, each with its amplitudes solved."""
    search = Search(problem, problem._widest, solve=True)
    # It ends at the first valid model, and scatters again until there is one.
    scatter = Swarm(particles=128, iterations=200, tolerance=LARGEST / 2)._settings(None)
    flight = Flight(scatter, *search.box(), seed, search.logarithmic)
    return search.values(fly(search.objective(), flight, slice(0, 1)).runs)[0, :]
