"""The presets are the papers' swarms."""

import numpy as np
import pytest

import gravpso as gp

pytestmark = pytest.mark.filterwarnings("ignore::gravpso.GravityWarning")

X = np.linspace(-25e3, 25e3, 51)
DATA = gp.Profile(X, gp.ShapeFactor(24, 5000, 1.5, 0).gravity(X))
MODEL = gp.ShapeFactor(gp.Range(10, 40), gp.Range(2000, 8000), 1.5, 0)
# Particles, iterations, then w, c1 and c2 as functions of s = t/T.
PUBLISHED = {
    "pso": (120, 150, lambda s: (0.9 - 0.5 * s, 2, 2)),
    "tuned": (100, 500, lambda s: (0.7, 1.4, 1.4)),
    "mpso": (100, 150, lambda s: ((0.9 - 0.5 * s) / 2, 2.5 - 0.5 * s, 1.5 + 0.5 * s)),
    "ipso": (80, 90, lambda s: (0.9 - 0.5 * s, 2.4 - 1.4 * s, 0.9 + 1.6 * s)),
    "classic": (100, 1000, lambda s: (1, 2, 2)),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_settings(name):
    swarm, (particles, iterations, pulls) = gp.Swarm(name), PUBLISHED[name]
    assert (swarm.particles, swarm.iterations) == (particles, iterations)
    schedules = np.transpose([swarm.inertia, swarm.cognitive, swarm.social])
    np.testing.assert_allclose(schedules, [pulls(0), pulls(1)])


@pytest.mark.parametrize(("name", "q"), [("mpso", 0.001), ("ipso", 0.002)])
def test_early_stop_is_at_the_papers_q(name, q):
    result = gp.invert(DATA, MODEL, method=name, seed=0)
    assert result.history[-1] <= q < result.history[-2]
    assert result.misfit == pytest.approx(result.history[-1])
    for changes in ({"method": gp.Swarm(name, tolerance=0)}, {"misfit": "l2"}):
        assert len(result.repeat(**changes).history) == PUBLISHED[name][1]


@pytest.mark.parametrize("name", ["pso", "tuned", "classic"])
def test_a_preset_is_one_whole_run_with_no_polish(name):
    result = gp.invert(DATA, MODEL, method=name, seed=0)
    assert (len(result.runs), len(result.history)) == (1, PUBLISHED[name][1])
    assert result.settings["misfit"] == "q"
    assert result.parameter_history["depth"][-1] == result.parameters["depth"]
    assert result.parameters["depth"] == pytest.approx(5000, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("preset", "ipsoo"),
        ("particles", 0),
        ("particles", 2.5),
        ("particles", True),
        ("particles", 10**9),
        ("iterations", -1),
        ("iterations", 10**400),
        ("inertia", np.nan),
        ("social", (1, 2, 3)),
        ("cognitive", "2"),
        ("vmax", 0),
        ("tolerance", -1),
        ("particle", 3),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_bad_setting_is_named(name, value):
    with pytest.raises(gp.InputError, match=name):
        gp.Swarm(**{name: value})
