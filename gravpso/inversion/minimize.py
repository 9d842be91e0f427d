"""The swarm on anyone's objective."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gravpso._base import Array, InputError
from gravpso._checks import floats, seed_of
from gravpso._core import callback, threads
from gravpso.inversion.ensemble import Flight, Flown, fly, require_finite
from gravpso.inversion.presets import Swarm, as_swarm
from gravpso.inversion.problem import Problem

NATIVE_SIGNATURE = "double (int, double *, void *)"


@dataclass(frozen=True, eq=False)
class Minimum:
    """What `minimize` found, in the objective's own units.

    Attributes
    ----------
    x, fun
        The best point and its cost.
    nit, nfev
        The numbers of iterations and of points evaluated.
    history : array
        The best cost at each iteration.
    seed : int
        The seed that repeats the run.
    """

    x: Array
    fun: float
    nit: int
    nfev: int
    history: Array
    seed: int


def checked_box(bounds: Any, name: str = "bounds") -> tuple[Array, Array]:
    """From (low, high) pairs, `Range`s or SciPy's `Bounds`."""
    if hasattr(bounds, "lb"):
        bounds = np.transpose(np.broadcast_arrays(bounds.lb, bounds.ub))
    elif isinstance(bounds, list | tuple):
        bounds = [(b.low, b.high) if hasattr(b, "low") else b for b in bounds]
    box = floats(name, bounds)
    if box.ndim != 2 or box.shape[1] != 2 or not len(box):
        raise InputError(f"{name} must be a (low, high) pair for each coordinate, not {box.shape}")
    for index, (low, high) in enumerate(box.tolist()):
        if not (low <= high and max(-low, high) < 1e300):
            fault = (
                "has low above high" if low > high else "is missing, NaN, infinite or overflowing"
            )
            raise InputError(f"{name}[{index}], of x[{index}], {fault}: ({low:g}, {high:g})")
    return box[:, 0].copy(), box[:, 1].copy()


def checked_costs(returned: Any, shape: tuple[int, ...]) -> Array:
    costs = floats("what the objective returns", returned)
    if costs.shape != shape and (shape or costs.size != 1):
        wanted = f"one cost for each row, of shape {shape}" if shape else "one number"
        raise InputError(f"the objective must return {wanted}, but gave shape {costs.shape}")
    return costs.reshape(shape)


def is_native(function: Any) -> bool:
    """Whether it is a `scipy.LowLevelCallable`, told without importing SciPy."""
    return isinstance(function, tuple) and hasattr(function, "signature")


def run_objective(
    function: Any,
    flight: Flight,
    vectorized: bool,
    watch: Callable[[Array, Array], bool] | None = None,
) -> Flown:
    """One run. `watch` sees each swarm's points and costs, and ends the run by returning True."""
    cost: callback.NativeCost | callback.PythonCost
    if is_native(function):
        if (signature := function.signature) != NATIVE_SIGNATURE:
            raise InputError(f"a LowLevelCallable must be {NATIVE_SIGNATURE}, not {signature}")
        cost = callback.NativeCost(function, tuple.__getitem__(function, 0), len(flight.low))
        return threads.spread(lambda b: fly(cost, flight, b), [slice(0, 1)], brief=False)[0]
    if not callable(function):
        raise InputError(f"the objective must be a function, not {function!r:.60}")
    if hasattr(function, "argtypes") or hasattr(function, "native_name"):
        raise InputError(
            "wrap a C objective as scipy.LowLevelCallable(function), "
            "or a numba cfunc as scipy.LowLevelCallable(function.ctypes)"
        )
    vectorized = vectorized or type(function) is Problem
    points = np.empty((flight.settings[0], len(flight.low)))

    def evaluate() -> Array | None:
        if vectorized:
            costs = np.array(checked_costs(function(points.copy()), (len(points),)))
        else:
            costs = np.array([checked_costs(function(point), ()) for point in points.copy()])
        return None if watch and watch(points, costs) else costs

    cost = callback.PythonCost(evaluate, points)
    flown = fly(cost, flight, slice(0, 1))
    if cost.error is not None:
        raise cost.error
    return flown


def minimize(
    function: Any,
    bounds: Any,
    *,
    method: str | Swarm = "tuned",
    vectorized: bool = False,
    seed: int | None = None,
) -> Minimum:
    """Minimise a function within bounds by a particle swarm, in the function's own units.

    Parameters
    ----------
    function : callable or scipy.LowLevelCallable
        From a vector to a cost; NaN and infinite costs rank worst. A `LowLevelCallable` of
        ``double (int, double *, void *)`` runs without the GIL.
    bounds : list of (low, high)
        Nothing outside them is ever evaluated. Equal ends fix a coordinate.
    method : str or Swarm
    vectorized : bool
        The function takes the whole swarm, as rows, and returns a cost for each. A `Problem`
        is always called that way.
    seed : int, optional
    """
    swarm, (low, high), seed = as_swarm(method), checked_box(bounds), seed_of(seed)
    swarm._check_size(len(low), 1)
    flown = run_objective(function, Flight(swarm._settings(None), low, high, seed), vectorized)
    (cost, *point), steps = flown.runs[0].tolist(), len(flown.history)
    require_finite(cost)
    evaluations = (steps + 1) * swarm.particles
    return Minimum(np.array(point), cost, steps, evaluations, flown.history[:, 0].copy(), seed)
