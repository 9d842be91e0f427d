"""Checks an inversion's settings, data and model before any long work."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from gravpso._base import InputError
from gravpso._checks import choice, finite, number, seed_of, whole
from gravpso.data.stations import Profile, Survey
from gravpso.inversion.mode import checked_bins
from gravpso.inversion.presets import Swarm, as_swarm
from gravpso.inversion.problem import MISFITS, Problem
from gravpso.inversion.starts import with_start
from gravpso.models.base import Model

OWN_METHODS = ("auto", "lm")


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
    check_posed(problem, settings, smoothing_weight(problem, settings))
    if settings["start"]:
        with_start(problem, settings["start"], problem._low)
    return problem


def _checked_start(start: object) -> dict[str, Any]:
    if not isinstance(start, Mapping):
        raise InputError('start must be a dict of parameters, such as {"depth": 100}')
    return {name: finite(f"the start of {name}", value).tolist() for name, value in start.items()}


def smoothing_weight(problem: Problem, settings: Mapping[str, Any]) -> float | None:
    """None leaves it to the data."""
    if settings["smoothing"] != "auto":
        return float(settings["smoothing"])
    return None if settings["method"] == "auto" and problem._basin else 0.0


def check_posed(problem: Problem, settings: Mapping[str, Any], weight: float | None) -> None:
    swarming = isinstance(settings["method"], Swarm)
    if not len(problem._free):
        raise InputError("every parameter is fixed: leave one out, or give it a Range")
    if (weight or settings["blocky"]) and not problem._basin:
        raise InputError("smoothing applies to basins only")
    if settings["blocky"] and swarming:
        raise InputError('a blocky floor needs method="auto" or "lm"')
    if settings["equivalent"] and not swarming:
        raise InputError('equivalent models come from a swarm: choose a preset, such as "pso"')
    unknowns = len(problem._free) - sum(bool(part.free_pair()) for part in problem._parts)
    if weight == 0 and unknowns > len(problem.data):
        advice = "Use smoothing or fewer prisms" if problem._basin else "Fix some parameters"
        raise InputError(
            f"there are more unknowns ({unknowns}) than stations ({len(problem.data)}). {advice}"
        )
