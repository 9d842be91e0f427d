import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gravpso as gp

ORIGIN = np.array([512_000.0, 4_900_000.0])
EAST, NORTH = np.meshgrid(np.arange(21) * 100.0, np.arange(17) * 125.0)


def plane(east, north):
    return 3 + 0.002 * east - 0.005 * north


def survey(east=EAST, north=NORTH, hole=False):
    gravity = np.ma.array(plane(east, north), mask=hole)
    return gp.Survey(east + ORIGIN[0], north + ORIGIN[1], gravity, 0.1 * east, 2 + north / 1e3)


def cut(data, start, end, **keywords):
    return gp.cut_profile(data, ORIGIN + start, ORIGIN + end, **keywords)


def assert_on_plane(line):
    east, north = line.easting - ORIGIN[0], line.northing - ORIGIN[1]
    expected = [plane(east, north), 0.1 * east, 2 + north / 1e3]
    np.testing.assert_allclose([line.gravity, line.height, line.sigma], expected, atol=1e-7)


@given(st.floats(0, 6.3))
def test_width_is_the_full_width_at_any_azimuth(angle):
    along = np.array([700, 100, 300, 500, -50, 1050, -0.4, 1000.4])
    across = np.array([99, -99, 101, -101, 0, 0, 0, 0])
    turn = np.exp(1j * angle)
    places, end = (along + 1j * across) * turn, 1000 * turn
    line = cut(survey(places.real, places.imag), (0, 0), (end.real, end.imag), width=200)
    np.testing.assert_allclose(line.x, [-0.4, 100, 700, 1000.4], atol=1e-6)
    assert_on_plane(line)


def test_a_row_of_a_grid_comes_back_as_it_is_even_beside_a_hole():
    values = np.random.default_rng(0).normal(size=EAST.shape)
    grid = gp.Survey(EAST, NORTH, np.ma.array(values, mask=(EAST == 500) & (NORTH == 375)), 12.3)
    line = gp.cut_profile(grid, (2000, 250), (0, 250))
    np.testing.assert_allclose(line.gravity, values[2, ::-1], atol=1e-12)
    assert line.sigma is None
    assert set(line.height) == {12.3}


def test_a_diagonal_reaches_both_corners():
    line = cut(survey(), (0, 0), (2000, 2000))
    assert line.x[-1] == pytest.approx(2000 * 2**0.5)
    assert_on_plane(line)


@pytest.mark.parametrize("scatter", [0, 30])
def test_samples_in_holes_and_off_the_map_are_left_out(scatter):
    east, north = np.random.default_rng(0).uniform(-scatter, scatter, (2, *EAST.shape))
    holed = survey(EAST + east, NORTH + north, np.hypot(EAST - 1000, NORTH - 1000) < 450)
    with pytest.warns(gp.GravityWarning, match="left out"):
        line = cut(holed, (-300, 1010), (2300, 1010), spacing=50)
    assert_on_plane(line)
    assert {400, 600, 2000, 2200} <= set(line.x)
    assert not {0, 200, 1200, 1300, 1400, 2400} & set(line.x)


@pytest.mark.parametrize(
    ("end", "keywords", "message"),
    [
        ((0, 0), {}, "same point"),
        ((900, np.nan), {}, "end is missing"),
        ((900, 0), {"width": 0}, "width must be above 0"),
        ((900, 0), {"width": 5, "spacing": 5}, "not both"),
        ((900, 0), {"spacing": 1e-9}, "too many"),
        ((900, 0), {"spacing": 1000}, "longer than the line"),
    ],
)
def test_bad_settings(end, keywords, message):
    with pytest.raises(gp.InputError, match=message):
        cut(survey(), (0, 0), end, **keywords)


def test_unsuitable_data():
    scattered = survey(*np.random.default_rng(0).uniform(0, 2000, (2, 50)))
    for data, keywords, message in [
        (scattered, {}, "give width"),
        (scattered, {"spacing": 1}, "no samples.*covers easting 512"),
        (survey(), {"width": 9}, "no stations.*covers easting 512000 to 514000"),
        (survey(EAST[0], EAST[0]), {"spacing": 1}, "one line"),
        (gp.Profile([0, 1], [0, 1]), {}, "expected a Survey"),
    ]:
        with pytest.raises(gp.InputError, match=message):
            gp.cut_profile(data, (-114, 44), (-112, 44), **keywords)
