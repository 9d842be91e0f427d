"""Data and a model as a function of one vector."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from gravpso import _core
from gravpso._base import Array, InputError, check_limit
from gravpso._checks import choice, finite
from gravpso.data.noise import roughness
from gravpso.data.stations import Profile, Survey
from gravpso.models.base import Model, Part, Sum
from gravpso.models.fill import FillPart

MISFITS = ("q", "l2", "l1", "huber")
# Huber's misfit turns linear at this many standard errors, for 95% efficiency on normal noise.
HUBER_KNEE = 1.345


class Problem:
    """An inversion as an objective for any optimiser or sampler.

    A vector holds the free parameters in the order of `names`, in metres, kg/m³, mGal and
    degrees. Call the problem on one vector, or on a batch of rows, for the misfit; a model that is
    not valid (a cylinder upside down) has an infinite one.

    Parameters
    ----------
    data : Profile or Survey
    model : a model
    misfit : str
        With r = (observed − predicted)/sigma, and sigma = 1 mGal if the data have none: "l2" is
        the root mean square of r, "l1" the mean of its size, and "huber" is "l2" with large r
        counted linearly. "q" is 2Σ|o − c|/(Σ|o − c| + Σ|o + c|), weighted likewise. "q" has no
        unit; the others are in mGal, or in standard errors if the data have a sigma.
    """

    def __init__(self, data: Profile | Survey, model: Model, misfit: str = "l2") -> None:
        if not isinstance(data, Profile | Survey):
            raise InputError(f"data must be a Profile or a Survey, not {type(data).__name__}")
        if not isinstance(model, Model):
            raise InputError(f"model must be a model such as gp.Sphere(), not {model!r:.60}")
        check_limit("stations in an inversion", len(data))
        self.data, self.model, self.misfit = data, model, choice("misfit", misfit, MISFITS)
        if not np.ptp(data.gravity):
            raise InputError(
                f"the data are flat ({data.gravity[0]:g} mGal at all {len(data)} stations): "
                "there is no anomaly to invert"
            )
        members = model._members()
        self._parts = [member._placed(data, len(members) == 1) for member in members]
        self._prefixes = [f"{i}." if isinstance(model, Sum) else "" for i in range(len(members))]
        ends = list(accumulate((len(part.low) for part in self._parts), initial=0))
        self._slots = [slice(*ends[i : i + 2]) for i in range(len(members))]
        self._low = np.concatenate([part.low for part in self._parts])
        self._high = np.concatenate([part.high for part in self._parts])
        self._widest = tuple(np.concatenate([p.widest[end] for p in self._parts]) for end in (0, 1))
        self._free = np.flatnonzero(self._widest[0] < self._widest[1])
        self._weight: Array = np.ones(len(data)) if data.sigma is None else 1 / data.sigma
        basins = [(part, slots) for _, part, slots in self._each() if isinstance(part, FillPart)]
        if len(basins) > 1:
            raise InputError("a sum may hold only one basin")
        self._basin = basins[0] if basins else None

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, (self.data, self.model, self.misfit)

    def __repr__(self) -> str:
        return f"Problem({len(self.data)} stations, {len(self._free)} unknowns, {self.misfit!r})"

    @cached_property
    def _order(self) -> list[int]:
        """The free slots, in the order in which the models list their parameters."""
        listed = self._unpack(np.arange(float(len(self._low)))).values()
        free = set(self._free.tolist())
        return [int(slot) for slots in listed for slot in np.ravel(slots) if slot in free]

    @property
    def names(self) -> list[str]:
        """The free parameters; a basin's are "depth[0]", "depth[1]" and so on."""
        every = [prefix + name for prefix, part, _ in self._each() for name in part.names]
        return [every[slot] for slot in self._order]

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """(low, high) for each free parameter, in its unit; from the data if it has no range."""
        return [(float(self._low[slot]), float(self._high[slot])) for slot in self._order]

    def __call__(self, vector: Any) -> Any:
        rows, single = self._rows(vector)
        misfits = self._misfits(self._predict(rows))
        return float(misfits[0]) if single else misfits

    def predict(self, vector: Any) -> Array:
        """The model's gravity in mGal at the stations; for a batch, one row for each model."""
        rows, single = self._rows(vector)
        return self._predict(rows)[0 if single else slice(None)]

    def residuals(self, vector: Any) -> Array:
        """(observed − predicted)/sigma at each station; in mGal if the data have no sigma."""
        return (self.data.gravity - self.predict(vector)) * self._weight

    def jacobian(self, vector: Any) -> Array:
        """The exact derivatives of `residuals`, as [station, parameter], per parameter unit."""
        rows, single = self._rows(vector)
        if not single:
            raise InputError("jacobian takes one vector, not a batch")
        check_limit("numbers that a search keeps", len(self.data) * rows.size)
        return self._jacobian(rows[0])[:, self._order] * -self._weight[:, None]

    def log_probability(self, vector: Any) -> Any:
        """The log posterior, up to a constant, for Gaussian noise and a flat prior in `bounds`.

        It has no unit. If the data have no sigma, the noise level is integrated out. Takes a
        batch too.
        """
        rows, single = self._rows(vector)
        inside = ((self._low <= rows) & (rows <= self._high)).all(axis=1)
        squares = (((self.data.gravity - self._predict(rows[inside])) * self._weight) ** 2).sum(1)
        if self.data.sigma is None:
            squares = len(self.data) * np.log(squares + 1e-300)
        out = np.full(len(rows), -np.inf)
        out[inside] = np.where(np.isnan(squares), -np.inf, -squares / 2)
        return float(out[0]) if single else out

    def model_at(self, vector: Any) -> Model:
        """The model with its free parameters fixed at `vector`."""
        return self._fixed(self._rows(vector)[0][0])

    def _each(self) -> Iterator[tuple[str, Part, slice]]:
        return zip(self._prefixes, self._parts, self._slots, strict=True)

    def _rows(self, vector: Any) -> tuple[Array, bool]:
        free = finite("the vector", vector)
        if free.ndim not in (1, 2) or free.shape[-1] != len(self._free):
            raise InputError(
                f"expected a vector of {len(self._free)} parameters, or rows of them, "
                f"not shape {free.shape}"
            )
        rows = np.tile(self._low, (len(free) if free.ndim == 2 else 1, 1))
        rows[:, self._order] = free
        if self._basin and rows.size:
            self._basin[0].law._check_span(0, float(rows[:, self._basin[1]].max()))
        return rows, free.ndim == 1

    def _predict(self, rows: Array) -> Array:
        first, *others = (part.predict(rows[:, slots]) for _, part, slots in self._each())
        return sum(others, first)

    def _jacobian(self, values: Array) -> Array:
        blocks = [part.jacobian(values[slots]) for _, part, slots in self._each()]
        return blocks[0] if len(blocks) == 1 else np.hstack(blocks)

    def _compiled_misfit(self, name: str | None = None) -> tuple[int, Array, Array, float]:
        name, knee = name or self.misfit, HUBER_KNEE
        if name == "huber" and self.data.sigma is None:
            knee *= self._noise_guess
        return MISFITS.index(name), self.data.gravity, self._weight, knee

    @cached_property
    def _noise_guess(self) -> float:
        east, north, _ = self.data._positions()
        along = np.argsort(np.lexsort((east, north))).astype(float)
        return max(roughness(along, self.data.gravity), 1e-3 * float(np.ptp(self.data.gravity)))

    def _misfits(self, predicted: Array) -> Array:
        out = np.zeros((2, len(predicted)))
        _core.objective.misfits(self._compiled_misfit(), np.ascontiguousarray(predicted.T), out)
        return np.where(np.isnan(out[0]), np.inf, out[0])

    def _null_misfit(self) -> float:
        """The misfit of no model at all, which gives the others a scale."""
        return float(self._misfits(np.zeros((1, len(self.data))))[0])

    def _robust_weight(self, residual: Array) -> Array:
        """Station weights under which least squares descends the misfit, at this residual."""
        factors = np.empty(len(residual))
        _core.objective.reweightings(self._compiled_misfit(), residual, factors)
        return self._weight * np.sqrt(factors)

    def _unpack(self, values: Array) -> dict[str, Any]:
        return {
            prefix + name: value
            for prefix, part, slots in self._each()
            for name, value in part.unpack(values[..., slots]).items()
        }

    def _derived(self, values: Array) -> dict[str, Any]:
        return {
            prefix + name: value
            for prefix, part, slots in self._each()
            for name, value in part.derived(values[..., slots]).items()
        }

    def _unit(self, name: str) -> str:
        index, _, bare = name.rpartition(".")
        return self._parts[int(index or 0)].unit(bare)

    def _fixed(self, values: Array) -> Model:
        models = tuple(part.fixed(values[slots]) for _, part, slots in self._each())
        return Sum(models) if isinstance(self.model, Sum) else models[0]
