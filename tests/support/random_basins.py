"""Seeded basins of varied shape, size and density law, with noisy profiles across them."""

from typing import NamedTuple

import numpy as np

import gravpso as gp

SHAPES = ("bowl", "two troughs", "half graben", "graben", "rough")


class Case(NamedTuple):
    x: np.ndarray
    gravity: np.ndarray
    sigma: float
    law: object
    depth: np.ndarray


def floor(shape, u, generator):
    """Depths of at most 1 at the places u, which run from 0 to 1."""
    left, right = generator.uniform(0.05, 0.25), generator.uniform(0.75, 0.95)
    v = np.clip((u - left) / (right - left), 0, 1)
    bowl = np.sin(np.pi * v ** generator.uniform(0.7, 1.4))
    if shape == "bowl":
        depth = bowl ** generator.uniform(1, 2)
    elif shape == "two troughs":
        depth = bowl * (1 - generator.uniform(0.3, 0.7) * np.exp(-(((v - 0.5) / 0.15) ** 2)))
    elif shape == "half graben":
        depth = np.minimum(v, (1 - v) * generator.uniform(4, 12))
    elif shape == "graben":
        depth = np.minimum(1, np.minimum(v, 1 - v) * generator.uniform(4, 12))
    else:
        waves = np.arange(2, 12)[:, None]
        phases = generator.uniform(0, 2 * np.pi, waves.shape)
        depth = bowl * np.exp((np.sin(np.pi * waves * v + phases) / waves**1.5).sum(axis=0))
    return np.maximum(depth, 0) / depth.max()


def case(seed, density_error=0.0):
    """`density_error` is the relative standard error of the law that the case gives."""
    generator = np.random.default_rng(seed)
    count, deepest = generator.integers(25, 90), generator.uniform(300, 4000)
    u = (np.arange(count) + seed % 2 * generator.uniform(-0.4, 0.4, count)) / (count - 1)
    x = u * deepest * np.exp(generator.uniform(np.log(5), np.log(40)))
    depth = deepest * floor(SHAPES[seed % len(SHAPES)], u, generator)
    surface = generator.uniform(-650, -250)
    true, law = (
        (gp.Parabolic(s, 0), gp.Parabolic(s, -s / 9000), gp.Exponential(s, 2.5e-4))[seed % 3]
        for s in (surface * (1 + density_error * generator.normal()), surface)
    )
    clean = gp.Basin(depth, true).gravity(x)
    sigma = np.ptp(clean) * np.exp(generator.uniform(np.log(0.003), np.log(0.04)))
    return Case(x, clean + generator.normal(0, sigma, count), sigma, law, depth)


def coverage(seeds, stated=False, density_error=0.0, admitted=False, **settings):
    """The share of true depths in the 90% band: of all prisms, and of those with fill."""
    held, filled = [], []
    for seed in seeds:
        x, gravity, sigma, law, depth = case(seed, density_error)
        basin = gp.Basin(density=law, density_sigma=admitted * density_error * abs(law.surface))
        profile = gp.Profile(x, gravity, sigma=sigma if stated else None)
        low, high = gp.invert(profile, basin, seed=0, **settings).interval("depth")
        held.extend((low - 1e-6 <= depth) & (depth <= high + 1e-6))
        filled.extend(depth > 1)
    return np.mean(held), np.mean(held, where=filled)
