"""From data and a model to a result."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from gravpso._base import Array, InputError, warn
from gravpso._checks import LARGEST
from gravpso.data.stations import Profile, Survey
from gravpso.inversion import diagnostics, multistart
from gravpso.inversion.ensemble import run_swarms
from gravpso.inversion.floor import Floor, swarm_smoothing
from gravpso.inversion.mode import modal_bin
from gravpso.inversion.posing import checked_settings, posed, smoothing_weight
from gravpso.inversion.presets import Swarm
from gravpso.inversion.problem import Problem
from gravpso.inversion.result import Result
from gravpso.inversion.search import Outcome, best_of
from gravpso.inversion.starts import start_of
from gravpso.inversion.workers import checked_workers, progress_bar, thread_count
from gravpso.models.base import Model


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


def solved(problem: Problem, settings: Mapping[str, Any], workers: Any, progress: bool) -> Result:
    """The long half of an inversion, after `posed`. The caller issues the result's warnings."""
    if problem._basin:
        problem._basin[0].workers = thread_count(workers)
    weight = smoothing_weight(problem, settings)
    start = start_of(problem, settings, weight)
    if problem._basin and not isinstance(settings["method"], Swarm):
        assert start is not None
        with progress_bar(progress, None, "step") as advance:
            outcome, gravity = Floor(problem, settings["blocky"]).fit(start, weight, advance)
        return _concluded(problem, _repeated(outcome, settings), settings, gravity)
    outcome = _searched(problem, settings, start, weight, workers, progress)
    return _concluded(problem, outcome, settings)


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
    if settings["estimate"] == "mode" and misfit > 2 * best[0] + 1e-3 * problem._null_misfit():
        found.append(
            f"the model that the modes make fits much worse than the best run (misfit "
            f"{misfit:.3g} against {best[0]:.3g}): modes of parameters that trade off need not "
            "belong together"
        )
    return Result(problem, outcome, values, settings, predicted[0], misfit, lost, tuple(found))
