"""Whole inversions: recovery, derived ranges, workers and awkward problems."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gravpso as gp
from gravpso import Range

pytestmark = pytest.mark.filterwarnings("ignore::gravpso.GravityWarning")

X = np.linspace(-1000, 1000, 41)
SPHERE = gp.Profile(X, gp.Sphere(250, 150, 600, 60).gravity(X))
GLACIER = gp.Profile(
    np.arange(535, 2890, 214),
    [-15.0, -24.0, -31.2, -36.8, -40.8, -42.7, -42.4, -40.9, -37.3, -31.5, -21.8, -12.8],
)
# Each body, its known parameters, and the truth of the others.
BODIES = [
    (gp.Sphere, {"density": 600}, {"depth": 250, "radius": 150, "x0": 60}),
    (gp.HorizontalCylinder, {"radius": 80}, {"depth": 250, "density": -500, "x0": -300}),
    (gp.VerticalCylinder, {"density": -600}, {"depth": 250, "radius": 90, "x0": 60}),
    (gp.FiniteCylinder, {"density": 900}, {"top": 150, "bottom": 700, "radius": 70, "x0": 60}),
    (gp.ShapeFactor, {}, {"depth": 250, "peak": -4, "q": 1.1, "x0": 60}),
    (gp.ShapedBody, {"density": 600}, {"depth": 250, "radius": 100, "q": 1.5, "x0": 60}),
    (
        gp.Fault,
        {"density": 500},
        {"depth_left": 500, "depth_right": 150, "thickness": 60, "dip": 60, "x0": 60},
    ),
]
each_body = pytest.mark.parametrize(
    ("kind", "known", "truth"), BODIES, ids=[body[0].__name__ for body in BODIES]
)


@each_body
@pytest.mark.parametrize("relief", [0, 20])
def test_auto_recovers_each_body_with_no_ranges(kind, known, truth, relief):
    height = relief * np.sin(X / 200)
    data = gp.Profile(X, kind(**known, **truth).gravity(X, height), height)
    for seed in range(5):
        result = gp.invert(data, kind(**known), seed=seed)
        assert result.parameters == pytest.approx(known | truth, rel=1e-5)
        assert not result.unresolved
        assert not result.warnings


@each_body
def test_derived_ranges_hold_the_truth(kind, known, truth):
    data = gp.Profile(X, kind(**known, **truth).gravity(X))
    for given in (known, {}):
        problem = gp.Problem(data, kind(**given))
        for name, (low, high) in zip(problem.names, problem.bounds, strict=True):
            assert -np.inf < low < (known | truth)[name] < high < np.inf, name


@pytest.mark.parametrize(("scale", "shift"), [(1e-3, 0), (250, 0), (1, 6e6)])
def test_the_answer_follows_a_shift_or_a_scaling(scale, shift):
    data = gp.Profile(X * scale + shift, SPHERE.gravity * scale)
    found = gp.invert(data, gp.Sphere(density=600), seed=0).parameters
    assert [found["depth"], found["x0"] - shift] == pytest.approx([250 * scale, 60 * scale])


@pytest.mark.parametrize("misfit", ["l1", "huber", "q"])
def test_robust_misfits_ignore_a_spike(misfit):
    data = gp.Profile(X, SPHERE.gravity + 0.5 * (X == 200))
    result = gp.invert(data, gp.Sphere(density=600), misfit=misfit, seed=0)
    assert result.parameters["depth"] == pytest.approx(250, rel=0.01)


@pytest.mark.parametrize("edges", [None, np.linspace(0, 3420, 25)])
def test_the_glacier(edges):
    result = gp.invert(GLACIER, gp.Basin(density=-1700, edges=edges), seed=0)
    depth, edges = result.parameters["depth"], result.model.edges
    assert 900 < depth.max() < 1150
    assert 1300 < edges[depth.argmax()] < 2000
    assert result.rms < 0.5


@pytest.mark.parametrize(
    ("data", "model", "method"),
    [
        (SPHERE, gp.Sphere(), "auto"),
        (SPHERE, gp.Sphere(), "mpso"),
        (GLACIER, gp.Basin(density=-1700), "auto"),
        (GLACIER, gp.Basin(density=-1700), gp.Swarm("ipso", iterations=10)),
    ],
)
def test_the_same_bits_for_any_workers(data, model, method):
    first = gp.invert(data, model, method=method, runs=37, seed=5, workers=1)
    with ThreadPoolExecutor(3) as pool:
        for workers in (None, 2, np.int64(7), pool):
            again = first.repeat(workers=workers)
            np.testing.assert_equal(again.runs.parameters, first.runs.parameters)
            np.testing.assert_array_equal(again.history, first.history)
    np.testing.assert_array_equal(first.repeat(runs=3).runs.misfit, first.runs.misfit[:3])


def test_no_seed_gives_a_fresh_recorded_one():
    one, other = (gp.invert(SPHERE, gp.Sphere(), method="ipso") for _ in range(2))
    assert one.seed != other.seed
    assert pickle.loads(pickle.dumps(one)).repeat().parameters == one.parameters


def test_results_keep_the_stations_order():
    order = np.random.default_rng(0).permutation(len(GLACIER))
    shuffled = gp.Profile(GLACIER.x[order], GLACIER.gravity[order])
    one, other = (gp.invert(data, gp.Basin(density=-1700)) for data in (GLACIER, shuffled))
    np.testing.assert_allclose(other.predicted, one.predicted[order], rtol=1e-7)


@pytest.mark.parametrize("ends", [(300, 100), (np.nan, 1), (1, np.inf), (1, 1e308), (-5, 10)])
def test_a_bad_range_names_its_parameter(ends):
    with pytest.raises(gp.InputError, match="depth"):
        gp.invert(SPHERE, gp.Sphere(depth=Range(*ends)))


@pytest.mark.parametrize("method", ["auto", "lm", "tuned"])
class TestAwkwardBoxes:
    def test_equal_ends_fix_a_parameter(self, method):
        result = gp.invert(SPHERE, gp.Sphere(Range(240, 240), density=600), method=method, seed=0)
        assert result.parameters["depth"] == 240

    @pytest.mark.parametrize("deepest", [200, 250, 250.1])
    def test_an_optimum_beyond_on_or_just_inside_a_bound(self, method, deepest):
        model = gp.Sphere(Range(100, deepest), 150, 600, Range(0, 100))
        result = gp.invert(SPHERE, model, method=method, seed=0)
        assert result.parameters["depth"] == pytest.approx(min(deepest, 250), rel=1e-6)
        assert result.parameter_history["depth"].max() <= deepest

    def test_a_box_of_mostly_invalid_models(self, method):
        data = gp.Profile(X, gp.FiniteCylinder(150, 200, 70, 900, 0).gravity(X))
        model = gp.FiniteCylinder(Range(140, 5000), Range(10, 210), 70, 900, 0)
        found = gp.invert(data, model, method=method, seed=0).parameters
        assert [found["top"], found["bottom"]] == pytest.approx([150, 200], rel=1e-3)

    def test_a_box_with_no_valid_model(self, method):
        model = gp.VerticalCylinder(0, Range(1, 50), 600, 0)
        with pytest.raises(gp.InputError, match=r"NaN or infinite|singular"):
            gp.invert(SPHERE, model, method=method, seed=0)


def test_an_unstable_swarm_stays_within_the_ranges():
    model = gp.Sphere(Range(100, 200), 150, 600, Range(0, 50))
    swarm = gp.Swarm(particles=8, iterations=10_000, inertia=2)
    visited = gp.invert(SPHERE, model, method=swarm, equivalent=2, seed=0).equivalent
    assert len(visited) > 1000
    assert 100 <= visited["depth"].min() < visited["depth"].max() <= 200
    assert 0 <= visited["x0"].min() < visited["x0"].max() <= 50


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"method": "ipsoo"}, "Did you mean 'ipso'"),
        ({"method": None}, "method"),
        ({"misfit": "l3"}, "misfit"),
        ({"misfit": 0}, "misfit"),
        ({"runs": 0}, "runs"),
        ({"runs": 1.5}, "runs"),
        ({"runs": 10**9}, "runs"),
        ({"estimate": "mean"}, "estimate"),
        ({"smoothing": -1}, "smoothing"),
        ({"smoothing": np.ones(2)}, "smoothing"),
        ({"smoothing": 1}, "basins only"),
        ({"seed": -1}, "seed"),
        ({"seed": 2**64}, "seed"),
        ({"workers": 0}, "workers"),
        ({"workers": "two"}, "workers"),
        ({"start": [1, 2]}, "start"),
        ({"start": {"dept": 1}}, "Did you mean 'depth'"),
        ({"start": {"depth": 1e9}}, "outside its range"),
        ({"start": {"depth": [1, 2]}}, "shape"),
        ({"equivalent": 0.1}, "swarm"),
        ({"bins": "many"}, "bins"),
    ],
)
def test_a_bad_setting_is_named(settings, cause):
    with pytest.raises(gp.InputError, match=cause):
        gp.invert(SPHERE, gp.Sphere(), **settings)


def test_names_may_be_in_any_case():
    for method in ("AUTO", "LM", "IPSO"):
        result = gp.invert(SPHERE, gp.Sphere(), method=method, misfit="L2", seed=0)
        same = result.repeat(method=method.lower(), misfit="l2")
        assert (result.parameters, result.settings) == (same.parameters, same.settings)


@pytest.mark.parametrize(
    ("data", "model", "cause"),
    [
        (X, gp.Sphere(), "Profile"),
        (SPHERE, gp.Sphere, "model"),
        (SPHERE, gp.Sphere(250, 150, 600, 60), "every parameter is fixed"),
        (gp.Profile(X, np.ones(41)), gp.Sphere(), "flat"),
        (gp.Profile([0, 1], [1, 2]), gp.Sphere(), "more unknowns"),
        (gp.Profile([1] * 5, range(5)), gp.Sphere(), "one x"),
        (GLACIER, gp.Basin(density=1700), "wrong sign"),
        (SPHERE, gp.Sphere(density=-600), "wrong sign"),
        (SPHERE, gp.Sphere(radius=0), "no gravity"),
    ],
)
def test_an_ill_posed_problem_is_refused(data, model, cause):
    with pytest.raises(gp.InputError, match=cause):
        gp.invert(data, model, seed=0)


@pytest.mark.parametrize("depth", [[200, 500], [200, 500, 150]])
def test_auto_does_not_flatten_a_basin_of_very_few_stations(depth):
    x = 2000.0 * np.arange(len(depth))
    data = gp.Profile(x, gp.Basin(depth, -500).gravity(x))
    found = gp.invert(data, gp.Basin(density=-500)).parameters["depth"]
    np.testing.assert_allclose(found, depth, rtol=0.2)


def test_smoothing_means_the_same_to_a_swarm_and_to_descent():
    model = gp.Basin(Range(0, 1500), -1700, np.linspace(0, 3420, 7))
    descent = gp.invert(GLACIER, model, method="lm", smoothing=0.5)
    swarm = descent.repeat(method="tuned", seed=0)
    np.testing.assert_allclose(swarm.parameters["depth"], descent.parameters["depth"], atol=5)
