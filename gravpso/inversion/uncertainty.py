"""What the noise in the data allows: samples for bodies, a band for basins."""

from __future__ import annotations

import numpy as np

from gravpso._base import Array, InputError
from gravpso._core import sampler, threads
from gravpso.data.noise import NORMAL_SPREAD
from gravpso.inversion import multistart
from gravpso.inversion.floor import Floor
from gravpso.inversion.problem import HUBER_KNEE, Problem
from gravpso.inversion.search import Search, best_of

SAVED_STEPS, BURNT_STEPS = 70, 25
# The least noise that a residual can show, as a fraction of the data: below it lies rounding.
LEAST_NOISE = 1e-9
# Another valley replaces the answer's own if its chi-square is lower by this much.
CLEARLY_BETTER = 4.0


def _likelihood(problem: Problem, values: Array) -> Search:
    """Least squares; after a robust fit, with the outliers that it found weighted down."""
    search = Search(problem, problem._widest, solve=True, misfit="l2")
    if problem.misfit in ("l1", "huber"):
        error = np.abs(problem.data.gravity - problem._predict(values[None])[0]) * problem._weight
        scale = NORMAL_SPREAD * np.median(error) if problem.data.sigma is None else 1.0
        limit = 2 * HUBER_KNEE * scale + 1e-300
        kind, observed, weight, knee = search.misfit
        search.misfit = kind, observed, weight * limit / np.maximum(error, limit), knee
    return search


def _optimum(problem: Problem, search: Search, values: Array, seed: int, settled: bool) -> Array:
    """The least-squares row. An answer that is not `settled` may lie in the wrong valley."""
    starts = [values]
    if not settled:
        starts.append(best_of(multistart.search_bodies(problem, 1, seed, None, 1, False).runs)[1:])
    rows = np.array([search.row(start) for start in starts])
    search.polish(rows, 200, 1e-8)
    own, other = rows[0, :], rows[-1, :]
    variance = other[0] ** 2 if problem.data.sigma is None else 1.0
    gain = len(problem.data) * (own[0] ** 2 - other[0] ** 2)
    return own if gain <= CLEARLY_BETTER * variance else other


def _knot(search: Search, best: Array, share: float, generator: np.random.Generator) -> Array:
    """Walkers close about `best`, which then spread out by their own differences."""
    low, high = search.box()
    span = np.where(search.logarithmic, best[1:], high - low)
    walkers = np.tile(best, (sampler.WALKERS, 1))
    nudge = share * span * generator.normal(size=(len(walkers), len(span)))
    nudged = best[1:] + nudge
    nudge[(nudged < search.low) | (nudged > search.high)] *= -1
    walkers[:, 1:] = np.clip(best[1:] + nudge, search.low, search.high)
    walkers[:, 0] = np.inf
    return walkers


def sample_bodies(problem: Problem, values: Array, seed: int, settled: bool) -> Array:
    """Rows of slots: the least-squares optimum, then draws from the posterior.

    The noise is Gaussian, and the prior Jeffreys's within the ranges. `settled` says that
    `values` came from a search of every valley.
    """
    search, stations = _likelihood(problem, values), len(problem.data)
    known, freedom = problem.data.sigma is not None, stations - len(search.free)
    if not known and freedom < 1:
        raise InputError("there are too few stations to estimate the noise from: give sigma")
    generator = np.random.default_rng(seed)
    best = _optimum(problem, search, values, seed, settled)
    _, observed, weight, _ = search.misfit
    size = float(np.sqrt(np.mean((observed * weight) ** 2)))
    noise = 1.0 if known else best[0] * np.sqrt(stations / freedom)
    if not known and noise < LEAST_NOISE * size:
        known, noise = True, LEAST_NOISE * size
    rows = np.tile(best, (SAVED_STEPS * sampler.WALKERS, 1))
    objective, searched = search.objective(), int(np.count_nonzero(search.solved == 0))

    def draw(_: object) -> None:
        stop = threads.stop_flag()
        if searched:
            walkers = _knot(search, best, 0.05 * min(noise / size, 1) / stations**0.5, generator)
            steps = np.empty((BURNT_STEPS + SAVED_STEPS, *walkers.shape))
            # Chains forget more slowly in more dimensions.
            thinning = min(1 + searched + searched**2 // 10, 40)
            sampler.walk(
                objective, search.low, search.high, search.solved, search.logarithmic,
                stations if known else freedom, noise, known, walkers, thinning, seed, steps, stop,
            )  # fmt: skip
            rows[:] = steps[BURNT_STEPS:].reshape(rows.shape)
            rows[np.isinf(rows[:, 0])] = best
        if search.solved.any():
            spread = rows[:, 0] * np.sqrt(
                stations / generator.chisquare(max(freedom, 1), len(rows))
            )
            jitter = generator.normal(size=(len(search.free) - searched, len(rows)))
            points = np.ascontiguousarray(rows[:, 1:].T)
            objective.draw_amplitudes(points, jitter * (noise if known else spread), stop)
            rows[:, 1:] = points.T

    threads.spread(draw, [None], brief=search.pairs < 1000)
    return search.values(np.vstack([best, rows]), np.append(0.5, generator.random(len(rows))))


def basin_spread(
    problem: Problem, values: Array, smoothing: float, blocky: bool, seed: int
) -> Array:
    """Each slot's standard deviation in the linearised posterior, with smoothing as the prior."""
    floor = Floor(problem, blocky)
    residual = floor.residual(values)
    weights = floor.weights(residual)
    system = floor.system(values, residual, weights, floor.roughness(values, vague=True))
    noise = system.evidence(smoothing or 1.0, floor.noise)[1]
    if not floor.noise.stated:
        # The evidence ignores the bounds, which can leave much more unfitted.
        noise = max(noise, float(np.sqrt(np.mean((weights * residual) ** 2))))
    spread = noise * system.spread(smoothing, seed)
    if smoothing and not (blocky or floor.grid):
        # A swarm stops short of the optimum, by about one more step.
        step = system.step(smoothing, 0.0, floor.low - values, floor.high - values)
        spread = np.hypot(spread, step)
    basin = floor.part.model
    if basin.density_sigma:
        share = (
            basin.density_sigma
            / np.abs(floor.part.law._contrast(floor.part.slab * [[0], [1]])).max()
        )
        gravity = floor.part.predict(values[None, floor.slots])[0]
        spread = np.hypot(spread, system.response(smoothing, share * gravity * weights))
    return spread
