"""The simple bodies and the fault. Their formulas are the kernels in `_core/bodies.pyx`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gravpso._base import Array, InputError
from gravpso._checks import finite
from gravpso.models.body import SHAPE_FACTORS, Body
from gravpso.models.ranges import Parameter, ends_of

SHAPES = ("vertical cylinder", "horizontal cylinder", "sphere")
SHAPE_LIMITS = (0.75, 1.25)


def shape_class(q: float) -> str:
    """The body whose anomaly falls off with the exponent `q` (0.25 to 1.75; no unit)."""
    if not SHAPE_FACTORS[0] <= finite("q", q) <= SHAPE_FACTORS[1]:
        raise InputError(f"q must be between 0.25 and 1.75, not {q}")
    return str(_shapes(q))


def _shapes(q: Any) -> Any:
    return np.array(SHAPES)[np.searchsorted(SHAPE_LIMITS, q, side="right")]


def _circle(x0: Any, depth: Any, radius: Any) -> list[Array]:
    angle = np.linspace(0, 2 * np.pi, 121)
    return [np.array([x0 + radius * np.cos(angle), depth + radius * np.sin(angle)])]


def _pipe(x0: Any, top: Any, bottom: Any, radius: Any) -> list[Array]:
    return [np.array([x0 + radius * np.array([-1, 1, 1, -1]), [top, top, bottom, bottom]])]


def _line_mass(parameters: Mapping[str, Any]) -> Any:
    return math.pi * parameters["density"] * parameters["radius"] ** 2


def _cuts_ground(radius: float, depth: float) -> list[str]:
    if radius <= depth:
        return []
    return [f"the body cuts the ground: its radius, {radius:.4g} m, is more than its depth"]


def _too_stout(radius: float, top: float) -> list[str]:
    if radius <= top / 2:
        return []
    return [
        f"the radius, {radius:.4g} m, is over half the depth to the top, {top:.4g} m: "
        "the line-mass formula holds only for a radius well below that depth"
    ]


@dataclass(frozen=True, eq=False)
class _RoundBody(Body):
    _SLOTS = ("density", "x0", "depth", "radius")
    depth: Parameter = None
    radius: Parameter = None
    density: Parameter = None
    x0: Parameter = None
    ground: float | None = None

    def _derived(self, parameters: Mapping[str, Any], peak: Any) -> dict[str, Any]:
        return {"mass": _line_mass(parameters), "peak": peak}

    def _cautions(self, parameters: Mapping[str, Any], sized: bool) -> list[str]:
        return _cuts_ground(parameters["radius"], parameters["depth"]) if sized else []

    def _outline(self, left: float, right: float) -> list[Array]:
        return _circle(self.x0, self.depth, self.radius)


class Sphere(_RoundBody):
    """A sphere.

    Parameters
    ----------
    depth, radius, x0
        The depth of the centre, the radius, and the centre's place on the profile, in metres.
    density
        The contrast in kg/m³.
    ground : float, optional
        The height in metres that depths count from: by default 0, or in an inversion the
        stations' mean height.
    """

    _KERNEL = "sphere"
    _PARAMETERS = ("depth", "radius", "density", "x0")

    def _size_power(self, parameters: Mapping[str, Any]) -> Any:
        return 3

    def _derived(self, parameters: Mapping[str, Any], peak: Any) -> dict[str, Any]:
        return {"mass": 4 / 3 * parameters["radius"] * _line_mass(parameters), "peak": peak}

    def _unit(self, name: str) -> str:
        return "kg" if name == "mass" else super()._unit(name)


class HorizontalCylinder(_RoundBody):
    """An endless cylinder across the profile; `depth` is to its axis.

    `depth`, `radius`, `x0` and `ground` are in metres and `density` in kg/m³, as for `Sphere`.
    """

    _KERNEL = "horizontal_cylinder"
    _PARAMETERS = ("depth", "radius", "density", "x0")


class VerticalCylinder(_RoundBody):
    """A thin, bottomless pipe; `depth` is to its top.

    `depth`, `radius`, `x0` and `ground` are in metres and `density` in kg/m³, as for `Sphere`.
    """

    _KERNEL = "vertical_cylinder"
    _PARAMETERS = ("depth", "radius", "density", "x0")

    def _cautions(self, parameters: Mapping[str, Any], sized: bool) -> list[str]:
        return _too_stout(parameters["radius"], parameters["depth"]) if sized else []

    def _outline(self, left: float, right: float) -> list[Array]:
        return _pipe(self.x0, self.depth, 3 * ends_of(self.depth)[0], self.radius)


@dataclass(frozen=True, eq=False)
class FiniteCylinder(Body):
    """A thin vertical pipe from the depth `top` to `bottom`, in metres.

    `radius`, `x0` and `ground` are in metres and `density` in kg/m³, as for `Sphere`.
    """

    _KERNEL = "finite_cylinder"
    _PARAMETERS = ("top", "bottom", "radius", "density", "x0")
    _SLOTS = ("density", "x0", "top", "radius", "bottom")
    top: Parameter = None
    bottom: Parameter = None
    radius: Parameter = None
    density: Parameter = None
    x0: Parameter = None
    ground: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        top, bottom = ends_of(self.top)[0], ends_of(self.bottom)[1]
        if top is not None and bottom is not None and top > bottom:
            raise InputError(f"top ({top:g} m) is deeper than bottom ({bottom:g} m)")

    def _derived(self, parameters: Mapping[str, Any], peak: Any) -> dict[str, Any]:
        return {"mass": _line_mass(parameters), "peak": peak}

    def _cautions(self, parameters: Mapping[str, Any], sized: bool) -> list[str]:
        return _too_stout(parameters["radius"], parameters["top"]) if sized else []

    def _outline(self, left: float, right: float) -> list[Array]:
        return _pipe(self.x0, self.top, self.bottom, self.radius)


@dataclass(frozen=True, eq=False)
class ShapeFactor(Body):
    """A body of unknown shape: g = peak·(z²/(u² + z²))^q on level ground.

    Parameters
    ----------
    peak
        The anomaly over the body, in mGal.
    depth, x0, ground
        In metres, as for `Sphere`.
    q
        From 0.25 to 1.75: 0.5 is a vertical cylinder, 1 a horizontal one, 1.5 a sphere.
    """

    _KERNEL = "shape_factor"
    _PARAMETERS = ("peak", "depth", "q", "x0")
    _SLOTS = ("peak", "x0", "depth", "q")
    peak: Parameter = None
    depth: Parameter = None
    q: Parameter = None
    x0: Parameter = None
    ground: float | None = None

    def _derived(self, parameters: Mapping[str, Any], peak: Any) -> dict[str, Any]:
        q = parameters["q"]
        exponent = 2 * q - (q >= SHAPE_LIMITS[0])
        return {"shape": _shapes(q), "amplitude": peak * parameters["depth"] ** exponent}

    def _outline(self, left: float, right: float) -> list[Array]:
        return _circle(self.x0, self.depth, 0.0)

    def _unit(self, name: str) -> str:
        return "mGal·m^(2q−m)" if name == "amplitude" else super()._unit(name)


@dataclass(frozen=True, eq=False)
class ShapedBody(Body):
    """g = K/(u² + z²)^q, with K the numerator of the body whose class `q` falls in.

    `depth`, `radius`, `x0` and `ground` are in metres and `density` in kg/m³, as for `Sphere`.
    Unless q is 0.5, 1 or 1.5, the radius and density depend on lengths being in metres;
    `ShapeFactor` has no such flaw.
    """

    _KERNEL = "shaped_body"
    _PARAMETERS = ("depth", "radius", "density", "q", "x0")
    _SLOTS = ("density", "x0", "depth", "radius", "q")
    depth: Parameter = None
    radius: Parameter = None
    density: Parameter = None
    q: Parameter = None
    x0: Parameter = None
    ground: float | None = None

    def _size_power(self, parameters: Mapping[str, Any]) -> Any:
        return 2 + (parameters["q"] >= SHAPE_LIMITS[1])

    def _derived(self, parameters: Mapping[str, Any], peak: Any) -> dict[str, Any]:
        return {"shape": _shapes(parameters["q"]), "peak": peak}

    def _cautions(self, parameters: Mapping[str, Any], sized: bool) -> list[str]:
        check = _too_stout if parameters["q"] < SHAPE_LIMITS[0] else _cuts_ground
        return check(parameters["radius"], parameters["depth"]) if sized else []

    def _outline(self, left: float, right: float) -> list[Array]:
        kind = VerticalCylinder if ends_of(self.q)[0] < SHAPE_LIMITS[0] else Sphere
        return kind(self.depth, self.radius, x0=self.x0)._outline(left, right)


@dataclass(frozen=True, eq=False)
class Fault(Body):
    """A thin horizontal sheet offset by a fault.

    Parameters
    ----------
    thickness, depth_left, depth_right
        The sheet's thickness and the depths of its middle on each side, in metres.
    dip
        In degrees; under 90 the plane dips to the left.
    density
        The contrast in kg/m³.
    x0
        Where the plane meets the ground, in metres.
    ground : float, optional
        As for `Sphere`.
    """

    _KERNEL = "fault"
    _PARAMETERS = ("thickness", "depth_left", "depth_right", "dip", "density", "x0")
    _SLOTS = ("density", "x0", "depth_left", "thickness", "depth_right", "dip")
    thickness: Parameter = None
    depth_left: Parameter = None
    depth_right: Parameter = None
    dip: Parameter = None
    density: Parameter = None
    x0: Parameter = None
    ground: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.dip in (0, 180):
            raise InputError(f"dip must be between 0 and 180 degrees, not {self.dip}")

    def _size_power(self, parameters: Mapping[str, Any]) -> Any:
        return 1

    def _mirrors(self) -> bool:
        return self.density is None and self.depth_left == self.depth_right

    def _derived(self, parameters: Mapping[str, Any], peak: Any) -> dict[str, Any]:
        return {"throw": np.abs(parameters["depth_left"] - parameters["depth_right"])}

    def _cautions(self, parameters: Mapping[str, Any], sized: bool) -> list[str]:
        found = []
        if self._mirrors():
            found.append(
                "the density was taken as positive: a negative one with the two depths swapped "
                "fits as well, so give the density or its range"
            )
        shallower = min(parameters["depth_left"], parameters["depth_right"])
        if sized and parameters["thickness"] > 2 * shallower:
            found.append("the sheet cuts the ground: it is over twice as thick as it is deep")
        return found

    def _outline(self, left: float, right: float) -> list[Array]:
        _, x0, depth_left, thickness, depth_right, dip = self._row
        sheets = []
        for depth, end in ((depth_left, left), (depth_right, right)):
            faces = depth + thickness * np.array([-0.5, 0.5])
            tips = x0 - faces / math.tan(math.radians(dip))
            sheets.append(np.array([[*tips, end, end], [*faces, *faces[::-1]]]))
        return sheets
