"""The options that choose a file's columns and units."""

import argparse
from collections.abc import Callable
from functools import partial

from gravpso._base import InputError, unknown
from gravpso.cli.values import assignment, once_each
from gravpso.data.stations import Profile, Survey

COLUMNS = {
    "x": "distance along a profile",
    "gravity": "the anomaly",
    "height": "station height, positive up",
    "sigma": "the standard error of the anomaly",
    "easting": "a projected map coordinate",
    "northing": "the other map coordinate",
}


def _column(text: str) -> str | int:
    return int(text) if text.isdecimal() else text


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "reading", "Columns are found by their usual names. COLUMN is a name, or a number from 0."
    )
    for name, meaning in COLUMNS.items():
        group.add_argument(f"--{name}", type=_column, metavar="COLUMN", help=meaning)
    group.add_argument(
        "--unit", type=assignment, action="append", default=[], metavar="NAME=UNIT",
        help="the unit in the file, such as x=km or gravity=uGal; repeat it for more",
    )  # fmt: skip


def reader_from(options: argparse.Namespace, mapped: bool) -> Callable[[str], Profile | Survey]:
    """The function that reads a path: as a survey if `mapped`, or else as a profile."""
    from gravpso.files.read import read_profile, read_survey

    given = {name: column for name in COLUMNS if (column := getattr(options, name)) is not None}
    units = once_each("--unit", options.unit)
    for name in units:
        if name not in COLUMNS:
            raise unknown("name in --unit", name, COLUMNS)
    if mapped and "x" in given:
        raise InputError("--x is for profiles: a map takes --easting and --northing")
    read = read_survey if mapped else read_profile
    return partial(read, **given, units=units or None)
