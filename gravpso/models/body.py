"""What the simple bodies and the fault share."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from gravpso import _core
from gravpso._base import Array, InputError
from gravpso._checks import LARGEST, number
from gravpso._core import forward
from gravpso.data.stations import Profile, Survey
from gravpso.models.base import Model, Part, Term
from gravpso.models.ranges import Range, checked, doubt_density_unit, ends_of

DEPTHS = ("depth", "top", "bottom", "depth_left", "depth_right")
SIZES = ("radius", "thickness")
SHAPE_FACTORS = (0.25, 1.75)
# Contrasts, in kg/m³, that rocks have: used only where the user gives no range.
PLAUSIBLE_CONTRASTS = (50.0, 3000.0)
# How many times deeper than its derived range a descent may take a depth.
FURTHER = {"bottom": 10, "depth_left": 2, "depth_right": 2}
DOMAINS = {
    **dict.fromkeys((*DEPTHS, *SIZES), (0.0, math.inf)),
    "q": SHAPE_FACTORS,
    "dip": (0.0, 180.0),
}
UNITS = {"density": "kg/m³", "peak": "mGal", "dip": "°", "q": "", "shape": "", "mass": "kg/m"}


class Body(Model):
    """A model with one compiled kernel, under a profile."""

    _KERNEL: ClassVar[str]
    # The kernel's order: a pure factor, x0, a depth, then the size if there is one.
    _SLOTS: ClassVar[tuple[str, ...]]
    ground: float | None

    def __post_init__(self) -> None:
        for name in self._PARAMETERS:
            self._set(name, checked(name, getattr(self, name), *DOMAINS.get(name, ())))
        if "q" in self._PARAMETERS and ends_of(getattr(self, self._SLOTS[2]))[1] == 0:
            raise InputError(f"the depth of a {type(self).__name__} must be above 0")
        if self.ground is not None:
            self._set("ground", number("ground", self.ground))
        if getattr(self, "density", None) is not None:
            doubt_density_unit(ends_of(getattr(self, self._SLOTS[0])))

    @cached_property
    def _row(self) -> tuple[float, ...]:
        self._require_fixed()
        return tuple(getattr(self, name) for name in self._SLOTS)

    def gravity(self, x: Any, height: Any = 0.0) -> Array:
        # The usual call skips the general conversions, which cost more than the kernel.
        if type(height) is float or (type(height) is int and abs(height) < LARGEST):
            kernel = _core.bodies.KERNELS[self._KERNEL]
            quick = forward.level_gravity(kernel, self._row, x, height - (self.ground or 0))
            if quick is not None:
                if self.ground:
                    self._doubt_height(height)
                return quick
        return super().gravity(x, height)

    gravity.__doc__ = Model.gravity.__doc__

    def _forward(self, stations: Array) -> Array:
        lift = stations[2] - (self.ground or 0)
        gravity, sound = self._gravity_of(np.array([self._row]), stations[0], lift)
        if not sound:
            raise InputError(f"a station lies on a singular point of {self}")
        return gravity[0, :]

    @classmethod
    def _gravity_of(cls, rows: Array, x: Array, lift: Array) -> tuple[Array, bool]:
        out = np.zeros((len(rows), len(x)))
        kernel = _core.bodies.KERNELS[cls._KERNEL]
        return out, forward.add_gravity(kernel, np.ascontiguousarray(rows), x, lift, out)

    def _placed(self, data: Profile | Survey, alone: bool) -> BodyPart:
        if not isinstance(data, Profile):
            raise InputError(
                f"{type(self).__name__} needs a Profile: cut one from the survey with cut_profile"
            )
        return BodyPart(self, data, alone)

    def _size_power(self, parameters: Mapping[str, Any]) -> Any:
        """Gravity goes with density × size to this power."""
        return 2

    def _mirrors(self) -> bool:
        """Whether every model has a twin of the opposite density with the same gravity."""
        return False

    def _derived(self, parameters: Mapping[str, Any], peak: Any) -> dict[str, Any]:
        raise NotImplementedError

    def _cautions(self, parameters: Mapping[str, Any], sized: bool) -> list[str]:
        """`sized` if the data determine the body's size."""
        return []

    def _outline(self, left: float, right: float) -> list[Array]:
        """Polygons, as rows of x and depth, that show the body between two distances."""
        raise NotImplementedError

    def _unit(self, name: str) -> str:
        return UNITS.get(name, "m")


class BodyPart(Part):
    model: Body

    def __init__(self, model: Body, data: Profile, alone: bool) -> None:
        self.ground = float(data.height.mean()) if model.ground is None else model.ground
        self.model, self.x, self.lift = model, data.x, data.height - self.ground
        self.names = list(model._SLOTS)
        self.size_slot = 3 if self.names[3] in SIZES else None
        self.left_out = [getattr(model, name) is None for name in self.names]
        left, right = float(data.x.min()), float(data.x.max())
        self.length = right - left
        if any(self.left_out) and not self.length:
            raise InputError("all the stations are at one x, so no range can be derived")
        self.low, self.high = np.array(
            [self._range(name, left, right) for name in self.names]
        ).T.copy()
        self.widest = self.low.copy(), self.high.copy()
        self._derive_strength(data.gravity, alone)
        self._widen()

    def _widen(self) -> None:
        """Let a descent follow the parts of a body that may lie far from what makes its anomaly."""
        low, high = self.widest
        for slot, name in enumerate(self.names):
            if self.left_out[slot] and name in FURTHER:
                high[slot] *= FURTHER[name]
        if "dip" in self.names and self.left_out[1]:
            # A gently dipping plane meets the ground far from the sheets' edges.
            low[1], high[1] = low[1] - 3 * self.length, high[1] + 3 * self.length

    def _range(self, name: str, left: float, right: float) -> tuple[float, float]:
        given = getattr(self.model, name)
        if isinstance(given, Range) and name in DEPTHS:
            # A source at no depth is singular.
            return max(given.low, 1e-9 * given.high), given.high
        if given is not None:
            return ends_of(given)
        if name in DEPTHS:
            # Reach past any depth that the user gave, as the other may have to lie beyond it.
            known = [getattr(self.model, other, None) for other in DEPTHS]
            ends = [end for value in known if value is not None for end in ends_of(value) if end]
            return min([1e-4 * self.length, *ends]) / 2, 2 * max([self.length, *ends])
        derived = {
            "x0": (left - self.length / 2, right + self.length / 2),
            "q": SHAPE_FACTORS,
            "dip": (5.0, 175.0),
        }
        return derived.get(name, (1.0, 1.0))

    def _derive_strength(self, gravity: Array, alone: bool) -> None:
        """Ranges for the factor and the size that let even a deep body make the anomaly."""
        size = self.size_slot
        if not (self.left_out[0] or (size and self.left_out[size])):
            return
        # A derived depth range is generous, so its middle is deep enough.
        reference = np.where(self.left_out, 0.5, 1.0) * self.high
        reference[1] = (self.low[1] + self.high[1]) / 2
        reference[0] = 1.0
        for slot, name in enumerate(self.names):
            if name in ("q", "dip"):
                reference[slot] = (self.low[slot] + self.high[slot]) / 2
            elif name == "depth_right":
                reference[slot] = reference[2] / 2
            elif name == "bottom":
                reference[slot] = max(self.high[slot], 1.01 * reference[2])
        if size:
            reference[size] = 1.0
        response = np.fmax.reduce(np.abs(self.predict(reference[None])[0]), initial=0.0) or 1.0
        strongest = gravity[np.argmax(np.abs(gravity))]
        needed = 3 * abs(strongest) / response
        power = self.model._size_power(self.unpack(reference))
        if self.left_out[0]:
            if size and self.left_out[size]:
                most = PLAUSIBLE_CONTRASTS[1]
            else:
                most = needed / (max(self.high[size], 1e-30) ** power if size else 1)
            one_sign = alone and "dip" not in self.names
            positive = self.model._mirrors()
            self.low[0] = 0 if positive or (one_sign and strongest > 0) else -most
            self.high[0] = 0 if one_sign and strongest < 0 else most
            self.widest[0][0], self.widest[1][0] = 0 if positive else -np.inf, np.inf
        if size and self.left_out[size]:
            contrast = max(abs(self.low[0]), abs(self.high[0]))
            if not contrast:
                raise InputError(f"with a density of 0, no {self.names[size]} fits the data")
            self.low[size], self.high[size] = 0, (needed / contrast) ** (1 / power)
            self.widest[0][size], self.widest[1][size] = 0, np.inf

    def free_pair(self) -> list[str]:
        size = self.size_slot
        return [self.names[0], self.names[size]] if size and self.free[[0, size]].all() else []

    def fixed(self, values: Array) -> Model:
        slots = dict(zip(self.names, values.tolist(), strict=True))
        return self.model._with(ground=self.ground, **slots)

    def predict(self, rows: Array) -> Array:
        return self.model._gravity_of(rows, self.x, self.lift)[0]

    def jacobian(self, values: Array) -> Array:
        out = np.empty((len(self.x), forward.SLOPE_COLUMNS))
        kernel = _core.bodies.KERNELS[self.model._KERNEL]
        forward.slopes(kernel, np.ascontiguousarray(values), self.x, self.lift, out)
        return out[:, : len(values)]

    def terms(self) -> list[Term]:
        return [Term(self.model._KERNEL, len(self.names), self.x, self.lift)]

    def unpack(self, values: Array) -> dict[str, Any]:
        columns = values.T
        return {name: columns[self.names.index(name)] for name in self.model._PARAMETERS}

    def derived(self, values: Array) -> dict[str, Any]:
        centred = np.array(values, ndmin=2)
        centred[:, 1] = 0
        peak = self.model._gravity_of(centred, np.zeros(1), np.zeros(1))[0]
        return self.model._derived(self.unpack(values), peak.reshape(values.shape[:-1])[()])

    def cautions(self, parameters: Mapping[str, Any], unresolved: set[str]) -> list[str]:
        return self.model._cautions(parameters, not unresolved.intersection(SIZES))

    def unit(self, name: str) -> str:
        return self.model._unit(name)

    @cached_property
    def size_powers(self) -> set[int]:
        """The powers of the size at both ends of the ranges; two if the shape's class is free."""
        return {int(self.model._size_power(self.unpack(end))) for end in self.widest}

    def product_bounds(self) -> tuple[float, float]:
        """The bounds of density × size^power, the only form in which gravity holds the two."""
        low, high = self.widest
        products = [
            float(density) * float(size) ** float(power) if density and size else 0.0
            for density in (low[0], high[0])
            for size in (low[3], high[3])
            for power in self.size_powers
        ]
        return min(products), max(products)

    def split(self, values: Array, share: float | Array) -> None:
        """Turn rows of slots that hold that product, and a size of 1, into density and size.

        `share`, from 0 to 1, picks among the contrasts that the ranges allow.
        """
        low, high = self.widest
        product, power = values[:, 0].copy(), self.model._size_power(self.unpack(values))
        sign, strength = np.where(product < 0, -1.0, 1.0), np.abs(product)
        least, most = PLAUSIBLE_CONTRASTS
        if not self.left_out[0]:
            least, most = np.sort(np.maximum(sign * [[low[0]], [high[0]]], 1e-300), axis=0)
        with np.errstate(all="ignore"):
            allowed = strength / high[3] ** power, strength / max(low[3], 1e-90) ** power
            least, most = _within(least, *allowed), _within(most, *allowed)
            size = (strength / (least + share * (most - least))) ** (1 / power)
            values[:, 3] = size = _within(size, low[3], min(high[3], LARGEST))
            density = np.where(strength > 0, product / size**power, 0.0)
            values[:, 0] = _within(density, max(low[0], -LARGEST), min(high[0], LARGEST))


def _within(values: Any, low: Any, high: Any) -> Any:
    """As `np.clip`, but quicker on a few values, and NaN becomes `low`."""
    return np.fmin(np.fmax(values, low), high)
