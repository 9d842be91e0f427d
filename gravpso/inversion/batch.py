"""Inverts many profiles in one call."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from gravpso._base import InputError, unknown, warn
from gravpso.data.stations import Profile
from gravpso.inversion.invert import invert, solved
from gravpso.inversion.posing import checked_settings, posed
from gravpso.inversion.problem import Problem
from gravpso.inversion.result import Result
from gravpso.inversion.workers import checked_workers, each, progress_bar
from gravpso.models.base import Model


def invert_profiles(
    profiles: Iterable[Profile],
    model: Model | Iterable[Model],
    *,
    workers: Any = None,
    progress: bool = False,
    seed: int | None = None,
    **settings: Any,
) -> list[Result]:
    """Invert each profile on its own, in parallel, and return the results in order.

    Every profile is checked before any is inverted. Errors and warnings name their profile.
    Units are metres, kg/m³, mGal and degrees.

    Parameters
    ----------
    profiles : list of Profile
    model : a model, or a list with one for each profile
    workers : int, executor or Dask client, optional
        By default, a thread for each usable core.
    progress : bool
        Show a bar on standard error.
    seed : int, optional
        Each profile's seed comes from this and its index. On one machine it gives the same bits
        whatever `workers` is.
    **settings
        The other keywords of `invert`, for every profile.
    """
    results = _inverted(profiles, model, workers, progress, {**settings, "seed": seed}, strict=True)
    return [result for result in results if isinstance(result, Result)]


def invert_each(
    profiles: Iterable[Profile],
    model: Model | Iterable[Model],
    *,
    workers: Any = None,
    progress: bool = False,
    **settings: Any,
) -> list[Result | InputError]:
    """As `invert_profiles`, but a bad profile's error takes the place of its result."""
    return _inverted(profiles, model, workers, progress, settings, strict=False)


def label(index: int, data: object) -> str:
    name = data.name if isinstance(data, Profile) else ""
    return f"profile {index} ({name!r})" if name else f"profile {index}"


def listed(what: str, items: Any) -> list[Any]:
    if not isinstance(items, Iterable) or isinstance(items, str | Mapping):
        raise InputError(f"{what} must be a list, not {type(items).__name__}")
    return list(items)


@dataclass
class _Job:
    data: Profile
    model: Model
    settings: dict[str, Any]
    problem: Problem | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        # Unpickling a Problem places its model, which only the worker that solves it should do.
        return _Job, (self.data, self.model, self.settings)

    def answer(self) -> dict[str, Any] | InputError:
        """The fields of the result, less the problem, which the caller has."""
        problem = self.problem or posed(self.data, self.model, self.settings)
        try:
            result = solved(problem, self.settings, 1, False)
        except InputError as error:
            return error
        return {f.name: getattr(result, f.name) for f in fields(result) if f.name != "_problem"}


def _settings(given: Mapping[str, Any]) -> dict[str, Any]:
    defaults = dict(invert.__kwdefaults__ or {})
    for name in given:
        if name not in defaults:
            raise unknown("setting", name, defaults)
    del defaults["workers"], defaults["progress"]
    return checked_settings(**{**defaults, **given})


def _job(index: int, data: Any, model: Model, shared: Mapping[str, Any]) -> _Job:
    if not isinstance(data, Profile):
        raise InputError(f"it must be a Profile, not {type(data).__name__}")
    seed = np.random.SeedSequence(shared["seed"], spawn_key=(index,)).generate_state(1)[0]
    settings = {**shared, "seed": int(seed)}
    return _Job(data, model, settings, posed(data, model, settings))


def _inverted(
    profiles: Any, model: Any, workers: Any, progress: bool, given: Mapping[str, Any], strict: bool
) -> list[Result | InputError]:
    profiles = listed("profiles", profiles)
    single = isinstance(model, Model)
    models = [model] * len(profiles) if single else listed("model, if not one model,", model)
    if len(models) != len(profiles):
        raise InputError(
            f"there are {len(models)} models for {len(profiles)} profiles: "
            "give one model, or one for each"
        )
    settings, workers = _settings(given), checked_workers(workers)
    results: dict[int, Result | InputError] = {}
    jobs: dict[int, _Job] = {}

    def fail(index: int, error: InputError) -> None:
        results[index] = named = InputError(f"{label(index, profiles[index])}: {error}")
        if strict:
            raise named from None

    for index, pair in enumerate(zip(profiles, models, strict=True)):
        try:
            jobs[index] = _job(index, *pair, settings)
        except InputError as error:
            fail(index, error)
    if not jobs:
        return list(results.values())
    with progress_bar(progress, len(jobs), "profile") as advance:
        answers = each(_Job.answer, list(jobs.values()), workers, advance)
    for (index, job), answer in zip(jobs.items(), answers, strict=True):
        if isinstance(answer, InputError):
            fail(index, answer)
            continue
        assert job.problem
        results[index] = Result(job.problem, **answer)
        for message in answer["warnings"]:
            warn(f"{label(index, job.data)}: {message}")
    return [results[index] for index in range(len(profiles))]
