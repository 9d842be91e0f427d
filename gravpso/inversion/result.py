"""The answer to an inversion."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gravpso._base import Array, InputError, optional, unknown
from gravpso._checks import number
from gravpso.data.stations import Profile, Survey
from gravpso.inversion import uncertainty
from gravpso.inversion.problem import Problem
from gravpso.inversion.report import report
from gravpso.inversion.search import Outcome
from gravpso.models.base import Model
from gravpso.models.basin3d import Basin3D

if TYPE_CHECKING:
    import xarray


def _plain(named: Mapping[str, Any]) -> dict[str, Any]:
    return {k: v.item() if np.ndim(v) == 0 else np.array(v) for k, v in named.items()}


class Models:
    """Many models: a result's runs, its history or its equivalent models.

    `len` counts them. A name gives that parameter or derived value for all of them, and an
    integer gives one model's parameters, with its "misfit".

    Attributes
    ----------
    parameters : dict of arrays
        With one entry, or for a basin one row, for each model; in the result's units.
    misfit : array
        Each model's, in the unit of `Result.misfit`.
    """

    def __init__(self, problem: Problem, rows: Array) -> None:
        self._problem, self._rows = problem, rows
        self.misfit: Array = rows[:, 0]
        self.parameters: dict[str, Array] = problem._unpack(rows[:, 1:])

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, key: str | int) -> Any:
        columns = {**self.parameters, "misfit": self.misfit}
        if not isinstance(key, str):
            return _plain({name: column[key] for name, column in columns.items()})
        return (columns if key in columns else self._problem._derived(self._rows[:, 1:]))[key]

    def __repr__(self) -> str:
        return f"<{len(self)} models of {', '.join(self.parameters)}>"


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What `invert` found. Print it for a table. Units are metres, kg/m³, mGal and degrees.

    Attributes
    ----------
    predicted : array
        The model's gravity in mGal, in the stations' order.
    misfit : float
        The value that was minimised. `Problem` defines each misfit, and its unit.
    unresolved : tuple of str
        The parameters that the data cannot determine.
    warnings : tuple of str
        Why the answer may be doubtful.
    settings : dict
        The keywords of `invert` that repeat the run; see `repeat`.
    """

    _problem: Problem
    _outcome: Outcome
    _values: Array
    settings: Mapping[str, Any]
    predicted: Array
    misfit: float
    unresolved: tuple[str, ...]
    warnings: tuple[str, ...]
    _cache: dict[str, Array] = field(default_factory=dict)

    @property
    def data(self) -> Profile | Survey:
        """The stations that were inverted."""
        return self._problem.data

    @property
    def parameters(self) -> dict[str, Any]:
        """Every parameter of the model by name, in metres, kg/m³, mGal and degrees."""
        return _plain(self._problem._unpack(self._values))

    @property
    def derived(self) -> dict[str, Any]:
        """The values that follow from the parameters, in the units that printing shows."""
        return _plain(self._problem._derived(self._values))

    @cached_property
    def model(self) -> Model:
        """The model with every parameter fixed."""
        return self._problem._fixed(self._values)

    @property
    def residual(self) -> Array:
        """Observed − predicted in mGal, in the stations' order."""
        return self.data.gravity - self.predicted

    @property
    def rms(self) -> float:
        """The residual's root mean square, in mGal."""
        return float(np.sqrt(np.mean(self.residual**2)))

    @property
    def ms(self) -> float:
        """The IPSO paper's (100/N)·√Σ((o − c)/o)² in per cent, over stations where o is not 0."""
        counted = self.data.gravity != 0
        shares = self.residual[counted] / self.data.gravity[counted]
        return float(100 * np.linalg.norm(shares) / len(shares))

    @property
    def history(self) -> Array:
        """The best run's misfit at each iteration, in the unit of `misfit`."""
        return self._outcome.history[:, 0]

    @property
    def parameter_history(self) -> dict[str, Array]:
        """The best run's parameters at each iteration, in the units of `parameters`."""
        return self._steps.parameters

    @property
    def runs(self) -> Models:
        """Each run's best parameters and misfit, in the units of `parameters` and `misfit`."""
        return Models(self._problem, self._outcome.runs)

    @property
    def equivalent(self) -> Models | None:
        """A sample of the visited models with a misfit up to `invert`'s `equivalent`.

        It shows where the swarm flew, and is no posterior. Units are as for `runs`.
        """
        kept = self._outcome.equivalent
        return None if kept is None else Models(self._problem, kept)

    @property
    def smoothing(self) -> float | None:
        """The weight (no unit) that was put on a basin floor's roughness."""
        return self._outcome.smoothing

    @property
    def seed(self) -> int:
        """The seed that repeats the run."""
        return int(self.settings["seed"])

    def interval(self, name: str, level: float = 0.9) -> tuple[Any, Any]:
        """(low, high) of a parameter or derived value, in its unit; arrays for a basin.

        It holds the truth with probability `level` if the model is right, given the noise in the
        data: their `sigma`, or else what the residual shows. It is computed when first asked for.
        A body's interval lies about the best fit, so a swarm that stopped short may be outside it.
        """
        if not 0 < number("level", level) < 1:
            raise InputError(f"level must be between 0 and 1, such as 0.9, not {level}")
        known = {**self.parameters, **self.derived}
        if name not in known:
            raise unknown("parameter", name, known)
        if isinstance(known[name], str):
            raise InputError(f"{name} is not a number: ask for the interval of q")
        problem = self._problem
        if problem._basin:
            if name not in self.parameters:
                raise InputError(f"beside a basin only parameters have intervals, and not {name}")
            ends = problem._unpack(self._band(level))[name]
        else:
            samples = self._samples()
            values = (problem._unpack if name in self.parameters else problem._derived)(samples)
            ends = np.quantile(values[name], [(1 - level) / 2, (1 + level) / 2], axis=0)
            # A best fit on a bound, or at the tip of a skewed posterior, is past the quantiles.
            best = known[name] if self._settled else values[name][0]
            ends = np.array([np.minimum(ends[0], best), np.maximum(ends[1], best)])
        return (ends[0], ends[1]) if ends.ndim > 1 else (float(ends[0]), float(ends[1]))

    @property
    def _settled(self) -> bool:
        """Whether the answer is the best of all valleys; a swarm or a mode may stop short."""
        return bool(self.settings["method"] == "auto" and self.settings["estimate"] == "best")

    def _members(self) -> dict[str, Model]:
        """The fitted models of a sum, or the only one, by the prefix of their parameters."""
        return dict(zip(self._problem._prefixes, self.model._members(), strict=True))

    @property
    def _steps(self) -> Models:
        return Models(self._problem, self._outcome.history)

    def _spread(self) -> Array:
        if "spread" not in self._cache:
            self._cache["spread"] = uncertainty.basin_spread(
                self._problem, self._values, self.smoothing or 0, self.settings["blocky"], self.seed
            )
        return self._cache["spread"]

    def _band(self, level: float) -> Array:
        from statistics import NormalDist

        reach = NormalDist().inv_cdf((1 + level) / 2) * self._spread()
        return np.clip(self._values + np.array([-reach, reach]), *self._problem._widest)

    def _samples(self) -> Array:
        if "samples" not in self._cache:
            self._cache["samples"] = uncertainty.sample_bodies(
                self._problem, self._values, self.seed, self._settled
            )
        return self._cache["samples"]

    def __str__(self) -> str:
        return report(self)

    __repr__ = __str__

    def repeat(self, **changes: Any) -> Result:
        """Invert the same data and model again, with any of the settings changed."""
        from gravpso.inversion.invert import invert

        return invert(self.data, self._problem.model, **{**self.settings, **changes})

    def to_xarray(self) -> xarray.Dataset:
        """A `Basin3D` as grids of `depth` and `ground` height in metres, and the fit by station."""
        basins = [member for member in self.model._members() if isinstance(member, Basin3D)]
        if not basins or not isinstance(self.data, Survey):
            raise InputError("only the result of a Basin3D converts to xarray")
        basin, grid, metres = basins[0], ("northing", "easting"), {"units": "m"}
        easting, northing = basin._centres()
        by_station = {
            "observed": self.data.gravity,
            "predicted": self.predicted,
            "residual": self.residual,
        }
        dataset: xarray.Dataset = optional("xarray", "files").Dataset(
            {
                "depth": (grid, np.array(basin.depth), {**metres, "positive": "down"}),
                "ground": (grid, np.full(basin._shape(), basin.ground), metres),
                **{key: ("station", g, {"units": "mGal"}) for key, g in by_station.items()},
            },
            coords={
                "easting": ("easting", easting, metres),
                "northing": ("northing", northing, metres),
                "station_easting": ("station", self.data.easting, metres),
                "station_northing": ("station", self.data.northing, metres),
            },
            attrs={"rms_mgal": self.rms, "smoothing": self.smoothing or 0.0},
        )
        return dataset

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the data, model, settings and answers as a JSON document that `load` restores."""
        from gravpso.files.document import save

        save(self, path)

    def plot(self, axes: Any = None) -> Any:
        """Draw the fit and the model, and return the matplotlib figure; see `gravpso.plot.fit`."""
        from gravpso import plot

        return plot.fit(self, axes)
