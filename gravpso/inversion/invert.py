"""From data and a model to a result."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from gravpso._base import Array, InputError, unknown, warn
from gravpso._checks import LARGEST, choice, finite, number, seed_of, whole
from gravpso.data.stations import Profile, Survey
from gravpso.inversion import diagnostics, multistart
from gravpso.inversion.ensemble import run_swarms
from gravpso.inversion.floor import Floor, swarm_smoothing
from gravpso.inversion.mode import checked_bins, modal_bin
from gravpso.inversion.presets import Swarm, as_swarm
from gravpso.inversion.problem import MISFITS, Problem
from gravpso.inversion.result import Result
from gravpso.inversion.search import Outcome, best_of
from gravpso.inversion.workers import checked_workers, progress_bar, thread_count
from gravpso.models.base import Model
from gravpso.models.body import BodyPart
from gravpso.models.regional import RegionalPart

OWN_METHODS = ("auto", "lm")


def invert(
    data: Profile | Survey,
    model: Model,
    *,
    method: str | Swarm = "auto",
    misfit: str | None = None,
    runs: int | None = None,
    estimate: str = "best",
    smoothing: float | str = "auto",
    seed: int | None = None,
    workers: Any = None,
    progress: bool = False,
    start: Mapping[str, Any] | None = None,
    blocky: bool = False,
    bins: Any = "auto",
    equivalent: float | None = None,
) -> Result:
    """Find the model's free parameters from the data, in metres, kg/m³, mGal and degrees.

    Parameters
    ----------
    method : str or Swarm
        "auto" needs no tuning. "lm" is Levenberg–Marquardt alone. A preset ("pso", "tuned",
        "mpso", "ipso", "classic") or a `Swarm` runs as published, with no polish.
    misfit : str, optional
        "q" (the swarms' default), "l2" (the default otherwise), "l1" or "huber"; see `Problem`.
    runs : int, optional
        The number of independent runs; one by default.
    estimate : str
        "best": the best run. "mode": each parameter's `histogram_mode` over the runs, with `bins`.
    smoothing : float or "auto"
        The weight (no unit) on a basin floor's roughness. "auto" takes it from the data, but is 0
        for a swarm and for "lm".
    seed : int, optional
        On one machine a seed gives the same bits whatever `workers` is.
    workers : int, executor or Dask client, optional
        By default, a thread for each usable core.
    progress : bool
        Show a bar on standard error.
    start : dict, optional
        Starting values by parameter name. A swarm takes them as one of its particles.
    blocky : bool
        Smooth by total variation, which keeps the steps of a faulted floor.
    equivalent : float, optional
        Keep a sample of the models that a swarm visits with a misfit up to this.
    """
    settings = checked_settings(
        method, misfit, runs, estimate, smoothing, seed, start, blocky, bins, equivalent
    )
    workers = checked_workers(workers)
    result = solved(posed(data, model, settings), settings, workers, progress)
    for message in result.warnings:
        warn(message)
    return result


def checked_settings(
    method: Any, misfit: Any, runs: Any, estimate: Any, smoothing: Any, seed: Any, start: Any,
    blocky: Any, bins: Any, equivalent: Any,
) -> dict[str, Any]:  # fmt: skip
    if isinstance(method, str) and method.lower() in OWN_METHODS:
        method = method.lower()
    else:
        method = as_swarm(method, OWN_METHODS)
    if misfit is None:
        misfit = "q" if isinstance(method, Swarm) else "l2"
    if isinstance(smoothing, str):
        smoothing = choice("smoothing (or give a number)", smoothing, ("auto",))
    else:
        smoothing = number("smoothing", smoothing, least=0)
    return {
        "method": method,
        "misfit": choice("misfit", misfit, MISFITS),
        "runs": 1 if runs is None else whole("runs", runs, limit="runs"),
        "estimate": choice("estimate", estimate, ("best", "mode")),
        "smoothing": smoothing,
        "seed": seed_of(seed),
        "start": None if start is None else _checked_start(start),
        "blocky": bool(blocky),
        "bins": checked_bins(bins),
        "equivalent": None if equivalent is None else number("equivalent", equivalent, above=0),
    }


def posed(data: Profile | Survey, model: Model, settings: Mapping[str, Any]) -> Problem:
    """The quick half of an inversion, which finds bad input."""
    problem = Problem(data, model, settings["misfit"])
    _check_posed(problem, settings, _smoothing_weight(problem, settings))
    if settings["start"]:
        _started(problem, settings["start"], problem._low)
    return problem


def solved(problem: Problem, settings: Mapping[str, Any], workers: Any, progress: bool) -> Result:
    """The long half. The caller issues the result's warnings."""
    if problem._basin:
        problem._basin[0].workers = thread_count(workers)
    weight = _smoothing_weight(problem, settings)
    start = _start(problem, settings, weight)
    if problem._basin and not isinstance(settings["method"], Swarm):
        assert start is not None
        with progress_bar(progress, None, "step") as advance:
            outcome, gravity = Floor(problem, settings["blocky"]).fit(start, weight, advance)
        return _concluded(problem, _repeated(outcome, settings), settings, gravity)
    outcome = _searched(problem, settings, start, weight, workers, progress)
    return _concluded(problem, outcome, settings)


def _checked_start(start: object) -> dict[str, Any]:
    if not isinstance(start, Mapping):
        raise InputError('start must be a dict of parameters, such as {"depth": 100}')
    return {name: finite(f"the start of {name}", value).tolist() for name, value in start.items()}


def _smoothing_weight(problem: Problem, settings: Mapping[str, Any]) -> float | None:
    """None leaves it to the data."""
    if settings["smoothing"] != "auto":
        return float(settings["smoothing"])
    return None if settings["method"] == "auto" and problem._basin else 0.0


def _check_posed(problem: Problem, settings: Mapping[str, Any], weight: float | None) -> None:
    swarming = isinstance(settings["method"], Swarm)
    if not len(problem._free):
        raise InputError("every parameter is fixed: leave one out, or give it a Range")
    if (weight or settings["blocky"]) and not problem._basin:
        raise InputError("smoothing applies to basins only")
    if settings["blocky"] and swarming:
        raise InputError('a blocky floor needs method="auto" or "lm"')
    if settings["equivalent"] and not swarming:
        raise InputError('equivalent models come from a swarm: choose a preset, such as "pso"')
    unknowns = len(problem._free) - sum(
        bool(part.size_slot and (part.widest[0] < part.widest[1])[[0, 3]].all())
        for part in problem._parts
        if isinstance(part, BodyPart)
    )
    if weight == 0 and unknowns > len(problem.data):
        advice = "Use smoothing or fewer prisms" if problem._basin else "Fix some parameters"
        raise InputError(
            f"there are more unknowns ({unknowns}) than stations ({len(problem.data)}). {advice}"
        )


def _started(problem: Problem, start: Mapping[str, Any], default: Array) -> Array:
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
        if part is not basin and (part.widest[0] < part.widest[1]).any():
            left = problem.data.gravity - basin.predict(values[None, slots])[0]
            values[own] = np.clip(0, *part.widest)
            if np.ptp(left):
                alone = Problem(problem.data._changed("", gravity=left), part.model)
                values[own] = multistart.default_start(alone, seed)
    return values


def _start(problem: Problem, settings: Mapping[str, Any], weight: float | None) -> Array | None:
    method, given = settings["method"], settings["start"]
    # A smoothed swarm of random floors would settle on any smooth one, so it gets a start too.
    if given is None and method != "lm" and not (problem._basin and (method == "auto" or weight)):
        return None
    default = _basin_start if problem._basin else multistart.default_start
    return _started(problem, given or {}, default(problem, settings["seed"]))


def _searched(
    problem: Problem,
    settings: Mapping[str, Any],
    start: Array | None,
    weight: float | None,
    workers: Any,
    progress: bool,
) -> Outcome:
    method, runs, seed = (settings[key] for key in ("method", "runs", "seed"))
    if isinstance(method, Swarm):
        (outcome,) = run_swarms(
            problem, [method], runs, seed, workers=workers, progress=progress, start=start,
            smoothing=swarm_smoothing(problem, weight) if weight else None,
            equivalent=settings["equivalent"],
        )  # fmt: skip
        return outcome._replace(smoothing=weight if problem._basin else None)
    if method == "auto":
        return multistart.search_bodies(problem, runs, seed, start, workers, progress)
    assert start is not None
    return _repeated(multistart.descend_bodies(problem, start), settings)


def _repeated(outcome: Outcome, settings: Mapping[str, Any]) -> Outcome:
    """Descent from one start gives the same run every time."""
    shape = settings["runs"], outcome.runs.shape[1]
    return outcome._replace(runs=np.broadcast_to(outcome.runs, shape))


def _check_answer(predicted: Array, estimate: str) -> None:
    if not (np.abs(predicted) < LARGEST).all():
        if estimate == "mode":
            raise InputError('the runs\' modes make no valid model: use estimate="best"')
        raise InputError("a station lies on a singular point of every model tried")
    if not predicted.any():
        raise InputError(
            "the model found has no gravity: its density or size is 0, or its density has the "
            "wrong sign for the anomaly"
        )


def _concluded(
    problem: Problem, outcome: Outcome, settings: Mapping[str, Any], gravity: Array | None = None
) -> Result:
    """`gravity` is that of the runs, where they are all one and it is known."""
    best = best_of(outcome.runs)
    values = best[1:].copy()
    if settings["estimate"] == "mode":
        for slot in problem._free:
            values[slot] = modal_bin(outcome.runs[:, 1 + slot], settings["bins"])[2]
    predicted = problem._predict(values[None]) if gravity is None else gravity[None]
    _check_answer(predicted, settings["estimate"])
    misfit, residual = float(problem._misfits(predicted)[0]), problem.data.gravity - predicted[0]
    lost = diagnostics.unresolved(problem, values, residual)
    swarming = isinstance(settings["method"], Swarm)
    bounds = (problem._low, problem._high) if swarming else problem._widest
    found = diagnostics.cautions(problem, values, residual, lost, bounds)
    nothing = float(problem._misfits(np.zeros_like(predicted))[0])
    if settings["estimate"] == "mode" and misfit > 2 * best[0] + 1e-3 * nothing:
        found.append(
            f"the model that the modes make fits much worse than the best run (misfit "
            f"{misfit:.3g} against {best[0]:.3g}): modes of parameters that trade off need not "
            "belong together"
        )
    return Result(problem, outcome, values, settings, predicted[0], misfit, lost, tuple(found))
