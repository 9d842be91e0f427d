"""The "auto" and "lm" methods for bodies: small swarms find valleys, Marquardt descends them."""

from __future__ import annotations

from itertools import cycle, pairwise
from typing import Any

import numpy as np

from gravpso._base import Array, InputError
from gravpso._checks import LARGEST
from gravpso.data.stations import Profile
from gravpso.inversion.ensemble import Flight, fly, require_finite
from gravpso.inversion.presets import Swarm
from gravpso.inversion.problem import Problem
from gravpso.inversion.search import Outcome, Search, best_of, with_costs
from gravpso.inversion.workers import in_blocks, progress_bar
from gravpso.models.base import Sum
from gravpso.models.body import BodyPart

# They take turns: the first finds the broadest valley, and the second strays into others.
SCOUTS = (
    Swarm("tuned", particles=16, iterations=8, vmax=0.3),
    Swarm("tuned", particles=8, iterations=1, vmax=0.3),
)
CORNERED = ("q", "l1")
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


def _scouting(search: Search, problem: Problem, seed: int, settings: tuple[Any, ...]) -> Flight:
    """A flight within the derived ranges, which a descent may then leave."""
    low, high = (np.clip(end[search.free], *search.box()) for end in (problem._low, problem._high))
    return Flight(settings, low, high, seed, search.logarithmic)


def _swapped(search: Search, problem: Problem, row: Array) -> Array:
    """Rows in which neighbouring bodies have changed places, which no descent can make them do."""
    places = [
        1 + search.coordinate[slots.start + 1 : slots.start + 3]
        for _, part, slots in problem._each()
        if isinstance(part, BodyPart)
    ]
    places = sorted((at for at in places if at[0]), key=lambda at: row[at[0]])
    rows = []
    for one, other in pairwise(places):
        for moved in (slice(1), slice(None)) if one[1] and other[1] else (slice(1),):
            rows.append(row.copy())
            rows[-1][one[moved]], rows[-1][other[moved]] = row[other[moved]], row[one[moved]]
    out = np.reshape(rows, (-1, len(row)))
    out[:, 1:] = np.clip(out[:, 1:], search.low, search.high)
    return out


def _looks_like_noise(search: Search, problem: Problem, row: Array) -> bool:
    """Whether neighbouring residuals are uncorrelated, so that no model could explain much more."""
    residual = problem.data.gravity - problem._predict(search.slots(row[None]))[0]
    along = (residual * problem._weight)[np.argsort(problem.data._positions()[0])]
    return bool(along[1:] @ along[:-1] < along @ along / np.sqrt(len(along)))


def _explore(
    search: Search, problem: Problem, seed: int, run: int, exact: float
) -> tuple[Array, Array]:
    """The best valley floor, once enough starts agree on it; and the way there."""
    searched = int(len(search.free) - search.solved.sum())
    flight = _scouting(search, problem, seed, ())
    flights = cycle(flight._replace(settings=scouts._settings(None)) for scouts in SCOUTS)
    objective, starts = search.objective(), MOST_ROUNDS * STARTS_IN_A_ROUND
    # Projection is exact for least squares alone, and clamps amplitudes one at a time.
    inexact = search.misfit[0] != 1 or search.solved.sum() > 1
    # Descents of a misfit with corners end less close together.
    alike = 1 + (1e-3 if problem.misfit in CORNERED else 1e-4)

    def descended(rows: Array) -> Array:
        search.polish(rows, 60, 1e-5)
        if inexact:
            search.polish(rows, 60, 1e-5, solve=False)
        return rows

    found = np.empty((0, 1 + len(search.free)))
    history: list[Array] = []
    for first in range(run * starts, (run + 1) * starts, STARTS_IN_A_ROUND):
        flown = fly(objective, next(flights), slice(first, first + STARTS_IN_A_ROUND))
        history += [flown.history] * (not history)
        found = np.concatenate([found, descended(flown.runs)])
        best = best_of(found)
        if len(problem._parts) > 1 and len(swaps := _swapped(search, problem, best_of(flown.runs))):
            swap = best_of(descended(swaps))
            if swap[0] * alike < best[0]:
                found, best = np.concatenate([found, swap[None]]), swap
        history.append(best[None])
        agreeing = np.count_nonzero(found[:, 0] <= best[0] * alike) if best[0] < np.inf else 0
        if best[0] < exact or agreeing > searched * (searched + 2):
            break
        if agreeing >= max(searched, 3) and _looks_like_noise(search, problem, best):
            break
    require_finite(best[0])
    return best, np.concatenate(history)


def _finish(search: Search, row: Array) -> Array:
    """Descend to the last digit; returns the steps, the last of which is the answer."""
    rows = row[None].copy()
    steps = search.polish(rows, 1000, 1e-10)
    # Solving the amplitudes afresh loses ground where projection is inexact.
    if rows[0, 0] > row[0]:
        rows[0] = row
    steps = np.concatenate([steps, search.polish(rows, 200, 1e-10, solve=False)])
    return np.concatenate([steps[steps[:, 0] <= row[0]], rows])


def _corner_step(search: Search, problem: Problem, row: Array) -> Array:
    """The step to the least "l1" or "q" of the linearised model, by ever sharper reweighting."""
    values, observed = search.slots(row[None]), problem.data.gravity * problem._weight
    residual = observed - problem._predict(values)[0] * problem._weight
    slopes = np.nan_to_num(problem._jacobian(values[0])[:, search.free]) * problem._weight[:, None]
    slopes *= (search.low < row[1:]) & (row[1:] < search.high)
    lengths = np.fmax(np.linalg.norm(slopes, axis=0), 1 / LARGEST)
    slopes /= lengths
    # The denominator of "q" rewards a stronger anomaly, which Marquardt does not see.
    reward = row[0] / (2 - row[0]) if problem.misfit == "q" else 0.0
    pull, step = reward * np.sign(2 * observed - residual) @ slopes, np.zeros(len(lengths))
    for rounding in np.abs(residual).mean() * np.geomspace(0.3, 1e-4, 40):
        weighted = slopes.T / np.fmax(np.abs(residual - slopes @ step), rounding)
        normal = weighted @ slopes
        normal += np.eye(len(step)) * (1e-12 * normal.trace() + 1 / LARGEST)
        step = np.linalg.solve(normal, weighted @ residual + pull)
    change: Array = step / lengths
    return change


def _past_corners(search: Search, problem: Problem, row: Array) -> Array:
    """Go on from `row`, where Marquardt has stalled on a corner of the misfit."""
    shares = 2.0 ** np.arange(1, -5, -1)[:, None]
    for _ in range(8):
        rows = np.tile(row, (len(shares), 1))
        moved = row[1:] + shares * _corner_step(search, problem, row)
        rows[:, 1:] = np.clip(moved, search.low, search.high)
        rows[:, 0] = problem._misfits(problem._predict(search.slots(rows)))
        before, row = row[0], best_of(np.vstack([row, rows]))
        if row[0] > before * (1 - 2e-5):
            break
    return row


def _one_run(problem: Problem, seed: int, run: int, start: Array | None) -> Array:
    search = Search(problem, problem._widest, solve=True)
    if not len(search.free):
        raise InputError("the model has no gravity: its density or size is 0")
    exact = EXACT * problem._null_misfit()
    fewer = _thinned(problem)
    scouting = search if fewer is problem else Search(fewer, problem._widest, solve=True)
    best, history = _explore(scouting, fewer, seed, run, exact)
    if fewer is not problem:
        # The scouts' cost was for other stations.
        best = np.concatenate([[np.inf], best[1:]])
    steps = _finish(search, best)
    if start is not None:
        steps = min(steps, _finish(search, search.row(start)), key=lambda rows: rows[-1, 0])
    if problem.misfit in CORNERED and exact < steps[-1, 0] < np.inf:
        # Least squares has no corners, so it may slide on to a better place to stall.
        smooth = steps[-1:].copy()
        Search(problem, problem._widest, solve=True, misfit="l2").polish(smooth, 60, 1e-5)
        search.polish(smooth, 200, 1e-6, solve=False)
        ends = [_past_corners(search, problem, row) for row in (steps[-1], smooth[0])]
        steps = np.vstack([steps, best_of(np.array(ends))])
    history = with_costs(search, np.concatenate([history, steps]) if fewer is problem else steps)
    if any(len(part.size_powers) > 1 for part, _ in search.merged):
        history = _within_ranges(problem, history, seed, run, exact)
    return history


def _within_ranges(problem: Problem, history: Array, seed: int, run: int, exact: float) -> Array:
    """Where the product's bounds depend on the shape, a split may have been clipped: mend that."""
    if problem._misfits(problem._predict(history[-1:, 1:]))[0] <= history[-1, 0] * 1.000001 + exact:
        return history
    search = Search(problem, (problem._low, problem._high))
    rows = np.array([search.row(history[-1, 1:]), _explore(search, problem, seed, run, exact)[0]])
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
    flight = _scouting(search, problem, seed, scatter)
    return search.values(fly(search.objective(), flight, slice(0, 1)).runs)[0, :]
