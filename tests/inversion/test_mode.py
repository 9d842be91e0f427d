import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gravpso as gp

X = np.linspace(-50, 50, 21)
DATA = gp.Profile(X, gp.Sphere(25, 10, 2000, 0).gravity(X))
RESOLVED = gp.Sphere(gp.Range(10, 40), gp.Range(1, 20), 2000, 0)
TRADING = gp.Sphere(gp.Range(10, 40), gp.Range(1, 20), gp.Range(500, 3500), 0)


@pytest.mark.parametrize(
    ("values", "bins", "mode"),
    [
        ([0, 6, 7, 8.3, 9], 3, 7.575),
        ([1, 2.2, 2.4, 5, 50, 51, 52], [0, 2, 4, 6], 2.3),
        ([0, 1, 1, 2], [0, 1, 2], 4 / 3),
        ([[1, 1.2], [1.1, 9]], 4, 1.1),
        (np.ma.array([1, 1, 1, 5], mask=[1, 1, 1, 0]), "auto", 5),
    ],
    ids=["count", "edges", "on edges", "grid", "masked"],
)
def test_the_mean_of_the_fullest_bin(values, bins, mode):
    assert gp.histogram_mode(values, bins=bins) == pytest.approx(mode)


def test_a_tie_goes_to_the_bin_nearest_the_median_then_to_the_lower():
    assert gp.histogram_mode([0, 0, 5, 5, 9, 9], bins=3) == 5
    assert gp.histogram_mode([3, 3, 1, 1], bins=2) == 1


@pytest.mark.parametrize("bins", ["auto", "sturges", 1, 50])
@pytest.mark.parametrize("count", [1, 200])
@pytest.mark.parametrize("value", [0, 0.1, -3e20, 1e-300])
def test_equal_values_are_their_own_mode(value, count, bins):
    assert gp.histogram_mode([value] * count, bins) == value


def test_automatic_bins_ignore_stuck_runs():
    rng = np.random.default_rng(0)
    values = [*rng.normal(5000, 1e-9, 150), *rng.uniform(6000, 15000, 20), *[15000] * 30]
    assert gp.histogram_mode(values) == pytest.approx(5000)


def test_automatic_bins_find_the_peak_of_a_skewed_law():
    values = np.random.default_rng(0).gamma(3, size=100_000)
    assert gp.histogram_mode(values) == pytest.approx(2, abs=0.3)


@given(st.lists(st.floats(-1e12, 1e12), min_size=1), st.just("auto") | st.integers(1, 99))
def test_the_mode_lies_among_the_values(values, bins):
    assert min(values) <= gp.histogram_mode(values, bins) <= max(values)


@given(st.integers(0, 999), st.integers(1, 30))
def test_the_mode_is_in_one_of_numpys_fullest_bins(seed, bins):
    values = np.random.default_rng(seed).normal(size=60)
    counts, edges = np.histogram(values, bins)
    assert counts[np.histogram(gp.histogram_mode(values, bins), edges)[0].argmax()] == counts.max()


@pytest.mark.parametrize(
    "bins", [0, -1, 2.5, True, 10**9, "many", [1], [2, 1], [0, np.inf], [[1], [2, 3]], [7, 8]]
)
def test_bad_bins_are_named(bins):
    with pytest.raises(gp.InputError, match="bins"):
        gp.histogram_mode([1, 2, 3], bins)


@pytest.mark.parametrize("values", [[], [1, np.nan], ["a"]])
def test_bad_values_are_named(values):
    with pytest.raises(gp.InputError, match="value"):
        gp.histogram_mode(values)


@pytest.mark.filterwarnings("ignore:the model fits far worse")
@pytest.mark.parametrize("bins", ["auto", 7])
def test_modes_that_trade_off_report_their_own_misfit_and_warn(bins):
    with pytest.warns(gp.GravityWarning, match="modes make fits much worse"):
        result = gp.invert(DATA, TRADING, method="pso", runs=60, estimate="mode", bins=bins, seed=0)
    for name, value in result.parameters.items():
        assert value == gp.histogram_mode(result.runs[name], bins)
    o, c = DATA.gravity, gp.Sphere(**result.parameters).gravity(X)
    assert result.misfit == pytest.approx(2 * sum(abs(o - c)) / sum(abs(o - c) + abs(o + c)))
    assert result.misfit > 10 * result.runs.misfit.min()


@pytest.mark.filterwarnings("error")
def test_resolved_modes_fit_and_do_not_warn():
    result = gp.invert(DATA, RESOLVED, method="pso", runs=60, estimate="mode", seed=0)
    assert result.parameters["depth"] == pytest.approx(25, rel=1e-4)


@pytest.mark.filterwarnings("ignore::gravpso.GravityWarning")
def test_the_mode_of_a_single_run_is_that_run():
    result = gp.invert(DATA, TRADING, method="pso", estimate="mode", seed=0)
    assert result.parameters == result.repeat(estimate="best").parameters
    assert not any("modes" in text for text in result.warnings)
