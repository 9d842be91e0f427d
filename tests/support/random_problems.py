"""Random profiles over known bodies, and the test of whether an inversion found them."""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import gravpso as gp

BODIES = (
    "Sphere", "HorizontalCylinder", "VerticalCylinder", "FiniteCylinder",
    "ShapeFactor", "ShapedBody", "Fault",
)  # fmt: skip
SUM = "two bodies + Regional"
KINDS = (*BODIES, SUM)


class Case(NamedTuple):
    profile: gp.Profile
    truth: object
    searched: object
    clean: np.ndarray
    noise: float


def _log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _stations(rng, count):
    """Unsorted places from 0 to 1: jittered, random, or partly in clusters."""
    layout, places = rng.integers(3), rng.random(count)
    if layout == 0:
        places = (np.arange(count) + 0.8 * places) / count
    elif layout == 1:
        clustered = rng.choice(rng.random(3), count) + rng.normal(0, 0.03, count)
        places = np.where(rng.random(count) < 0.7, clustered, places)
    return rng.permutation((places - places.min()) / np.ptp(places))


def _body(rng, kind, x0, depth):
    """The true body, and the model to search: a third of those are given the density."""
    density = rng.choice([-1, 1]) * rng.uniform(100, 2000)
    size = depth * rng.uniform(0.05, 0.45)
    q = rng.choice([0.5, 1, 1.5]) if rng.random() < 0.5 else rng.uniform(0.3, 1.7)
    if kind == "ShapeFactor":
        peak = np.sign(density) * _log_uniform(rng, 0.01, 100)
        return gp.ShapeFactor(peak, depth, q, x0), gp.ShapeFactor()
    if kind == "Fault":
        depths = rng.permutation([depth, depth * (1 + _log_uniform(rng, 0.1, 5))])
        own = (size, *depths, rng.uniform(10, 170), density)
    elif kind == "FiniteCylinder":
        own = (depth, depth * (1 + _log_uniform(rng, 0.2, 20)), size, density)
    else:
        own = (depth, size, density, q) if kind == "ShapedBody" else (depth, size, density)
    model = getattr(gp, kind)
    return model(*own, x0), model(density=density if rng.random() < 1 / 3 else None)


def draw(kind, number):
    """Problem `number` of a kind. A quarter are free of noise, and a quarter on uneven ground."""
    rng = np.random.default_rng([KINDS.index(kind), number])
    length, count = _log_uniform(rng, 1, 1e5), round(_log_uniform(rng, 15, 500))
    left = rng.choice([0, -length / 2, rng.uniform(2e5, 8e6)])
    x0 = left + length * rng.uniform(0.02, 0.98)
    depth = length * _log_uniform(rng, 0.01, 0.5)
    if kind == SUM:
        count, x0 = max(count, 30), left + length * rng.uniform(0.3, 0.7)
        depth = length * _log_uniform(rng, 0.03, 0.15)
    x = left + length * _stations(rng, count)
    height = np.zeros(count)
    if rng.random() < 0.25:
        hills = np.sin(rng.uniform(3, 20) * (x - left) / length + rng.uniform(0, 7))
        height = rng.uniform(0, 2000) + 0.2 * depth * (hills + rng.uniform(-0.2, 0.2, count))

    def placed(kind, x0, depth):
        body, searched = _body(rng, kind, x0, depth)
        return replace(body, ground=height.mean()), searched

    truth, searched = placed(rng.choice(BODIES[:3]) if kind == SUM else kind, x0, depth)
    if kind == SUM:
        beside = x0 + rng.choice([-1, 1]) * rng.uniform(0.7, 3) * depth
        other, also = placed(rng.choice(BODIES[:3]), beside, depth * rng.uniform(0.5, 2))
        peak, second = (np.abs(body.gravity(x, height)).max() for body in (truth, other))
        wanted = rng.uniform(0.3, 1) * peak / second
        power = 3 if isinstance(other, gp.Sphere) else 2
        other = replace(other, radius=other.radius * wanted ** (1 / power))
        trend = gp.Regional(peak * rng.uniform(-1, 1, 2) / [1, length], origin=left)
        truth, searched = truth + other + trend, searched + also + gp.Regional(degree=1)
    clean = truth.gravity(x, height)
    noise = 0.0 if rng.random() < 0.25 else rng.uniform(0, 0.1)
    scale = np.abs(clean) if rng.random() < 0.3 else np.abs(clean).max()
    gravity = clean + noise * scale * rng.normal(size=count)
    return Case(gp.Profile(x, gravity, height), truth, searched, clean, noise)


def solve(case, misfit="l2", seed=0):
    with warnings.catch_warnings(action="ignore", category=gp.GravityWarning):
        return gp.invert(case.profile, case.searched, misfit=misfit, seed=seed)


def found(case, result):
    """Within 0.1% of the true model's misfit; without noise, within 1e-6 of the peak everywhere."""
    if not case.noise:
        return np.abs(result.residual).max() < 1e-6 * np.abs(case.clean).max()
    truth = gp.Problem(case.profile, case.truth, result.settings["misfit"])([])
    return result.misfit <= 1.001 * truth
