"""The printed result."""

import re

import numpy as np
import pytest

import gravpso as gp

X = np.linspace(-1000, 1000, 41)
NOISY = gp.add_noise(gp.Sphere(250, 150, 600, 60).gravity(X), 0.005, seed=0)
DATA = gp.Profile(X, NOISY, sigma=0.005, name="line 4")


def cells(result, name):
    line = next(line for line in str(result).splitlines() if line.startswith(f"  {name} "))
    return re.split(r"\s{2,}", line.strip())[1:]


def test_a_body_prints_values_units_and_intervals():
    result = gp.invert(DATA, gp.Sphere(density=600), seed=3)
    assert str(result).startswith("Sphere fitted to line 4, 41 stations by auto (seed 3)\n")
    assert f"{result.rms:.3g} mGal rms" in str(result)
    value, unit, span = cells(result, "depth")
    assert (float(value), unit) == (pytest.approx(result.parameters["depth"], rel=1e-4), "m")
    assert [*map(float, span.split(" to "))] == pytest.approx(result.interval("depth"), rel=1e-4)
    assert cells(result, "density") == ["600", "kg/m³", "fixed"]


def test_an_unresolved_pair_has_no_interval_but_its_mass_has():
    result = gp.invert(DATA, gp.Sphere(), seed=0)
    assert result.unresolved == ("radius", "density")
    assert cells(result, "radius")[1:] == ["m", "unresolved"]
    assert cells(result, "density")[1:] == ["kg/m³", "unresolved"]
    low, high = map(float, cells(result, "mass")[2].split(" to "))
    assert 0.97 * high < low < result.derived["mass"] < high
    assert result.derived["mass"] == pytest.approx(4 / 3 * np.pi * 150**3 * 600, rel=0.02)
    assert "gravity gives only the mass" in str(result)


def test_a_basin_prints_its_deepest_point_in_a_short_table():
    depth = 400 * np.exp(-((X / 500) ** 2))
    data = gp.Profile(X, gp.Basin(depth, -500).gravity(X))
    result = gp.invert(data, gp.Basin(density=-500), seed=0)
    assert f"deepest {result.parameters['depth'].max():.0f} m at x = 0 m" in str(result)
    assert len(str(result).splitlines()) < 40


def test_a_doubt_is_both_warned_and_printed():
    with pytest.warns(gp.GravityWarning) as caught:
        result = gp.invert(DATA, gp.Sphere(gp.Range(50, 200), density=600), seed=0)
    assert tuple(str(warning.message) for warning in caught) == result.warnings
    assert {warning.filename for warning in caught} == {__file__}
    assert "Warning: depth came to rest on a bound" in str(result)


def test_each_coefficient_of_a_regional_has_its_own_unit():
    east, north = np.random.default_rng(0).uniform(0, 1000, (2, 30))
    survey = gp.Survey(east, north, 1 + 1e-3 * east + 1e-6 * east * north)
    lines = str(gp.invert(survey, gp.Regional(degree=2), seed=0)).splitlines()
    units = [line.split()[2] for line in lines if line.startswith("  coefficients[")]
    assert units == ["mGal", "mGal/m", "mGal/m", "mGal/m²", "mGal/m²", "mGal/m²"]
