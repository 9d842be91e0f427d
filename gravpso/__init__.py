"""Fast inversion of gravity anomalies for depth. Units: metres, kg/m³, mGal and degrees.

The names here, `gravpso.plot`, `gravpso.compat` and `cython_api.pxd` are the public interface.
"""

import importlib
from typing import TYPE_CHECKING

from gravpso._base import GravityWarning, InputError
from gravpso.data.cut import cut_profile
from gravpso.data.deconvolution import euler
from gravpso.data.noise import add_noise
from gravpso.data.stations import Profile, Survey
from gravpso.data.trend import remove_regional
from gravpso.files.document import load
from gravpso.files.read import read_profile, read_survey
from gravpso.inversion.batch import invert_profiles
from gravpso.inversion.invert import invert
from gravpso.inversion.minimize import minimize
from gravpso.inversion.mode import histogram_mode
from gravpso.inversion.presets import Swarm
from gravpso.inversion.problem import Problem
from gravpso.inversion.result import Result
from gravpso.inversion.surface import grid_profiles
from gravpso.inversion.tune import tune
from gravpso.models.basin import Basin
from gravpso.models.basin3d import Basin3D
from gravpso.models.bodies import (
    Fault,
    FiniteCylinder,
    HorizontalCylinder,
    ShapedBody,
    ShapeFactor,
    Sphere,
    VerticalCylinder,
    shape_class,
)
from gravpso.models.fill import Well
from gravpso.models.laws import Exponential, Parabolic, Polynomial, Tabulated
from gravpso.models.ranges import Range
from gravpso.models.regional import Regional

__all__ = [
    "Basin",
    "Basin3D",
    "Exponential",
    "Fault",
    "FiniteCylinder",
    "GravityWarning",
    "HorizontalCylinder",
    "InputError",
    "Parabolic",
    "Polynomial",
    "Problem",
    "Profile",
    "Range",
    "Regional",
    "Result",
    "ShapeFactor",
    "ShapedBody",
    "Sphere",
    "Survey",
    "Swarm",
    "Tabulated",
    "VerticalCylinder",
    "Well",
    "add_noise",
    "cut_profile",
    "euler",
    "grid_profiles",
    "histogram_mode",
    "invert",
    "invert_profiles",
    "load",
    "minimize",
    "read_profile",
    "read_survey",
    "remove_regional",
    "shape_class",
    "tune",
]


if TYPE_CHECKING:
    from gravpso import plot as plot
else:

    def __getattr__(name: str) -> object:
        if name == "plot":
            return importlib.import_module("gravpso.plot")
        raise AttributeError(f"module 'gravpso' has no attribute {name!r}")
