import numpy as np
import pytest

import gravpso as gp

X = np.linspace(0, 9000, 31)


@pytest.mark.parametrize("degree", range(6))
def test_a_weighted_profile_matches_numpy(degree):
    generator = np.random.default_rng(degree)
    gravity, sigma = generator.normal(size=31), generator.uniform(0.1, 1, 31)
    trend = np.polynomial.Polynomial.fit(X, gravity, degree, w=1 / sigma)
    residual = gp.remove_regional(gp.Profile(X + 4.9e6, gravity, 7, sigma), degree)
    np.testing.assert_allclose(residual.gravity, gravity - trend(X), atol=1e-9)
    np.testing.assert_array_equal(residual.sigma, sigma)


def test_bedrock_stations_leave_the_basin_whole_on_a_map():
    east, north = np.random.default_rng(0).uniform(-1, 1, (2, 200))
    basin = np.minimum(0, 40 * (east**2 + north**2) - 10)
    gravity = basin - 80 + 3 * east - north**2 + 2 * east * north
    survey = gp.Survey(5e5 + 8e3 * east, 4.9e6 + 5e3 * north, gravity)
    for bedrock in (basin == 0, np.flatnonzero(basin == 0)):
        residual = gp.remove_regional(survey, 2, through=bedrock)
        np.testing.assert_allclose(residual.gravity, basin, atol=1e-9)


@pytest.mark.parametrize(
    ("degree", "through", "message"),
    [
        (6, None, "at most 5"),
        (1.5, None, "whole number"),
        (2, [0, -1], "2 stations so placed"),
        (1, [0, 31], "mask of the stations"),
        (1, [0.0, 9000.0], "mask of the stations"),
        (1, [True, False], "mask of the stations"),
    ],
)
def test_bad_settings(degree, through, message):
    with pytest.raises(gp.InputError, match=message):
        gp.remove_regional(gp.Profile(X, X), degree, through=through)
