"""The random numbers: uniform, and independent between seeds, runs, particles and coordinates."""

import importlib

import numpy as np
import pytest
from scipy import stats

import gravpso as gp
from gravpso import _core

probes = importlib.import_module(f"gravpso._core.probes_{_core.ISA}")


def uniforms(seed, count):
    out = np.empty(count)
    probes.uniforms(seed, out)
    return out


def assert_independent(rows):
    correlation = np.corrcoef(rows) - np.eye(len(rows))
    assert np.abs(correlation).max() < 5 / np.sqrt(len(rows[0]))


@pytest.mark.parametrize("seed", [0, 1, 2**32, 2**64 - 1])
def test_draws_are_uniform_singly_and_in_pairs(seed):
    draws = uniforms(seed, 100_000)
    assert 0 <= draws.min() < draws.max() < 1
    assert stats.kstest(draws, "uniform").pvalue > 1e-4
    pairs = np.histogram2d(draws[::2], draws[1::2], 20, [(0, 1)] * 2)[0]
    assert stats.chisquare(pairs.ravel()).pvalue > 1e-4
    assert_independent([np.roll(draws, lag) for lag in range(10)])


def test_neighbouring_seeds_share_nothing():
    streams = np.array([uniforms(seed, 4000) for seed in range(50)])
    assert_independent(streams)
    assert len(np.unique(streams)) == streams.size
    np.testing.assert_array_equal(streams[7], uniforms(7, 4000))


def test_particles_and_coordinates_scatter_independently():
    seen = []
    swarm = gp.Swarm(particles=40, iterations=1)

    def flat(rows):
        seen.append(rows)
        return np.zeros(len(rows))

    gp.minimize(flat, [(0, 1)] * 1000, method=swarm, vectorized=True, seed=0)
    assert stats.kstest(seen[0].ravel(), "uniform").pvalue > 1e-4
    assert_independent(seen[0])


@pytest.mark.filterwarnings("ignore::gravpso.GravityWarning")
def test_runs_differ_within_and_between_seeds():
    x = np.linspace(-50, 50, 11)
    data = gp.Profile(x, gp.Sphere(20, 10, 500, 0).gravity(x))
    model = gp.Sphere(gp.Range(10, 30), 10, 500, 0)
    # A lone particle stays where it was put.
    lone = gp.Swarm(particles=1, iterations=1)
    depths = np.array(
        [gp.invert(data, model, method=lone, runs=2000, seed=s).runs["depth"] for s in range(3)]
    )
    assert len(np.unique(depths)) == depths.size
    assert stats.kstest(depths.ravel(), "uniform", (10, 20)).pvalue > 1e-4
    assert_independent([*depths, *np.roll(depths, 1, axis=1)])
