"""The compiled swarm against the published equations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gravpso as gp
from gravpso import _core


@given(st.integers(0, 2**32), st.integers(1, 20), st.integers(1, 6), st.floats(0, 2))
def test_one_step_follows_the_equations(seed, particles, size, inertia):
    rng = np.random.default_rng(seed)
    low, high = -rng.uniform(1, 9, size), rng.uniform(1, 9, size)
    x, v, best = rng.uniform(low, high, (3, particles, size))
    r1, r2 = rng.random((2, particles, size))
    leader, vmax = rng.uniform(low, high), rng.uniform(0.1, 1) * (high - low)
    speed = np.clip(inertia * v + 2.4 * r1 * (best - x) + 0.9 * r2 * (leader - x), -vmax, vmax)
    wanted = x + speed

    _core.swarm.step(x, v, best, leader, r1, r2, inertia, 2.4, 0.9, vmax, low, high)

    np.testing.assert_allclose(x, np.clip(wanted, low, high), rtol=0, atol=1e-13)
    # The papers leave open the speed of a particle that a bound stops; ours turns back.
    stopped = (wanted < low) | (wanted > high)
    np.testing.assert_allclose(v, np.where(stopped, -speed / 2, speed), rtol=0, atol=1e-13)


def bowl(rows):
    return (rows**2).sum(axis=1)


def flown(cost, bounds, seed=0, **settings):
    """The minimum, and every position as [iteration, particle, coordinate]."""
    seen = []

    def watched(rows):
        seen.append(rows)
        return cost(rows)

    found = gp.minimize(watched, bounds, method=gp.Swarm(**settings), vectorized=True, seed=seed)
    return found, np.array(seen)


@pytest.mark.parametrize("particles", [1, 7, 8, 65, 300])
def test_history_is_the_running_best(particles):
    found, path = flown(bowl, [(-3, 5)] * 3, particles=particles, iterations=12)
    costs = (path**2).sum(axis=2)
    assert path.shape == (13, particles, 3)
    assert (found.nit, found.nfev) == (12, costs.size)
    np.testing.assert_array_equal(found.history, np.minimum.accumulate(costs.min(axis=1))[1:])
    np.testing.assert_array_equal(found.x, path.reshape(-1, 3)[costs.argmin()])


def test_vmax_is_a_fraction_of_each_range():
    _, path = flown(bowl, [(-1, 1), (-100, 300)], vmax=0.05, iterations=20)
    np.testing.assert_allclose(np.abs(np.diff(path, axis=0)).max(axis=(0, 1)), [0.1, 20])


def test_inertia_and_social_pull_change_linearly():
    """With a flat cost the leader stays put, so each step's r2 can be worked out."""
    _, path = flown(
        lambda rows: np.zeros(len(rows)), [(0, 1)], particles=2000, iterations=5,
        inertia=(0.1, 0.05), cognitive=0, social=(0.05, 0.2), vmax=1,
    )  # fmt: skip
    leader, x = path[0, 0, 0], path[:, 1:, 0]
    v, s = np.diff(x, axis=0, prepend=x[:1]), np.arange(5)[:, None] / 5
    r2 = (v[1:] - (0.1 - 0.05 * s) * v[:-1]) / ((0.05 + 0.15 * s) * (leader - x[:-1]))
    np.testing.assert_allclose(r2.min(axis=1), 0, atol=0.01)
    np.testing.assert_allclose(r2.max(axis=1), 1, atol=0.01)


def test_a_run_stops_as_soon_as_it_meets_the_tolerance():
    found, path = flown(bowl, [(-5, 5)] * 3, tolerance=1e-4)
    assert found.history[-1] <= 1e-4 < found.history[-2]
    assert len(path) == found.nit + 1 < 500


def test_classic_scatters_a_stalled_swarm_and_keeps_its_best():
    found, path = flown(
        lambda rows: np.floor(bowl(rows) * 20), [(-5, 5)] * 2, preset="classic", iterations=400
    )
    assert np.abs(np.diff(path, axis=0)).max() > 2
    assert found.fun == 0
    assert (np.diff(found.history) <= 0).all()
