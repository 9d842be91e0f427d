"""The swarm as a method of scipy.optimize.minimize."""

import numpy as np
import pytest
from scipy import optimize

import gravpso as gp
from gravpso.compat.scipy import swarm

BOX = [(-5, 5)] * 2


def bowl(x, centre=1.0):
    return ((x - centre) ** 2).sum(axis=-1)


def solved(fun=bowl, x0=(3, -3), bounds=BOX, options=(), **more):
    options = {"particles": 20, "maxiter": 150, "seed": 0, **dict(options)}
    return optimize.minimize(fun, x0, method=swarm, bounds=bounds, options=options, **more)


def test_the_result_tells_what_happened():
    seen = []
    found = solved(lambda x: seen.append(x) or optimize.rosen(x), options={"maxiter": 500})
    assert isinstance(found, optimize.OptimizeResult)
    np.testing.assert_allclose(found.x, 1, atol=1e-4)
    np.testing.assert_array_equal(seen[0], [3, -3])
    assert found.fun == optimize.rosen(found.x) == min(map(optimize.rosen, seen))
    assert (found.nit, found.nfev, found.success, found.status) == (500, len(seen), True, 0)


@pytest.mark.parametrize(
    "changes",
    [
        {"bounds": optimize.Bounds([-5, -5], [5, 5])},
        {"bounds": optimize.Bounds(-5, 5)},
        {"bounds": np.array(BOX)},
        {"options": {"vectorized": True}},
        {"fun": lambda x: (bowl(x), 2 * (x - 1)), "jac": True},
        {"callback": lambda x: x.fill(9)},
        {"callback": max, "constraints": []},
    ],
)
def test_other_spellings_give_the_same_run(changes):
    short = {"maxiter": 20, **changes.get("options", {})}
    found, usual = solved(**changes | {"options": short}), solved(options={"maxiter": 20})
    np.testing.assert_equal(dict(found), dict(usual))


def test_args_and_a_perfect_start():
    np.testing.assert_allclose(solved(args=(-2,)).x, -2, atol=1e-6)
    assert solved(x0=[1, 1], options={"maxiter": 1}).fun == 0


def test_options_reach_the_swarm():
    options = {"preset": "pso", "inertia": 0, "cognitive": 0, "social": 0, "maxiter": None}
    costs = []
    solved(options=options, callback=lambda x: costs.append(bowl(x)))
    assert costs == [costs[0]] * gp.Swarm("pso").iterations
    with pytest.warns(gp.GravityWarning, match="maxitre"):
        solved(options={"maxitre": 3})


def test_no_seed_gives_a_recorded_one():
    found = solved(options={"seed": None, "maxiter": 5})
    assert solved(options={"seed": found.seed, "maxiter": 5}).fun == found.fun


def test_both_styles_of_callback_see_each_iteration_and_may_stop():
    points, results = [], []

    def new_style(intermediate_result):
        results.append(intermediate_result)
        if len(results) == 7:
            raise StopIteration

    assert solved(callback=points.append).nit == len(points) == 150
    found = solved(callback=new_style)
    np.testing.assert_array_equal([r.x for r in results], points[:7])
    assert (found.success, found.status, found.nit, found.nfev) == (False, 99, 7, 160)
    assert found.fun == results[-1].fun == bowl(found.x)


def test_only_a_callbacks_stop_iteration_is_swallowed():
    with pytest.raises(StopIteration):
        solved(lambda x: next(iter(())), callback=print)
    with pytest.raises(ZeroDivisionError):
        solved(callback=lambda x: 1 / 0)


def test_tol_stops_a_settled_swarm():
    found = solved(tol=1e-8, options={"maxiter": 5000})
    assert found.success
    assert 50 < found.nit < 300
    assert found.fun < 1e-8


@pytest.mark.parametrize("callback", [None, id])
@pytest.mark.parametrize("bad", [np.nan, -np.inf])
def test_costs_that_are_not_finite_rank_worst(callback, bad):
    found = solved(lambda x: bad if x[0] > 2 else bowl(x), callback=callback)
    np.testing.assert_allclose(found.x, 1, atol=1e-6)
    with pytest.raises(gp.InputError, match="NaN or infinite at every point"):
        solved(lambda x: bad, callback=callback)


def test_a_start_outside_the_bounds_is_never_evaluated():
    with pytest.warns(gp.GravityWarning, match="x0"):
        assert solved(x0=[9, 0], args=([9, 0],)).x.tolist() == [5, 0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"constraints": {"type": "ineq", "fun": sum}}, "constraints"),
        ({"constraints": optimize.LinearConstraint([1, 1], 0, 1)}, "constraints"),
        ({"constraints": [optimize.NonlinearConstraint(sum, 0, 1)]}, "constraints"),
        ({"bounds": None}, "needs bounds"),
        ({"bounds": [(0, 1), (0, None)]}, r"bounds\[1\]"),
        ({"bounds": optimize.Bounds(0, np.inf)}, r"bounds\[0\]"),
        ({"x0": [0, 0, 0]}, "3 coordinates"),
        ({"x0": [0, np.nan]}, r"x0\[1\]"),
        ({"callback": 3}, "callback"),
        ({"tol": -1}, "tol"),
        ({"options": {"maxiter": 0}}, "iterations"),
    ],
)
def test_what_is_refused(changes, words):
    with pytest.raises(gp.InputError, match=words):
        solved(pytest.fail, **changes)
