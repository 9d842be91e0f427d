"""The one CSV table that `profile` and `euler` write, to a file or to standard output."""

import argparse
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from gravpso._base import Array, InputError
from gravpso.cli import console
from gravpso.files.atomic import checked_path, write_text


def add_table_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("--output", metavar="FILE", help="the CSV file; by default, print it")
    group.add_argument("--overwrite", action="store_true", help="let --output replace a file")


def checked_target(options: argparse.Namespace) -> Path | None:
    """The file that --output names, if it may be written."""
    if options.output is None:
        return None
    path = checked_path(options.output)
    if path.is_dir() or options.output.endswith(("/", os.sep)):
        raise InputError(f"--output needs a file's name, not the folder {options.output!r}")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if os.path.realpath(path) == os.path.realpath(checked_path(options.file)):
        raise InputError(f"{path} is the input file: choose another --output")
    if os.path.lexists(path) and not options.overwrite:
        raise InputError(f"{path} exists: choose another --output, or add --overwrite")
    return path


def deliver(
    options: argparse.Namespace, columns: Mapping[str, Array], remarks: Iterable[str]
) -> None:
    """Write the columns with every digit. The remarks stay out of a printed table."""
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    text = "\n".join([",".join(columns), *(",".join(map(repr, row)) for row in rows), ""])
    if path := checked_target(options):
        write_text(path, text)
        print("\n".join(map(console.one_line, [*remarks, f"wrote {path}"])))
    else:
        for remark in remarks:
            console.tell(remark)
        print(text, end="")
