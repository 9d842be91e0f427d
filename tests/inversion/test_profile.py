"""What a profile takes and refuses."""

import pickle

import numpy as np
import pytest

import gravpso as gp

X, G = [3.0, 1.0, 2.0], [1.0, 4.0, 2.0]


@pytest.mark.parametrize(
    "form",
    [
        tuple,
        lambda v: np.array(v, int),
        lambda v: np.array(v, np.float32),
        lambda v: np.array(v, ">f8"),
        lambda v: np.repeat(v, 2)[::2],
        np.ma.array,
        lambda v: pytest.importorskip("pandas").Series(v),
        lambda v: pytest.importorskip("pandas").Series(v, dtype="Float64"),
        lambda v: pytest.importorskip("xarray").DataArray(v),
    ],
)
def test_any_kind_of_array_is_converted(form):
    profile = gp.Profile(form(X), form(G), form(X), form(G))
    assert profile == gp.Profile(X, G, X, G)
    assert profile.x.dtype == np.float64


def test_a_profile_is_a_frozen_copy():
    x = np.array(X)
    profile = gp.Profile(x, G)
    x[0] = 99
    assert profile.x.tolist() == X
    for one in (profile, pickle.loads(pickle.dumps(profile))):
        with pytest.raises(ValueError, match="read-only"):
            one.gravity[0] = 0


def test_masked_stations_are_dropped_with_a_note():
    profile = gp.Profile(X, np.ma.array(G, mask=[0, 1, 0]), sigma=[1, -1, 2])
    assert profile == gp.Profile([3, 2], [1, 2], sigma=[1, 2])
    assert "dropped 1 masked" in str(profile)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"x": [1, 2]}, "shape"),
        ({"x": [X], "gravity": [G]}, "one-dimensional"),
        ({"x": [], "gravity": []}, "no stations"),
        ({"x": ["1", "2", "3"]}, "x must be real"),
        ({"x": [1, np.inf, 2]}, "x is .* index 1"),
        ({"gravity": [1, 2, np.nan]}, "gravity is .* index 2"),
        ({"gravity": [1, None, 2]}, "gravity is .* index 1"),
        ({"gravity": [1j, 2, 3]}, "gravity must be real"),
        ({"gravity": 1}, "gravity must be an array"),
        ({"height": [1, 2]}, "height"),
        ({"sigma": 0}, "sigma"),
        ({"sigma": [1, -1, 1]}, "sigma"),
        ({"easting": X}, "northing"),
    ],
)
def test_bad_columns_are_named(changes, cause):
    with pytest.raises(gp.InputError, match=cause):
        gp.Profile(**{"x": X, "gravity": G} | changes)
