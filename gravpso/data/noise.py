"""Synthetic noise, and the noise that a profile shows."""

from typing import Any

import numpy as np

from gravpso._base import Array
from gravpso._checks import choice, finite, number, seed_of

NOISE_KINDS = ("gaussian", "uniform", "relative")
# The standard deviation of a normal distribution over its median absolute value.
NORMAL_SPREAD = 1.4826


def add_noise(
    gravity: Any, level: float, kind: str = "gaussian", *, seed: int | None = None
) -> Array:
    """A copy of `gravity` (mGal) with noise; r is uniform on [0, 1).

    Parameters
    ----------
    level : float
        In mGal, but a fraction for "relative".
    kind : str
        "gaussian": of standard deviation `level`. "uniform": g + level·(r − ½).
        "relative": g·(1 + level·(r − ½)).
    """
    values = finite("gravity", gravity)
    level = number("the noise level", level, least=0)
    kind = choice("kind of noise", kind, NOISE_KINDS)
    generator = np.random.default_rng(seed_of(seed))
    if kind == "gaussian":
        return values + level * generator.standard_normal(values.shape)
    noise: Array = level * (generator.random(values.shape) - 0.5)
    return values + noise * (values if kind == "relative" else 1)


def roughness(x: Array, values: Array) -> float:
    """The standard deviation of the part of `values` that is uncorrelated between neighbours."""
    if len(values) < 4:
        return 0.0
    third = np.abs(np.diff(values[np.argsort(x, kind="stable")], 3))
    middle = len(third) // 2
    return float(NORMAL_SPREAD * np.partition(third, middle)[middle] / np.sqrt(20))
