from pathlib import Path

import numpy as np
import pytest

from gravpso.cli import main

SPHERE = "euler grid.csv --structural-index 2"


@pytest.fixture(autouse=True)
def _grid_in_degrees(monkeypatch, tmp_path):
    """A sphere 900 m down, where zone 11's meridian meets the equator."""
    pytest.importorskip("pyproj")
    monkeypatch.chdir(tmp_path)
    east, north = (a.ravel() for a in np.meshgrid(*[np.arange(-30, 51) * 1e-3] * 2))
    gravity = 1e9 / ((111_319 * east) ** 2 + (110_574 * north) ** 2 + 900**2) ** 1.5
    table = np.column_stack([east - 117, north, gravity])
    np.savetxt("grid.csv", table, delimiter=",", header="lon,lat,gravity", comments="")


def test_the_table_holds_the_source(capsys):
    assert main(f"{SPHERE} --window 1500 --output a.csv".split()) == 0
    assert "windows 1500 m wide" in capsys.readouterr().out
    table = np.loadtxt("a.csv", delimiter=",", skiprows=1)
    assert len(table) > 3
    assert np.abs(table - [500_000, 0, -900, 900, 0]).max() < 10
    assert main(f"{SPHERE} --window 1500".split()) == 0
    assert capsys.readouterr().out == Path("a.csv").read_text()
    assert main(f"{SPHERE} --output a.csv".split()) == 2


def test_no_solution_is_a_warning_and_an_empty_table(capsys):
    assert main(f"{SPHERE} --tolerance 1e-15".split()) == 0
    out, err = capsys.readouterr()
    assert out == "easting (m),northing (m),height (m),depth (m),depth error (m)\n"
    assert "warning: no Euler solution" in err
