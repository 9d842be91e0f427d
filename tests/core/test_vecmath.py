"""Each function against the bound that `vecmath.pxd` states, on every build that runs here."""

import importlib

import mpmath
import numpy as np
import pytest

from gravpso import _core

# Long double is the reference where it is wider than double; mpmath, on fewer points, elsewhere.
WIDE = np.finfo(np.longdouble).nmant > 60
COUNT = 100_000 if WIDE else 2_000
EXACT = {
    "inverse_root": lambda m, a, b: 1 / m.sqrt(a),
    "root": lambda m, a, b: m.sqrt(a),
    "log_ratio": lambda m, a, b: m.log1p(abs(a - b) / np.minimum(a, b)) * m.sign(a - b),
    "log_ratios": lambda m, a, b: EXACT["log_ratio"](m, a, b),
    "exp": lambda m, a, b: m.exp(a),
    "atan2": lambda m, a, b: (np.arctan2 if m is np else m.atan2)(a, b),
}


@pytest.fixture(params=_core.available())
def evaluate(request):
    probes = importlib.import_module(f"gravpso._core.probes_{request.param}")

    def call(name, a, b=1.0):
        a, b = (np.array(v, dtype=float) for v in np.broadcast_arrays(a, b))
        out = np.empty(len(a))
        probes.evaluate(name, a, b, out)
        return out

    return call


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def ulps(evaluate, name, a, b=1.0):
    a, b = np.broadcast_arrays(a, b)
    got = evaluate(name, a, b)
    if WIDE:
        error = got - EXACT[name](np, a.astype(np.longdouble), b.astype(np.longdouble))
    else:
        with mpmath.workdps(40):
            exact = (EXACT[name](mpmath, *map(mpmath.mpf, pair)) for pair in zip(a, b, strict=True))
            error = np.array([float(e - g) for e, g in zip(exact, got.tolist(), strict=True)])
    return np.abs(error) / np.spacing(np.abs(got))


@pytest.mark.parametrize(("name", "bound"), [("inverse_root", 1.5), ("root", 3)])
def test_roots(evaluate, rng, name, bound):
    ends = [np.finfo(float).tiny, np.finfo(float).max, 1, 2, 4, np.nextafter(4, 0)]
    x = np.concatenate([2 ** rng.uniform(-1022, 1023, COUNT), ends])
    assert ulps(evaluate, name, x).max() <= bound


@pytest.mark.parametrize(("centre", "spread"), [(20, 999), (1019, 2), (10, 1e-9)])
def test_log_ratio(evaluate, rng, centre, spread):
    below = 2 ** rng.uniform(-centre, centre, COUNT)
    above = below * 2 ** rng.uniform(-spread, spread, COUNT)
    assert ulps(evaluate, "log_ratio", above, below).max() <= 2.5
    assert not evaluate("log_ratio", below, below).any()


@pytest.mark.parametrize("spread", [1e-9, 1, 120])
def test_log_ratios(evaluate, rng, spread):
    above = 10 ** rng.uniform(-75, 75, COUNT)
    below = above * 2 ** rng.uniform(-spread, spread, COUNT)
    assert ulps(evaluate, "log_ratios", above, below).max() <= 6


@pytest.mark.parametrize("reach", [1e-9, 2, 707])
def test_exp(evaluate, rng, reach):
    x = rng.uniform(-reach, reach, COUNT)
    assert (ulps(evaluate, "exp", x) <= 2 + 1.2 * np.abs(x)).all()


def test_exp_saturates(evaluate):
    got = evaluate("exp", [-np.inf, -1e5, 0, 1e5, np.inf])
    assert got.tolist() == [2.0**-1020, 2.0**-1020, 1, 2.0**1020, 2.0**1020]


@pytest.mark.parametrize("decades", [0, 100])
def test_atan2(evaluate, rng, decades):
    y, x = rng.normal(size=(2, COUNT)) * 10 ** rng.uniform(-decades, decades, (2, COUNT))
    assert ulps(evaluate, "atan2", y, x).max() <= 3.5


@pytest.mark.parametrize("size", [1e-300, 1, 1e307])
def test_atan2_on_axes_and_diagonals(evaluate, size):
    y, x = size * np.mgrid[-1:2, -1:2].reshape(2, -1)
    np.testing.assert_allclose(evaluate("atan2", y, x), np.arctan2(y, x), rtol=4e-16)
