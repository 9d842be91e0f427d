"""What the noise in the data allows: samples for bodies, a band for basins."""

from __future__ import annotations

import numpy as np

from gravpso._base import Array, InputError
from gravpso._core import sampler, threads
from gravpso.data.noise import NORMAL_SPREAD
from gravpso.inversion.floor import Floor
from gravpso.inversion.problem import HUBER_KNEE, Problem
from gravpso.inversion.search import Search

SAVED_STEPS, BURNT_STEPS, THINNING = 125, 50, 10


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


def sample_bodies(problem: Problem, values: Array, seed: int) -> Array:
    """Rows of slots from the posterior: Gaussian noise, and flat priors within the ranges."""
    search, stations = _likelihood(problem, values), len(problem.data)
    stated, freedom = problem.data.sigma is not None, stations - len(search.free)
    if not stated and freedom < 1:
        raise InputError("there are too few stations to estimate the noise from: give sigma")
    generator = np.random.default_rng(seed)
    best = search.row(values)[None]
    search.polish(best, 200, 1e-8)
    rows = np.tile(best, (SAVED_STEPS * sampler.WALKERS, 1))
    objective = search.objective()

    def draw(_: object) -> None:
        stop = threads.stop_flag()
        if not search.solved.all():
            # The chains spread out by their own differences, from a knot far inside the posterior.
            span = np.subtract(*search.box()[::-1]) * generator.normal(size=(sampler.WALKERS, 1))
            nudge = span * generator.normal(size=span.shape) * 1e-4 * best[0, 0] / _size(search)
            walkers = rows[: sampler.WALKERS].copy()
            walkers[:, 1:] = np.clip(walkers[:, 1:] + nudge, search.low, search.high)
            steps = np.empty((BURNT_STEPS + SAVED_STEPS, *walkers.shape))
            sampler.walk(
                objective, search.low, search.high, search.solved, stations if stated else freedom,
                stated, walkers, THINNING, seed, steps, stop,
            )  # fmt: skip
            rows[:] = steps[BURNT_STEPS:].reshape(rows.shape)
        if search.solved.any():
            jitter = generator.normal(size=(search.solved.sum(), len(rows)))
            if not stated:
                jitter *= rows[:, 0] * np.sqrt(stations / generator.chisquare(freedom, len(rows)))
            points = np.ascontiguousarray(rows[:, 1:].T)
            objective.draw_amplitudes(points, jitter, stop)
            rows[:, 1:] = points.T

    threads.spread(draw, [None], brief=search.pairs < 1000)
    return search.values(rows, generator.random(len(rows)))


def _size(search: Search) -> float:
    _, observed, weight, _ = search.misfit
    return float(np.sqrt(np.mean((observed * weight) ** 2)))


def basin_spread(
    problem: Problem, values: Array, smoothing: float, blocky: bool, seed: int
) -> Array:
    """Each slot's standard deviation in the linearised posterior, with smoothing as the prior."""
    floor = Floor(problem, blocky)
    residual = floor.residual(values)
    weights = floor.weights(residual)
    system = floor.system(values, residual, weights, floor.roughness(values))
    noise = system.evidence(smoothing or 1.0, floor.noise)[1]
    spread = noise * system.spread(smoothing, seed)
    basin = floor.part.model
    if basin.density_sigma:
        share = (
            basin.density_sigma
            / np.abs(floor.part.law._contrast(floor.part.slab * [[0], [1]])).max()
        )
        gravity = floor.part.predict(values[None, floor.slots])[0]
        spread = np.hypot(spread, system.response(smoothing, share * gravity * weights))
    return spread
