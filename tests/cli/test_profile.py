import io
import shlex
from pathlib import Path

import numpy as np
import pytest

import gravpso as gp
from gravpso.cli import main

EAST, NORTH = (a.ravel() for a in np.meshgrid(np.arange(-20, 21) * 100.0, np.arange(21) * 100.0))
BASIN = np.minimum(0, (EAST**2 + (NORTH - 1000) ** 2) / 1e5 - 6)
CUT = "profile map.csv --start=-2000,1000 --end 2000,1000"


@pytest.fixture(autouse=True)
def _map(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    table = [EAST, NORTH, BASIN - 50 + EAST / 700 + NORTH / 300, 900 + NORTH / 7, 0.1 + 0 * EAST]
    header = "easting (m),northing (m),gravity,height,sigma"
    np.savetxt("map.csv", np.transpose(table), delimiter=",", header=header, comments="")


@pytest.mark.parametrize(
    "options",
    [
        "--regional 1 --through ends",
        "--width 50 --regional 2 --through 0:900,3000:inf",
        "--spacing 100 --map-regional 1 --outside=-800:800,200:1800",
    ],
)
def test_the_regional_goes_and_the_basin_stays(options, capsys):
    assert main(f"{CUT} {options}".split()) == 0
    out, err = capsys.readouterr()
    np.testing.assert_allclose(
        gp.read_profile(io.StringIO(out)).gravity, BASIN[NORTH == 1000], atol=1e-9
    )
    assert "removed a regional" in err


def test_the_file_reads_back_unchanged_and_takes_a_regional_later():
    assert (
        main(shlex.split("profile map.csv --start 0,30 --end 1900,1777 --width 900 --output a.csv"))
        == 0
    )
    line = gp.cut_profile(gp.read_survey("map.csv"), (0, 30), (1900, 1777), width=900)
    assert gp.read_profile("a.csv") == line
    assert main(shlex.split("profile a.csv --regional 1 --output b.csv")) == 0
    assert gp.read_profile("b.csv") == gp.remove_regional(line, 1)


def test_nothing_is_replaced_unasked():
    Path("a.csv").write_text("mine")
    before = Path("map.csv").read_bytes()
    assert main(f"{CUT} --output a.csv".split()) == 2
    assert main(f"{CUT} --output ./map.csv --overwrite".split()) == 2
    assert main(f"{CUT} --output a.csv --overwrite --regional 9".split()) == 2
    assert (Path("a.csv").read_text(), Path("map.csv").read_bytes()) == ("mine", before)
    assert main(f"{CUT} --output a.csv --overwrite".split()) == 0
    assert len(gp.read_profile("a.csv")) == 41


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("profile map.csv --start 0,0", "--start needs --end"),
        ("profile map.csv --width 5", "--width needs --start"),
        ("profile map.csv --start 0 --end 1,2", "an easting and a northing"),
        (f"{CUT} --through ends", "--through needs --regional"),
        (f"{CUT} --regional 1 --through 5:1", "expected LOW:HIGH"),
        (f"{CUT} --regional 1 --through left", "expected LOW:HIGH"),
        (f"{CUT} --regional 1 --through 0:500,11:12", "11:12 holds no station"),
        (f"{CUT} --regional 2 --through ends", "cannot fix"),
        (f"{CUT} --map-regional 1 --outside 0:1", "WEST:EAST"),
        (f"{CUT} --map-regional 1 --outside 1:2,3:4", "holds no station"),
        (f"{CUT} --output .", "folder"),
        (f"{CUT} --output absent/a.csv", "no folder"),
    ],
)
def test_bad_options(line, message, capsys):
    assert main(line.split()) == 2
    out, err = capsys.readouterr()
    assert not out
    assert message in err
