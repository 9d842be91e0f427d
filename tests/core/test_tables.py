"""Depth tables against the exact kernel."""

import numpy as np
import pytest

import gravpso as gp
from gravpso import _base

pytestmark = pytest.mark.filterwarnings("ignore::gravpso.GravityWarning")

EDGES = np.linspace(0, 12_000, 7)
DEPTH = np.array([300, 900, 1800, 2200, 1100, 400.0])
LAWS = {
    "constant": -400,
    "parabolic": gp.Parabolic(-650, 0.04),
    "steep": gp.Parabolic(-650, 0.5),
    "exponential": gp.Exponential(-500, 6e-4, -50),
    "polynomial": gp.Polynomial([-500, 0.1, -1e-5]),
    "tabulated": gp.Tabulated([0, 20, 700, 701, 2500], [-700, -600, -450, -250, -200]),
}
CENTRES = np.linspace(-1000, 13_000, 8)
NEAR_EDGES = np.add.outer(EDGES[1:4], [0, 1e-9, -1e-3, 1, -30]).ravel()
LAYOUTS = {
    "centres": (CENTRES, 0.0, {}),
    "near edges": (NEAR_EDGES, 0.0, {}),
    "short strike": (NEAR_EDGES, 0.0, {"half_strike": 3000, "offset": 2999}),
    "topography": (NEAR_EDGES, np.repeat([0, 100, 40], 5), {"ground": [0, 250, 100, 0, 300, 50]}),
    "just buried": (CENTRES, -2.0, {"ground": 0}),
    "airborne": (CENTRES, 1500.0, {"ground": 0, "ends": "extend"}),
}


def basin_case(law, layout, depth):
    x, height, settings = LAYOUTS[layout]
    gravity = gp.Basin(DEPTH, LAWS[law], EDGES, **settings).gravity(x, height)
    return gp.Profile(x, gravity, height), gp.Basin(depth, LAWS[law], EDGES, **settings)


def assert_tabled_exactly(data, model):
    """A lone particle stays put, so each run is the table's misfit of one random model."""
    lone = gp.Swarm(particles=1, iterations=1)
    result = gp.invert(data, model, method=lone, misfit="l1", runs=150, seed=0, workers=1)
    exact = gp.Problem(data, model, "l1")
    free = [int(name[6:-1]) for name in exact.names]
    misfits = exact(result.runs["depth"][:, free])
    assert np.abs(result.runs.misfit - misfits).max() < 2e-8 * np.abs(data.gravity).max()


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("law", LAWS)
def test_tables_match_the_kernel(law, layout):
    assert_tabled_exactly(*basin_case(law, layout, gp.Range(0, 3000)))


@pytest.mark.parametrize("layout", ["near edges", "topography"])
def test_tables_with_thin_deep_and_fixed_prisms(layout):
    depth = gp.Range([500, 0, 0, 2000, 0, 0], [500, 0.01, 50, 9000, 3000, 0])
    assert_tabled_exactly(*basin_case("tabulated", layout, depth))


def test_the_reported_fit_is_the_exact_kernels():
    data, model = basin_case("parabolic", "near edges", gp.Range(0, 3000))
    result = gp.invert(data, model, method="tuned", misfit="l2", seed=0)
    np.testing.assert_allclose(result.predicted, result.model.gravity(data.x), rtol=1e-14)
    assert result.misfit == pytest.approx(result.rms, rel=1e-12, abs=0)


def test_a_table_too_large_is_refused(monkeypatch):
    monkeypatch.setitem(_base.LIMITS, "bytes in a depth table", 1000)
    with pytest.raises(gp.InputError, match="depth table"):
        gp.invert(*basin_case("constant", "centres", None), method="ipso")
