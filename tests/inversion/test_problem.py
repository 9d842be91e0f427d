"""A Problem in other packages' optimisers and samplers."""

import numpy as np
import pytest
from scipy import optimize

import gravpso as gp
from gravpso.compat.scipy import swarm

X = np.linspace(-5000, 5000, 41)
SIGMA = 0.03


def curve(x, peak, depth, x0):
    return peak * (1 + ((x - x0) / depth) ** 2) ** -1.5


DATA = gp.Profile(
    X, curve(X, 3, 900, 300) + np.random.default_rng(0).normal(0, SIGMA, len(X)), sigma=SIGMA
)
PROBLEM = gp.Problem(DATA, gp.ShapeFactor(gp.Range(1, 9), gp.Range(100, 3000), 1.5))
# The reference uses none of our code.
BEST, COVARIANCE = optimize.curve_fit(
    curve, X, DATA.gravity, [3, 900, 300], np.full(len(X), SIGMA), absolute_sigma=True
)
ERROR = np.sqrt(np.diag(COVARIANCE))


def assert_best(vector, errors=0.01):
    np.testing.assert_allclose((vector - BEST) / ERROR, 0, atol=errors)


@pytest.mark.parametrize("jac", [PROBLEM.jacobian, "3-point"])
def test_least_squares(jac):
    box = np.transpose(PROBLEM.bounds)
    fit = optimize.least_squares(PROBLEM.residuals, box.mean(axis=0), jac, box, x_scale="jac")
    assert_best(fit.x)
    np.testing.assert_allclose(np.diag(np.linalg.inv(fit.jac.T @ fit.jac)), ERROR**2, rtol=1e-3)


def test_least_squares_on_a_sum():
    truth = gp.Sphere(900, 300, 500, 300) + gp.Regional([0.1, 1e-5], origin=0)
    model = gp.Sphere(density=500) + gp.Regional(degree=1)
    problem = gp.Problem(gp.Profile(X, truth.gravity(X)), model)
    fit = optimize.least_squares(
        problem.residuals, [1500, 500, 0, 0, 0], problem.jacobian, np.transpose(problem.bounds),
        x_scale="jac", gtol=1e-14,
    )  # fmt: skip
    np.testing.assert_allclose(fit.x[:3], [900, 300, 300], rtol=1e-6)


@pytest.mark.parametrize(
    ("objective", "options"),
    [
        (PROBLEM, {}),
        (PROBLEM, {"workers": 2, "updating": "deferred"}),
        (lambda columns: PROBLEM(columns.T), {"vectorized": True, "updating": "deferred"}),
    ],
)
def test_differential_evolution(objective, options):
    found = optimize.differential_evolution(objective, PROBLEM.bounds, seed=0, tol=1e-6, **options)
    assert_best(found.x)


def test_columns_given_for_rows_are_refused():
    with pytest.raises(gp.InputError, match="3 parameters, or rows"):
        PROBLEM(np.ones((3, 45)))


def test_our_swarm_by_both_routes():
    assert_best(gp.minimize(PROBLEM, PROBLEM.bounds, seed=0).x)
    options = {"bounds": PROBLEM.bounds, "options": {"seed": 0}}
    assert_best(optimize.minimize(PROBLEM, [5, 2000, 0], method=swarm, **options).x)


@pytest.mark.parametrize(("vectorize", "steps"), [(True, 1200), (False, 400)])
def test_emcee_finds_the_errors_of_least_squares(vectorize, steps):
    emcee = pytest.importorskip("emcee")
    sampler = emcee.EnsembleSampler(24, 3, PROBLEM.log_probability, vectorize=vectorize)
    start = BEST + 0.1 * ERROR * np.random.default_rng(0).normal(size=(24, 3))
    sampler.run_mcmc(emcee.State(start, random_state=np.random.RandomState(0).get_state()), steps)
    chain = sampler.get_chain(discard=100, flat=True)
    assert_best(chain.mean(axis=0), 0.25)
    np.testing.assert_allclose(chain.std(axis=0), ERROR, rtol=0.15)


def test_the_prior_is_zero_outside_the_bounds():
    inside, *outside = PROBLEM.log_probability([BEST, [10, 900, 0], [3, -900, 0]])
    assert inside == pytest.approx(-0.5 * (((curve(X, *BEST) - DATA.gravity) / SIGMA) ** 2).sum())
    assert outside == [-np.inf] * 2 == PROBLEM.log_probability([[0, 0, 0]] * 2).tolist()


@pytest.mark.parametrize("pairs", [1, 100])
def test_a_basins_jacobian_has_the_same_bits_in_blocks(pairs, monkeypatch):
    x, depth = np.linspace(0, 5000, 23), np.linspace(200, 900, 23)
    law = gp.Parabolic(-600, 0.1)
    problem = gp.Problem(gp.Profile(x, gp.Basin(depth, law).gravity(x)), gp.Basin(density=law))
    whole = problem.jacobian(depth)
    monkeypatch.setattr("gravpso._core.sums.PAIRS_IN_A_BLOCK", pairs)
    np.testing.assert_array_equal(problem.jacobian(depth), whole)
