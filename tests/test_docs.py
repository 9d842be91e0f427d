"""Each page's commands and code run, in order, in a folder that holds only the examples."""

import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

from gravpso.cli import main

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^ *```(sh|python)\n(.*?)^ *```", re.M | re.S)


def steps(page):
    """Python blocks as compiled code with the page's line numbers, and commands as words."""
    text = page.read_text(encoding="utf-8")
    for block in BLOCK.finditer(text):
        body = textwrap.dedent(block[2])
        if block[1] == "python":
            yield compile("\n" * text.count("\n", 0, block.start(2)) + body, str(page), "exec")
            continue
        for command in re.split(r"\n|&&", body.replace("\\\n", " ")):
            if command.strip().startswith(("gravpso ", "python examples/")):
                yield shlex.split(command, comments=True)


@pytest.fixture
def follow(monkeypatch, tmp_path):
    matplotlib = pytest.importorskip("matplotlib")
    matplotlib.use("agg")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)

    def follow(page):
        names = {"__name__": "__main__"}
        for step in steps(page):
            if not isinstance(step, list):
                exec(step, names)
            elif step[0] == "gravpso":
                assert main(step[1:]) == 0, shlex.join(step)
            else:
                subprocess.run([sys.executable, *step[1:]], check=True, timeout=300)
        return names

    yield follow
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


TUTORIAL = ROOT / "docs" / "tutorial.md"
PAGES = sorted({ROOT / "README.md", *(ROOT / "docs").rglob("*.md")} - {TUTORIAL})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_page_runs(page, follow):
    follow(page)


def test_the_tutorial_finds_what_its_data_were_made_from(follow):
    names = follow(TUTORIAL)
    x, depth = names["line"].x, names["result"].parameters["depth"]
    assert depth[x < 7500].max() == pytest.approx(900, rel=0.1)
    assert depth[x > 7500].max() == pytest.approx(1300, rel=0.1)
    sources = np.loadtxt("sources.csv", delimiter=",", skiprows=1)
    at_ore = np.hypot(sources[:, 0] - 520_000, sources[:, 1] - 4_207_000) < 500
    assert np.median(sources[at_ore, 3]) == pytest.approx(700, rel=0.1)
    assert list(Path("results").glob("*.png"))
