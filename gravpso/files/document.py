"""The result document. `docs/results.md` defines it, and every format stays readable."""

from __future__ import annotations

import json
import math
import os
from typing import Any

import numpy as np

from gravpso import _core
from gravpso._base import LIMITS, Array, InputError, check_limit, muted, package_version
from gravpso._checks import finite, floats, number, seed_of
from gravpso.data.stations import Profile, Survey
from gravpso.files.atomic import checked_path, write_text
from gravpso.files.encoding import decoded, encoded, laid_out
from gravpso.inversion.presets import Swarm
from gravpso.inversion.problem import Problem
from gravpso.inversion.result import Models, Result
from gravpso.inversion.search import Outcome
from gravpso.models.base import MODELS, Model

FORMAT = 1
STATIONS: dict[str, type[Profile] | type[Survey]] = {"profile": Profile, "survey": Survey}
# The keywords of `invert` that format 1 holds, apart from the seed, and their types.
SETTINGS: dict[str, Any] = {
    "method": str | Swarm,
    "misfit": str,
    "runs": int,
    "estimate": str,
    "smoothing": str | float | int,
    "start": dict | None,
    "blocky": bool,
    "bins": str | int | list,
    "equivalent": float | int | None,
}


def document_text(result: Result) -> str:
    """The document as strict JSON, in ASCII."""
    data = result.data
    document = {
        "format": FORMAT,
        "written_by": {"gravpso": package_version(), "instruction_set": _core.ISA},
        "parameters": result.parameters,
        "derived": result.derived,
        "rms": result.rms,
        "misfit": result.misfit,
        "smoothing": result.smoothing,
        "unresolved": result.unresolved,
        "warnings": result.warnings,
        "seed": result.seed,
        "settings": {key: value for key, value in result.settings.items() if key != "seed"},
        "model": result._problem.model,
        "fitted_model": result.model,
        "data": {
            "type": "profile" if isinstance(data, Profile) else "survey",
            **{key: getattr(data, key) for key in ("name", "notes", *data._COLUMNS)},
        },
        "predicted": result.predicted,
        "runs": _table(result.runs),
        "history": _table(result._steps),
        "equivalent": None if result.equivalent is None else _table(result.equivalent),
    }
    return laid_out(encoded(document)) + "\n"


def _table(models: Models) -> dict[str, Any]:
    return {"misfit": models.misfit, "parameters": models.parameters}


def save(result: Result, path: str | os.PathLike[str]) -> None:
    """Write `result` as a JSON document. A file at `path` is replaced whole or not at all."""
    text = document_text(result)
    check_limit("bytes in a file", len(text), "Use fewer runs or iterations.")
    write_text(path, text)


def load(path: str | os.PathLike[str]) -> Result:
    """Restore a result that `Result.save` or the command wrote.

    Parameters
    ----------
    path : str or path
        A JSON document of this version of gravpso or an earlier one.

    Returns
    -------
    Result
        With its data, model, settings and answers, in metres, kg/m³, mGal and degrees. Its
        warnings are in `Result.warnings`, and are not issued again.
    """
    document = _parsed(path)
    version = document.get("format") if isinstance(document, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f'{path} is not a gravpso result: it has no "format" number')
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, which is newer than this gravpso reads "
            f"({FORMAT}): upgrade gravpso"
        )
    try:
        with muted(), np.errstate(all="ignore"):
            return _restored(document)
    except KeyError as error:
        raise InputError(f"{path} is damaged: {error} is missing") from error
    except (ValueError, TypeError, AttributeError, IndexError, OverflowError, RecursionError) as e:
        raise InputError(f"{path} is damaged: {e}") from e


def _parsed(path: str | os.PathLike[str]) -> Any:
    source = checked_path(path)
    try:
        check_limit("bytes in a file", size := source.stat().st_size)
        with source.open("rb") as file:
            # A pipe has no size.
            content = file.read(size or LIMITS["bytes in a file"])
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    try:
        return json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is truncated, damaged or not a gravpso result: it is not JSON ({error})"
        ) from None


class _StoredProblem(Problem):
    """A problem on the geometry that was stored, and not on one derived by today's rules."""

    def __init__(self, data: Profile | Survey, given: Model, placed: Model, misfit: str) -> None:
        super().__init__(data, placed, misfit)
        self.model, self._placed = given, placed

    def __reduce__(self) -> tuple[Any, ...]:
        return _StoredProblem, (self.data, self.model, self._placed, self.misfit)


def _restored(document: dict[str, Any]) -> Result:
    data, given, fitted = _stations(document["data"]), document["model"], document["fitted_model"]
    settings = {key: decoded(document["settings"][key]) for key in SETTINGS}
    for key, kind in SETTINGS.items():
        if not isinstance(settings[key], kind):
            raise InputError(f"the setting {key} cannot be {settings[key]!r:.60}")
    if type(document["seed"]) is not int:
        raise InputError("seed must be a whole number")
    settings["seed"] = seed_of(document["seed"])
    placed = decoded(_with_geometry(given, fitted))
    problem = _StoredProblem(data, decoded(given), placed, settings["misfit"])
    values = finite("parameters", _slots(problem, document["parameters"], ()))
    predicted = finite("predicted", document["predicted"])
    if predicted.shape != data.gravity.shape:
        raise InputError(f"predicted does not have one value for each of {len(data)} stations")
    kept, smoothing = document["equivalent"], document["smoothing"]
    outcome = Outcome(
        runs=_rows(problem, document["runs"]),
        history=_rows(problem, document["history"]),
        equivalent=None if kept is None else _rows(problem, kept),
        smoothing=None if smoothing is None else number("smoothing", smoothing, least=0),
    )
    if len(outcome.runs) != settings["runs"]:
        raise InputError("the number of runs disagrees with the settings")
    result = Result(
        problem, outcome, values, settings, predicted, float(document["misfit"]),
        _texts(document, "unresolved"), _texts(document, "warnings"),
    )  # fmt: skip
    if not math.isclose(result.rms, document["rms"], rel_tol=1e-9):
        raise InputError("rms disagrees with the data and the predicted gravity")
    for prefix, member in zip(problem._prefixes, fitted.get("models", [fitted]), strict=True):
        for name in MODELS[member["type"]]._PARAMETERS:
            if not np.array_equal(member[name], result.parameters[prefix + name]):
                raise InputError(f"{prefix + name} disagrees with the fitted model")
    return result


def _texts(record: dict[str, Any], key: str) -> tuple[str, ...]:
    if not isinstance(record[key], list) or not all(isinstance(text, str) for text in record[key]):
        raise InputError(f"{key} must be a list of strings")
    return tuple(record[key])


def _stations(record: dict[str, Any]) -> Profile | Survey:
    kind = STATIONS[record["type"]]
    columns = {key: record[key] for key in kind._COLUMNS}
    return kind(**columns, name=record["name"], notes=_texts(record, "notes"))


def _with_geometry(given: dict[str, Any], fitted: dict[str, Any]) -> dict[str, Any]:
    """The given model's values and ranges, with the fitted model's edges, ground and so on."""
    if given["type"] != fitted["type"]:
        raise InputError("the model and the fitted model are of different types")
    if given["type"] == "sum":
        pairs = zip(given["models"], fitted["models"], strict=True)
        return {"type": "sum", "models": [_with_geometry(*pair) for pair in pairs]}
    if given["type"] not in MODELS:
        raise InputError(f"this gravpso has no model {given['type']!r}; a newer one may")
    searched = MODELS[given["type"]]._PARAMETERS
    return {key: (given if key in searched else fitted)[key] for key in {**given, **fitted}}


def _slots(problem: Problem, named: dict[str, Any], leading: tuple[int, ...]) -> Array:
    """Parameters by name as vectors of slots, with these leading axes."""
    count = len(problem._low)
    columns = []
    for name, slots in problem._unpack(np.arange(float(count))).items():
        values, shape = floats(name, decoded(named[name])), leading + np.shape(slots)
        # An empty list cannot show its inner shape.
        if values.shape != (shape if all(leading) else (0,)):
            raise InputError(f"{name} has shape {values.shape}, not {shape}")
        columns.append((np.ravel(slots).astype(int), values.reshape(*leading, np.size(slots))))
    out = np.empty((*leading, count))
    for at, values in columns:
        out[..., at] = values
    return out


def _rows(problem: Problem, table: dict[str, Any]) -> Array:
    misfit = floats("misfit", decoded(table["misfit"]))
    if misfit.ndim != 1:
        raise InputError("the misfits of runs, history and equivalent must be lists")
    return np.column_stack([misfit, _slots(problem, table["parameters"], misfit.shape)])
