"""Turns data frames, dicts of arrays and grids into tables."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from gravpso._base import Array, InputError, check_limit
from gravpso.files.cells import CellError, decimal_marks, parse_column
from gravpso.files.layout import numeric_columns, sample
from gravpso.files.table import Table


def array_table(
    headers: Sequence[str], size: int, column_of: Callable[[int], Any], numeric: Sequence[bool]
) -> Table:
    """A table of `size` rows, whose columns are fetched as flat arrays when first needed."""
    check_limit("columns", len(headers))
    check_limit("stations", size)
    if not size or not headers:
        raise InputError("there are no rows of numbers")
    fetched = cache(column_of)

    def texts(column: int) -> list[str]:
        return _texts(fetched(column))

    def numbers(column: int) -> Array:
        values = fetched(column)
        if values.dtype.kind in "iuf":
            with np.errstate(invalid="ignore", over="ignore"):
                plain = np.ma.filled(values.astype(float), np.nan)
                return np.where(np.isnan(plain), np.nan, plain)  # quiets a signalling NaN
        cells = texts(column)
        try:
            parsed, note = parse_column(cells, decimal_marks("\n".join(cells)))
        except CellError as error:
            raise table.fault(error.args[0], column, error.args[1]) from None
        if note and note not in table.notes:
            table.notes.append(note)
        return parsed

    units = [""] * len(headers)
    table = Table(headers, units, numeric, np.arange(size), numbers, texts, [], row_word="row")
    return table


def _texts(values: Any) -> list[str]:
    # As a list, times would be bare counts of nanoseconds.
    cells = values.astype(str).tolist() if values.dtype.kind in "mM" else values.tolist()
    written = (c.decode(errors="replace") if isinstance(c, bytes) else str(c) for c in cells)
    return ["" if c in ("None", "nan", "<NA>") else " ".join(c.split()) for c in written]


def mapping_table(columns: Mapping[Any, Any]) -> Table:
    return _named_table(list(columns.items()))


def frame_table(frame: Any) -> Table:
    """A pandas frame's columns, and then the levels of its index that have names."""
    levels = [n for n in frame.index.names if n is not None and n not in list(frame.columns)]
    return _named_table([*frame.items(), *((n, frame.index.get_level_values(n)) for n in levels)])


def _named_table(named: list[tuple[Any, Any]]) -> Table:
    arrays = []
    for name, values in named:
        try:
            arrays.append(values if np.ma.isMaskedArray(values) else np.asarray(values))
        except (TypeError, ValueError) as error:
            raise InputError(f"column {name!r:.60} is not an array: {error}") from None
    shapes = {array.shape for array in arrays if array.ndim}
    if len(shapes) != 1:
        found = ", ".join(
            f"{n!r:.40} {a.shape}" for (n, _), a in zip(named[:20], arrays, strict=False)
        )
        raise InputError(f"the columns must be arrays of one shape; found: {found or 'none'}")
    size = int(np.prod(shapes.pop()))

    def column_of(column: int) -> Any:
        return arrays[column].ravel() if arrays[column].ndim else arrays[column].repeat(size)

    numeric = [
        array.dtype.kind in "iuf"
        or numeric_columns([[cell] for cell in sample(_texts(array.ravel()[:2000]))], 1)[0]
        for array in arrays
    ]
    headers = [" ".join(map(str, n)) if isinstance(n, tuple) else n for n, _ in named]
    return array_table([h if isinstance(h, str) else "" for h in headers], size, column_of, numeric)
