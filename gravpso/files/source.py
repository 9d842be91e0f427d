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
def opened(source: Source) -> Iterator[tuple[Table, str]]:
    """The source's table and stem. Input errors raised inside gain the file's name."""
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", "")
    name = os.fsdecode(path) if isinstance(path, str | os.PathLike) else ""
    try:
        yield text_table(_content(source)), Path(name).stem
    except InputError as error:
        shown = name if name.isprintable() else repr(name)
        raise InputError(f"{shown:.300}: {error}" if name else str(error)) from None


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
