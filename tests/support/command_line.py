"""Runs the command in an empty folder, and reads and writes its tables."""

import csv
import shlex
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gravpso.cli import main

ROOT = Path(__file__).parents[2]
GLACIER = shlex.quote(str(ROOT / "examples" / "glacier.csv"))


class Ran(NamedTuple):
    status: int
    out: str
    err: str


def runner(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    return lambda line: Ran(main(shlex.split(line)), *capsys.readouterr())


def write(path, header, *columns):
    np.savetxt(path, np.transpose(columns), delimiter=",", header=header, comments="")


def table(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))
