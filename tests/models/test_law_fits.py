import numpy as np
import pytest
from scipy.optimize import curve_fit

import gravpso as gp

DEPTH = np.linspace(0, 5000, 40)


@pytest.mark.parametrize(
    ("law", "formula", "true"),
    [
        (gp.Parabolic, lambda z, s, a: s**3 / (s - a * z) ** 2, (-600, 0.6)),
        (gp.Parabolic, lambda z, s, a: s**3 / (s - a * z) ** 2, (300, -0.02)),
        (gp.Exponential, lambda z, s, d: s * np.exp(-d * z), (-500, 1e-3)),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_noisy_logs_give_the_least_squares_law(law, formula, true, seed):
    contrast = gp.add_noise(formula(DEPTH, *true), 15, seed=seed)
    best = curve_fit(formula, DEPTH, contrast, true)[0]
    np.testing.assert_allclose(law.fit(DEPTH, contrast)(DEPTH), formula(DEPTH, *best), atol=0.01)


@pytest.mark.parametrize("law", [gp.Parabolic, gp.Exponential, gp.Polynomial])
def test_a_constant_log(law):
    np.testing.assert_allclose(law.fit(DEPTH, np.full(40, -310))(DEPTH), -310)


@pytest.mark.parametrize(
    ("contrast", "cause"), [(DEPTH / 10 - 300, "change sign"), (-DEPTH / 10 - 300, "move away")]
)
def test_logs_that_an_exponential_cannot_follow(contrast, cause):
    with pytest.raises(gp.InputError, match=cause):
        gp.Exponential.fit(DEPTH, contrast)
