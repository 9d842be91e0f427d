"""Gets a table from a path or an open file. The format is chosen here."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TypeAlias

from gravpso._base import LIMITS, InputError, check_limit
from gravpso.files.table import Table
from gravpso.files.text import text_table

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]


@contextmanager
def opened(source: Source, sheet: str | int | None = None) -> Iterator[tuple[Table, str]]:
    """The source's table and stem. Input errors raised inside gain the file's name."""
    try:
        yield _table(source, sheet), Path(_name(source)).stem
    except InputError as error:
        raise located(source, error) from None


def located(source: Source, error: InputError) -> InputError:
    """The error, with the file's name before it."""
    name = _name(source)
    shown = name if name.isprintable() else repr(name)
    return InputError(f"{shown:.300}: {error}" if name else str(error))


def _name(source: Source) -> str:
    path = getattr(source, "name", "") if hasattr(source, "read") else source
    return os.fsdecode(path) if isinstance(path, str | os.PathLike) else ""


def _table(source: Source, sheet: str | int | None) -> Table:
    return text_table(_content(source))


def _content(source: Source) -> bytes:
    try:
        if isinstance(source, str | os.PathLike):
            path = Path(source).expanduser()
            check_limit("bytes in a file", path.stat().st_size)
            with path.open("rb") as file:
                return _drained(file)
        if hasattr(source, "read"):
            return _drained(source)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    raise InputError(f"expected a path or an open file, not {type(source).__name__}")


def _drained(file: IO[bytes] | IO[str]) -> bytes:
    """Read in pieces, since a pipe does not tell its size."""
    pieces, size = [], 0
    while size <= LIMITS["bytes in a file"] and (piece := file.read(2**22)):
        pieces.append(piece.encode(errors="replace") if isinstance(piece, str) else piece)
        size += len(piece)
    check_limit("bytes in a file", size)
    return b"".join(pieces)
