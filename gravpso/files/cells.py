"""Numbers as people write them: missing values, decimal commas, digit groups, Fortran exponents."""

import re
from collections.abc import Sequence

import numpy as np

from gravpso._base import Array

MISSING = re.compile(
    r"|[-+]?nan|#?n/?a|n\.[ad]\.|nd|null|none|nodata|missing|\*+|-{1,3}|[.?—]", re.I
)
DECIMAL_COMMAS = "read commas as decimal marks"
_GROUP = "[ '’\xa0\u2009\u202f]"
_EXPONENT = r"(?:[eEdD][-+]?\d+)?"
_PLAIN = re.compile(rf"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+){_EXPONENT}|(?i:inf|infinity|nan))", re.A)
_LEAD = r"[-+]?[1-9]\d{0,2}"
# For each decimal mark, the numbers whose digits are grouped in threes.
_GROUPED = {
    ".": re.compile(rf"{_LEAD}(?:(?:,\d{{3}})+|(?:{_GROUP}\d{{3}})+)(?:\.\d*)?"),
    ",": re.compile(rf"{_LEAD}(?:(?:\.\d{{3}})+|(?:{_GROUP}\d{{3}})+)(?:,\d*)?"),
}
# Patterns over a column, one cell a line: 1,234 could be read two ways, 1,23 or 0,234 only one.
_DOUBTFUL = {mark: re.compile(rf"^{_LEAD}[{mark}]\d{{3}}$", re.M) for mark in ".,"}
_DECIMAL = {
    mark: re.compile(
        rf"^(?!{_LEAD}[{mark}]\d{{3}}$)[-+]?(?:\d*|{_LEAD}(?:(?:[{other}]|{_GROUP})\d{{3}})+)"
        rf"[{mark}]\d+{_EXPONENT}$",
        re.M,
    )
    for mark, other in (".,", ",.")
}


class CellError(Exception):
    """Holds the row of a bad cell, and what is wrong with it."""


def value_of(cell: str, mark: str) -> float | None:
    """The number in a cell, given the decimal mark."""
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(rf"[^-+\d{mark}]", "", cell)
    if mark == ",":
        if "." in cell:
            return None
        cell = cell.replace(",", ".")
    return float(cell.replace("D", "e").replace("d", "e")) if _PLAIN.fullmatch(cell) else None


def is_number(cell: str) -> bool:
    if _PLAIN.fullmatch(cell):
        return True
    return value_of(cell, ".") is not None or value_of(cell, ",") is not None


def decimal_marks(column: str) -> str:
    """The marks that some cell (one a line) proves to be decimal."""
    return "".join(mark for mark in ".," if mark in column and _DECIMAL[mark].search(column))


def parse_column(cells: Sequence[str], table_marks: str) -> tuple[Array, str]:
    """The cells' numbers, and a note if their spelling needs one.

    `table_marks` are the decimal marks seen in the whole table.
    """
    column = "\n".join(cells)
    mark = _mark_of(column, table_marks)
    other = "," if mark == "." else "."
    note = DECIMAL_COMMAS if mark == "," else ""
    if other in column:
        note = f"read {other!r} as a thousands separator and {mark!r} as the decimal mark"
    # float() is quick, but it would take 1_0, and 1.234 among decimal commas.
    quick = "_" not in column and other not in column
    values = []
    for row, cell in enumerate(column.replace(mark, ".").split("\n")):
        try:
            value = float(cell) if quick else value_of(cells[row], mark)
        except ValueError:
            value = value_of(cells[row], mark)
        if value is None and not MISSING.fullmatch(cell):
            mixed = f" with {mark!r} as the decimal mark" if is_number(cells[row]) else ""
            raise CellError(row, f"is not a number{mixed}")
        values.append(np.nan if value is None else value)
    return np.array(values), note


def _mark_of(column: str, table_marks: str) -> str:
    own = decimal_marks(column)
    if own == ".,":
        return max(own, key=column.count)
    point, comma = (_DOUBTFUL[m].search(column) if m in column else None for m in ".,")
    if own == "," and not (point and not re.search(r"\.\d{3},", column)):
        return ","
    if own == ".":
        return "."
    if point and (own or comma or table_marks == ","):
        doubt = point
    elif comma and len(table_marks) != 1:
        doubt = comma
    else:
        return table_marks if comma else "."
    raise CellError(
        column.count("\n", 0, doubt.start()),
        "could hold a decimal mark or a thousands separator; "
        "save the file with decimal points and no separators",
    )
