"""The model that a search starts from."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from gravpso._base import Array, InputError, unknown
from gravpso.inversion import multistart
from gravpso.inversion.problem import Problem
from gravpso.models.regional import RegionalPart


def with_start(problem: Problem, start: Mapping[str, Any], default: Array) -> Array:
    """`default`, within the ranges, with the parameters that `start` names."""
    values = np.clip(default, *problem._widest)
    slots = problem._unpack(np.arange(float(len(values))))
    for name, value in start.items():
        if name not in slots:
            raise unknown("parameter in start", name, slots)
        if np.ndim(value) and np.shape(value) != np.shape(slots[name]):
            raise InputError(f"the start of {name} must have shape {np.shape(slots[name])}")
        at = np.ravel(slots[name]).astype(int)
        low, high = (end[at] for end in problem._widest)
        if ((low < high) & ((np.ravel(value) < low) | (np.ravel(value) > high))).any():
            raise InputError(f"the start of {name} lies outside its range")
        values[at] = np.clip(np.ravel(value), low, high)
    return values


def _basin_start(problem: Problem, seed: int) -> Array:
    """The slab's depths; each other part is then fitted alone to what is left."""
    assert problem._basin
    basin, slots = problem._basin
    values = problem._low.copy()
    slab, gravity = basin.slab, problem.data.gravity
    for part in problem._parts:
        if isinstance(part, RegionalPart):
            # A steep trend, taken for fill, would start the floor deeper than gravity can see.
            curves = (part.curves / (np.abs(part.curves).max(axis=1)[:, None] + 1e-300)).T
            gravity = gravity - curves @ np.linalg.lstsq(curves, gravity, rcond=None)[0]
            slab = basin.slab_depths(gravity, levelled=False)
    values[slots] = np.clip(slab, *basin.widest)
    for _, part, own in problem._each():
        if part is not basin and part.free.any():
            left = problem.data.gravity - basin.predict(values[None, slots])[0]
            values[own] = np.clip(0, *part.widest)
            if np.ptp(left):
                alone = Problem(problem.data._changed("", gravity=left), part.model)
                values[own] = multistart.default_start(alone, seed)
    return values


def start_of(problem: Problem, settings: Mapping[str, Any], weight: float | None) -> Array | None:
    method, given = settings["method"], settings["start"]
    # A smoothed swarm of random floors would settle on any smooth one, so it gets a start too.
    if given is None and method != "lm" and not (problem._basin and (method == "auto" or weight)):
        return None
    default = _basin_start if problem._basin else multistart.default_start
    return with_start(problem, given or {}, default(problem, settings["seed"]))
