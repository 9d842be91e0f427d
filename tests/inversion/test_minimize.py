"""The swarm on other people's objectives, awkward ones included."""

import ctypes
import subprocess
import sys

import numpy as np
import pytest
from scipy import LowLevelCallable
from scipy.optimize import Bounds

import gravpso as gp

PRESETS = ["pso", "tuned", "mpso", "ipso", "classic"]
BOX = [(-5, 5)] * 2
SMALL = gp.Swarm(particles=10, iterations=20)


def bowl(x, centre=1.0):
    return ((x - centre) ** 2).sum(axis=-1)


def solved(function, bounds=BOX, method="tuned"):
    return gp.minimize(function, bounds, method=method, vectorized=True, seed=0)


@pytest.mark.parametrize("method", PRESETS)
@pytest.mark.parametrize("centre", [1.0, 5.0, 4.99, -4.99, 7.0])
def test_optima_inside_on_and_beyond_a_bound(method, centre):
    found = solved(lambda x: bowl(x, centre), method=method)
    np.testing.assert_allclose(found.x, min(centre, 5), atol=3e-3)


@pytest.mark.parametrize(
    "pair", [(2, 1), (np.nan, 1), (0, np.nan), (0, np.inf), (-np.inf, 0), (-1e308, 1e308)]
)
def test_a_bad_range_is_named_before_any_work(pair):
    with pytest.raises(gp.InputError, match=r"bounds\[1\]"):
        gp.minimize(lambda x: pytest.fail("evaluated"), [(0, 1), pair])


@pytest.mark.parametrize(
    "bounds", [[], [1, 2], [(1, 2, 3)], [(0, 1), (2,)], "ab", None, [(0, None)]]
)
def test_bounds_of_the_wrong_form(bounds):
    with pytest.raises(gp.InputError, match="bounds"):
        gp.minimize(bowl, bounds)


def test_every_form_of_bounds_and_objective_gives_the_same_run():
    signature = ctypes.CFUNCTYPE(
        ctypes.c_double, ctypes.c_int, ctypes.POINTER(ctypes.c_double), ctypes.c_void_p
    )
    native = LowLevelCallable(signature(lambda n, x, _: bowl(np.array(x[:n]))))
    expected = solved(bowl, method=SMALL).x
    for function, bounds in [(bowl, Bounds([-5, -5], 5)), (native, [gp.Range(-5, 5)] * 2)]:
        np.testing.assert_array_equal(
            gp.minimize(function, bounds, method=SMALL, seed=0).x, expected
        )


def test_equal_ends_fix_a_coordinate():
    def checked(x):
        assert (x[:, 0] == 0.1).all()
        return bowl(x)

    np.testing.assert_allclose(solved(checked, [(0.1, 0.1), (-5, 5)]).x, [0.1, 1], atol=1e-6)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_costs_that_are_not_finite_rank_worst(bad):
    found = solved(lambda x: np.where(x[:, 0] < 0.5, bad, bowl(x)))
    np.testing.assert_allclose(found.x, 1, atol=1e-6)
    calls = iter(range(1000))
    found = solved(lambda x: bowl(x) if next(calls) > 2 else np.full(len(x), bad))
    np.testing.assert_allclose(found.x, 1, atol=1e-6)
    with pytest.raises(gp.InputError, match="NaN or infinite at every point"):
        solved(lambda x: np.full(len(x), bad))


@pytest.mark.parametrize(("inertia", "vmax", "end"), [(2, 1, 5), (1e29, 1e29, 1e299)])
def test_an_unstable_swarm_stays_within_the_bounds(inertia, vmax, end):
    def checked(x):
        assert (np.abs(x) <= end).all()
        return np.abs(x).sum(axis=1)

    swarm = gp.Swarm(particles=9, iterations=10_000, inertia=inertia, vmax=vmax)
    assert solved(checked, [(-end, end)] * 2, swarm).nit == 10_000


@pytest.mark.parametrize("method", PRESETS)
def test_no_progress_is_no_reason_to_stop(method):
    assert solved(lambda x: np.zeros(len(x)), method=method).nit == gp.Swarm(method).iterations


@pytest.mark.parametrize(
    ("function", "vectorized"),
    [
        (lambda x: x, False),
        (lambda x: None, False),
        (lambda x: "1", False),
        (lambda x: 1j, False),
        (lambda x: x, True),
        (lambda x: 0.0, True),
        (lambda x: bowl(x)[1:], True),
        (3, False),
    ],
)
def test_an_objective_of_the_wrong_form(function, vectorized):
    with pytest.raises(gp.InputError, match="objective"):
        gp.minimize(function, BOX, vectorized=vectorized)


@pytest.mark.parametrize("error", [ZeroDivisionError("mine"), KeyboardInterrupt(), StopIteration()])
def test_the_objectives_own_exception_comes_through(error):
    def failing(x):
        raise error

    with pytest.raises(type(error)) as caught:
        gp.minimize(failing, BOX)
    assert caught.value is error


def test_an_objective_may_scribble_on_its_argument():
    def scribbling(x):
        costs = bowl(x)
        x[:] = 99
        return costs

    np.testing.assert_array_equal(solved(scribbling).x, solved(bowl).x)


def test_nothing_is_remembered_between_calls():
    first = solved(bowl)
    assert solved(lambda x: bowl(x, -2) + 10).fun == pytest.approx(10)
    np.testing.assert_array_equal(solved(bowl).history, first.history)


def test_no_seed_gives_a_fresh_recorded_one():
    state = np.random.get_state()  # noqa: NPY002
    one, other = (gp.minimize(bowl, BOX, method=SMALL) for _ in range(2))
    assert one.seed != other.seed
    np.testing.assert_array_equal(gp.minimize(bowl, BOX, method=SMALL, seed=one.seed).x, one.x)
    np.testing.assert_equal(np.random.get_state(), state)  # noqa: NPY002


GROWTH = """
import resource, warnings, gravpso as gp
warnings.simplefilter("ignore")
data = gp.Profile([0, 1, 2], [1, 2, 1])
def peak(iterations):
    swarm = gp.Swarm(particles=2000, iterations=iterations)
    gp.minimize(lambda x: x[:, 0], [(0, 1)] * 2, method=swarm, vectorized=True)
    gp.invert(data, gp.ShapeFactor(q=1, x0=1), method=swarm)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(-peak(5) + peak(5000))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="ru_maxrss is in kilobytes on Linux")
def test_memory_does_not_grow_with_particles_times_iterations():
    command = [sys.executable, "-P", "-c", GROWTH]
    assert int(subprocess.run(command, capture_output=True, check=True).stdout) < 10_000
