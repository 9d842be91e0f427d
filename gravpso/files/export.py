"""A result as a folder's worth of files: its document, CSV tables and netCDF grid."""

import csv
import io
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gravpso._base import Array, warn
from gravpso.data.stations import Stations
from gravpso.files.atomic import write_bytes, write_text
from gravpso.files.document import save
from gravpso.inversion.report import entries, shown_interval
from gravpso.inversion.result import Models, Result
from gravpso.models.basin import Basin
from gravpso.models.basin3d import Basin3D

Rows = Iterable[Iterable[Any]]


def by_column(columns: Mapping[str, Any]) -> Rows:
    cells = (np.ravel(column).tolist() for column in columns.values())
    return [list(columns), *zip(*cells, strict=True)]


def _basin(result: Result) -> tuple[str, Basin | Basin3D] | tuple[None, None]:
    """The name of the basin's depths, and the fitted basin."""
    for prefix, member in result._members().items():
        if isinstance(member, Basin | Basin3D):
            return prefix + "depth", member
    return None, None


def station_columns(data: Stations, x: str = "x") -> dict[str, Array]:
    """The data's columns, under headers that state the units. `x` names a profile's distance."""
    return {
        f"{x if key == 'x' else key} ({'mGal' if key in ('gravity', 'sigma') else 'm'})": column
        for key in data._COLUMNS
        if (column := getattr(data, key)) is not None
    }


def _stations(result: Result) -> Rows:
    fit = {"predicted (mGal)": result.predicted, "residual (mGal)": result.residual}
    return by_column(station_columns(result.data) | fit)


def _parameters(result: Result) -> Rows:
    yield ["parameter", "value", "unit", "90% low", "90% high", "status"]
    for entry in entries(result, skipped=_basin(result)[0]):
        yield [entry.label, entry.value, entry.unit, *(entry.interval or ("", "")), entry.status]


def _depths(result: Result) -> Rows:
    name, basin = _basin(result)
    if name is None or basin is None:
        return []
    if isinstance(basin, Basin):
        columns = {"x": basin._centres(), "left": basin.edges[:-1], "right": basin.edges[1:]}
    else:
        columns = dict(zip(("easting", "northing"), np.meshgrid(*basin._centres()), strict=True))
    columns |= {"ground": basin._each("ground", basin.ground), "depth": basin.depth}
    if ends := shown_interval(result, name):
        columns |= {"90% low": ends[0], "90% high": ends[1]}
    return by_column({f"{key} (m)": column for key, column in columns.items()})


def _models(result: Result, models: Models | None, counter: str) -> Rows:
    if models is None:
        return []
    columns: dict[str, Any] = {counter: np.arange(len(models)), "misfit": models.misfit}
    named: dict[str, Array] = {}
    for name, values in models.parameters.items():
        if values.ndim == 1:
            named[name] = values
        # A map's cells would be more columns than a spreadsheet opens.
        elif values.ndim == 2:
            named |= {f"{name}[{index}]": column for index, column in enumerate(values.T)}
    for label, column in named.items():
        unit = result._problem._unit(label)
        columns[f"{label} ({unit})" if unit else label] = column
    return by_column(columns)


TABLES: dict[str, Callable[[Result], Rows]] = {
    "stations": _stations,
    "parameters": _parameters,
    "depths": _depths,
    "runs": lambda result: _models(result, result.runs, "run"),
    "history": lambda result: _models(result, result._steps, "iteration"),
    "equivalent": lambda result: _models(result, result.equivalent, "model"),
}


def csv_text(rows: Rows) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    # Spreadsheets need the byte-order mark to read "kg/m³".
    return "\ufeff" * (not text.getvalue().isascii()) + text.getvalue()


def _write_netcdf(path: Path, grids: Any) -> None:
    # The classic format needs no engine but SciPy, and GMT and every GIS open it.
    write_bytes(path, bytes(grids.to_netcdf(engine="scipy")))


def export_paths(folder: Path, stem: str) -> list[Path]:
    """Every file that `export` may touch: the document, a map's grid, then each table."""
    endings = ["json", "depths.nc", *(f"{table}.csv" for table in TABLES)]
    return [folder / f"{stem}.{ending}" for ending in endings]


def export(result: Result, folder: Path, stem: str) -> list[Path]:
    """Write the document, the tables that have rows and a map's grid, and return their paths."""
    document, grid, *paths = export_paths(folder, stem)
    save(result, document)
    written = [document]
    for path, table in zip(paths, TABLES.values(), strict=True):
        rows = list(table(result))
        if len(rows) > 1:
            write_text(path, csv_text(rows))
            written.append(path)
    if isinstance(_basin(result)[1], Basin3D):
        try:
            _write_netcdf(grid, result.to_xarray())
            written.append(grid)
        except ImportError as error:
            warn(f"skipped {grid}, as {error}")
    for path in {grid, *paths}.difference(written):
        # An earlier result's file would pass for this one's.
        path.unlink(missing_ok=True)
    return written


def surface_paths(folder: Path) -> list[Path]:
    return [folder / "surface.nc", folder / "surface.csv"]


def export_surface(surface: Any, folder: Path) -> list[Path]:
    """Write what `grid_profiles` gave: as a grid, and as a table of the cells that have a depth."""
    grid, table = surface_paths(folder)
    known = np.isfinite(surface.values)
    easting, northing = np.meshgrid(surface.easting, surface.northing)
    columns = {"easting": easting, "northing": northing, "depth": surface.values}
    write_text(table, csv_text(by_column({f"{k} (m)": c[known] for k, c in columns.items()})))
    _write_netcdf(grid, surface)
    return [grid, table]
