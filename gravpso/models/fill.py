"""What basins on a profile and on a map share: columns of sediment, wells and depth ranges."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from gravpso import _core
from gravpso._base import Array, Indices, InputError
from gravpso._checks import finite, number
from gravpso._core import sums
from gravpso.data.noise import roughness
from gravpso.data.stations import Profile, Survey
from gravpso.models.base import Model, Part
from gravpso.models.laws import SLAB_FACTOR, Law, Parabolic
from gravpso.models.ranges import Range, Value, checked, doubt_density_unit, ends_of, plain

WEST, EAST, SOUTH, NORTH, GROUND, TOP = range(6)


@dataclass(frozen=True, eq=False)
class Well(Value):
    """A known depth to the basement, in metres below the ground.

    `x` is the distance along a profile, or (easting, northing) on a map, in metres. `depth` is a
    value or a `Range`; `Range(800, inf)` is a hole that stopped in sediment.
    """

    x: Any
    depth: Any

    def __post_init__(self) -> None:
        place = finite("a well's x", self.x)
        if place.shape not in ((), (2,)) or self.depth is None:
            raise InputError("a well takes x, or (easting, northing), and a depth")
        self._set("x", tuple(place.tolist()) if place.ndim else float(place))
        self._set("depth", checked("a well's depth", self.depth, 0, endless=True))


class Stencil(NamedTuple):
    """Differences between neighbouring depths: rows of three prisms and their weights."""

    prisms: Indices
    weights: Array
    rank: int


def fill_gravity(
    law: Law, stations: Array, outlines: Array, depths: Array, workers: int | None = None
) -> Array:
    """g_z[model, station] of the columns `outlines` (see `_core.columns`) for depths[model]."""
    uniform = isinstance(law, Parabolic) and not law.alpha
    strike = outlines[:, NORTH] - outlines[:, SOUTH]
    if not (uniform and len(depths) == 1 and (strike <= _core.columns.LONGEST_STRIKE).all()):
        bases = np.ascontiguousarray(depths.T)
        return sums.column_gravity(law._compiled, stations, outlines, bases, workers).T
    ground = outlines[:, GROUND]
    # The kernel's z points up, and gravity is positive down.
    weight = np.full(len(ground), -sums.G_MGAL * law._compiled[1][0])
    prisms = np.array([*outlines.T[:GROUND], ground - depths[0], ground - outlines[:, TOP], weight])
    solid = (prisms[1:6:2] > prisms[0:6:2]).all(axis=0)
    return sums.uniform_field(sums.ATTRACTION, stations, prisms[:, solid], workers)[None]


class Fill(Model):
    """A basin of vertical prisms."""

    depth: Any
    density: Any
    wells: Iterable[Well]
    ground: Any
    density_sigma: float

    def __post_init__(self) -> None:
        self._set("depth", checked("depth", self.depth, 0, arrays=True))
        if isinstance(self.density, Range | None):
            raise InputError(
                "a basin needs a density, as a number or a law: gravity cannot give both it and "
                "the depth. State its uncertainty as density_sigma"
            )
        if not isinstance(self.density, Law):
            self._set("density", number("density", self.density))
            doubt_density_unit(self.density)
        wells = tuple(self.wells or ()) if not isinstance(self.wells, Well) else (self.wells,)
        if not all(
            isinstance(w, Well) and self._is_mapped() == isinstance(w.x, tuple) for w in wells
        ):
            place = "(easting, northing)" if self._is_mapped() else "x"
            kind = "map" if self._is_mapped() else "profile, where a place is one number,"
            raise InputError(f"on a {kind} wells must be a list of Well({place}, depth)")
        self._set("wells", wells)
        if self.ground is not None:
            self._set("ground", plain(finite("ground", self.ground)))
        self._set("density_sigma", number("density_sigma", self.density_sigma, least=0))
        if self.depth is not None:
            self._law._check_span(0, float(np.max(ends_of(self.depth)[1], initial=0)))

    @cached_property
    def _law(self) -> Law:
        if isinstance(self.density, Law):
            return self.density
        # Past the constructor, which would doubt the unit a second time.
        return Parabolic(0.0, 0.0)._with(surface=self.density)

    def _reshaped(self, **geometry: Any) -> Self:
        """A checked copy, in which the density's unit is not doubted again."""
        changes: dict[str, Any] = {**geometry, "density": self._law}
        return replace(self, **changes)._with(density=self.density)

    def _forward(self, stations: Array) -> Array:
        basin = self._laid_out(stations, inverting=False)
        depths = basin._each("depth", self.depth).reshape(1, -1)
        return fill_gravity(self._law, stations, basin._outlines(), depths)[0, :]

    def _each(self, name: str, values: Any) -> Array:
        """`values` for each prism, flat."""
        if np.ndim(values) and np.shape(values) != self._shape():
            raise InputError(
                f"{name} has shape {np.shape(values)}, but the prisms have shape {self._shape()}"
            )
        return np.full(self._shape(), values, dtype=float).ravel()

    def _laid_out(self, stations: Array, inverting: bool) -> Fill:
        """The basin with its geometry filled in; in an inversion, its ground too."""
        raise NotImplementedError

    def _shape(self) -> tuple[int, ...]:
        raise NotImplementedError

    def _outlines(self) -> Array:
        raise NotImplementedError

    def _at_prisms(self, stations: Array, values: Array) -> Array:
        """Values at the stations, interpolated to the prisms' centres."""
        raise NotImplementedError

    def _prism_of(self, place: Any) -> int | None:
        raise NotImplementedError

    def _pinned(self) -> list[int]:
        return []

    def _stencil(self, order: int) -> Stencil:
        raise NotImplementedError


class FillPart(Part):
    model: Fill
    workers: int | None

    def __init__(self, model: Fill, data: Profile | Survey, alone: bool) -> None:
        self.stations = data._positions()
        self.model = model = model._laid_out(self.stations, inverting=True)
        self.law, self.outlines, self.workers = model._law, model._outlines(), None
        self.names = [f"depth[{index}]" for index in range(len(self.outlines))]
        ceiling = self.law._slab[1][-1]
        if not ceiling:
            raise InputError("a basin with a density contrast of 0 has no gravity")
        self.doubts = _doubts(data, ceiling) if alone else []
        self.slab = self.slab_depths(data.gravity, levelled=alone)
        deepest = max(float(self.slab.max()), 1e-9)
        # mGal for a metre of sediment, by which depths compare with gravity.
        self.yield_ = float(abs(np.interp(deepest, *self.law._slab))) / deepest or SLAB_FACTOR
        self._bound(deepest)

    def slab_depths(self, anomaly: Array, levelled: bool) -> Array:
        """For each prism; an anomaly that is not `levelled` is taken to touch bedrock somewhere."""
        if not levelled:
            anomaly = anomaly - (anomaly.max() if self.law._slab[1][-1] < 0 else anomaly.min())
        return self.model._at_prisms(self.stations, self.law._slab_depth(anomaly))

    def _bound(self, deepest: float) -> None:
        model, reach = self.model, float(self.law._slab[0][-1])
        if model.depth is None:
            # A basin is deeper than the slab, and much deeper where it is narrow.
            known = [e for well in model.wells for e in ends_of(well.depth) if e < math.inf]
            loosest = max(min(10 * deepest, reach), 1.5 * max(known, default=0))
            low: Array = np.zeros(len(self.slab))
            high = np.minimum(
                np.maximum(3 * self.slab, 2 * max(known, default=0)) + deepest / 2, loosest
            )
            widest: Array = np.full(len(low), loosest)
        else:
            low, high = (model._each("depth", end) for end in ends_of(model.depth))
            widest = high.copy()
        demands = [(prism, 0.0, 0.0, "a pinned end") for prism in model._pinned()]
        for well in model.wells:
            prism = model._prism_of(well.x)
            if prism is None:
                raise InputError(f"the well at {well.x} lies outside the basin's prisms")
            demands.append((prism, *ends_of(well.depth), f"the well at {well.x}"))
        for prism, least, most, source in demands:
            if least > widest[prism] or most < low[prism]:
                raise InputError(
                    f"{source} contradicts the depth range, a pinned end or another well in the "
                    f"same prism, which allow {low[prism]:g} to {widest[prism]:g} m"
                )
            low[prism], widest[prism] = max(low[prism], least), min(widest[prism], most)
        self.low, self.high, self.widest = low, np.clip(high, low, widest), (low, widest)
        self.tied = any(most < math.inf for _, _, most, _ in demands) or (low == widest).any()
        self.law._check_span(0, float(widest.max()))

    def predict(self, rows: Array) -> Array:
        return fill_gravity(self.law, self.stations, self.outlines, rows, self.workers)

    def jacobian(self, values: Array) -> Array:
        contrasts = self.law._contrast(values)
        return sums.column_slopes(self.stations, self.outlines, values, contrasts, self.workers)

    def cautions(self, parameters: Mapping[str, Any], unresolved: set[str]) -> list[str]:
        return self.doubts

    def unpack(self, values: Array) -> dict[str, Any]:
        return {"depth": values.reshape(values.shape[:-1] + self.model._shape())}

    def unit(self, name: str) -> str:
        return "m"


def _doubts(data: Profile | Survey, ceiling: float) -> list[str]:
    """What a law whose endless slab gives `ceiling` cannot explain; an error if that is much."""
    aligned = data.gravity * np.sign(ceiling)
    if aligned.min() >= 0 and aligned.max() <= abs(ceiling):
        return []
    right, wrong = np.maximum(aligned, 0), np.maximum(-aligned, 0)
    sign, other = ("negative", "positive") if ceiling < 0 else ("positive", "negative")
    if right.sum() < 0.25 * wrong.sum():
        raise InputError(
            f"the anomaly has the wrong sign: it is {other}, and a {sign} density contrast can "
            f"only make it {sign}. Check the density's sign, or remove or add a Regional"
        )
    along = np.argsort(np.lexsort(data._positions()[:2])).astype(float)
    # Between sparse stations the anomaly itself looks like noise.
    scatter = min(roughness(along, aligned), 0.05 * float(np.ptp(aligned)))
    noise = scatter if data.sigma is None else data.sigma
    found = []
    if aligned.max() > abs(ceiling):
        beyond = (
            f"the anomaly reaches {np.sign(ceiling) * aligned.max():.4g} mGal, beyond what this "
            f"density law can produce at any depth ({ceiling:.4g} mGal). Check the law and its "
            "units, or remove or add a Regional"
        )
        # Noise may pass the ceiling, and so may one bad reading in twenty.
        if np.mean(aligned - np.minimum(3 * noise, 0.2 * abs(ceiling)) > abs(ceiling)) > 0.05:
            raise InputError(beyond)
        found.append(beyond)
    if np.sum(wrong * (wrong > 2 * noise)) > 0.2 * right.sum():
        found.append(
            f"much of the anomaly is {other}, the wrong sign for a {sign} density contrast: "
            "take the regional through bedrock stations, or add a Regional"
        )
    return found
