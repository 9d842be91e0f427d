import shlex
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import gravpso as gp
from gravpso.cli import main

GLACIER = Path(__file__).parents[2] / "examples" / "glacier.csv"


@pytest.fixture
def plot(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    gp.invert(gp.read_profile(GLACIER), gp.Basin(density=-1700), seed=0).save("ice.json")
    return lambda line: (main(["plot", *shlex.split(line)]), capsys.readouterr().err)


def test_a_folder_gets_every_figure(plot):
    before = plt.get_fignums()
    assert plot("ice.json --output new/figures --format pdf --dpi 50") == (0, "")
    files = sorted(Path("new/figures").iterdir())
    assert [file.name for file in files] == ["ice.convergence.pdf", "ice.fit.pdf"]
    assert all(file.read_bytes().startswith(b"%PDF") for file in files)
    assert plt.get_fignums() == before


def test_a_file_is_replaced_only_when_asked(plot):
    Path("mine.PNG").write_text("kept")
    status, message = plot("ice.json -o mine.PNG")
    assert (status, Path("mine.PNG").read_text()) == (2, "kept")
    assert "--overwrite" in message
    assert plot("ice.json -o mine.PNG --overwrite --dpi 50") == (0, "")
    assert plt.imread("mine.PNG").shape[1] == pytest.approx(7 * 50, rel=0.05)


def test_one_taken_name_stops_all_writing(plot):
    Path("ice.convergence.png").touch()
    assert plot("ice.json")[0] == 2
    assert not Path("ice.fit.png").exists()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("absent.json", "absent.json"),
        ("ice.json -o a.jpg", "png, pdf, svg"),
        ("ice.json -o a.png --format pdf", "contradicts"),
        ("ice.json -o a.png --figure fit --figure convergence", "one figure"),
        ("ice.json --figure histograms", "two or more runs"),
        ("ice.json --dpi 100000", "--dpi"),
        ("ice.json -o ''", "--output"),
        ("ice.json -o ice.json/ --dpi 30", "cannot write"),
    ],
)
def test_bad_requests_write_nothing(plot, line, cause):
    status, message = plot(line)
    assert status == 2
    assert cause in message
    assert [path.name for path in Path().iterdir()] == ["ice.json"]


def test_without_matplotlib_the_extra_is_named(plot, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    status, message = plot("ice.json -o figures")
    assert (status, Path("figures").exists()) == (2, False)
    assert ".[plot]" in message
