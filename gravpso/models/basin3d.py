"""A basin under a map."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gravpso._base import Array, Indices, InputError, check_limit
from gravpso._checks import region_of, spacing_of
from gravpso.data.stations import Profile, Survey
from gravpso.models.farfield import grid_gravity
from gravpso.models.fill import GROUND, Fill, FillPart, Stencil, Well, fill_gravity
from gravpso.models.ranges import ends_of

# A spacing that comes from the stations gives at most about this many cells.
MOST_DERIVED_CELLS = 50_000
# An inversion past both limits, on cells and on station-cell pairs, takes far cells as blocks.
MOST_EXACT_CELLS, MOST_EXACT_PAIRS = 1000, 2e6


@dataclass(frozen=True, eq=False)
class Basin3D(Fill):
    """A grid of vertical prisms of sediment, northing × easting, from the south-west corner.

    Parameters
    ----------
    depth : array or Range, optional
        Of each cell's base, in metres. Left out, ranges come from the slab formula.
    density, wells, ground, density_sigma
        As for `Basin`; a well's x is (easting, northing).
    region : (west, east, south, north), optional
        The cells' outer boundary in metres. Left out, it covers the stations, and gridded
        stations lie at the cells' centres.
    spacing : float or (northing, easting), optional
        The cells' size in metres, adjusted to divide the region. Left out, it follows the shape
        of `depth` or the density of the stations.
    """

    _PARAMETERS = ("depth",)
    depth: Any = None
    density: Any = None
    region: Any = None
    spacing: Any = None
    wells: Iterable[Well] = ()
    ground: Any = None
    density_sigma: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.region is not None:
            self._set("region", tuple(region_of(self.region).tolist()))
        if self.spacing is not None:
            self._set("spacing", tuple(spacing_of(self.spacing).tolist()))
        if self.region and self.spacing:
            check_limit("cells in a grid", (self._extent() / self.spacing).prod())

    def gravity(self, x: Any, northing: Any = None, height: Any = 0.0) -> Array:  # type: ignore[override]
        """The anomaly in mGal at easting `x`, `northing` and `height`, all in metres.

        `x` may instead be the pair (easting, northing).
        """
        return self._map_gravity(x, northing, height)

    def _is_mapped(self) -> bool:
        return True

    def _placed(self, data: Profile | Survey, alone: bool) -> FillPart:
        if not isinstance(data, Survey):
            raise InputError("Basin3D needs a Survey: for a profile use Basin")
        return GridPart(self, data, alone)

    def _laid_out(self, stations: Array, inverting: bool) -> Basin3D:
        basin = self if self.region and self.spacing else self._gridded(stations)
        if inverting:
            check_limit("cells in an inversion", math.prod(basin._shape()), "Use a wider spacing.")
            basin = basin._with(spacing=tuple((basin._extent() / basin._shape()).tolist()))
        if inverting and self.ground is None:
            ground = stations[2, 0]
            if np.ptp(stations[2]):
                ground = basin._ground_under(stations)
            basin = basin._with(ground=ground)
        return basin

    def _gridded(self, stations: Array) -> Basin3D:
        """With the region and spacing that were left out. Pairs here are (northing, easting)."""
        least, most = stations[1::-1].min(axis=1), stations[1::-1].max(axis=1)
        if self.region is None and not (most > least).all():
            raise InputError("give a region: the stations lie on one line")
        shapes = [np.shape(end) for end in ends_of(self.depth) if np.ndim(end) == 2]
        if self.spacing:
            spacing = np.array(self.spacing)
        elif shapes and self.region:
            spacing = self._extent() / shapes[0]
        elif shapes:
            spacing = (most - least) / np.maximum(np.array(shapes[0]) - 1, 1)
        else:
            extent = self._extent() if self.region else most - least
            axes = Survey(stations[0], stations[1], stations[2])._axes()
            spacing = np.full(2, np.sqrt(extent.prod() / stations.shape[1]))
            if axes:
                spacing = np.array([np.diff(axis).mean() for axis in axes[::-1]])
            spacing *= max(1, np.sqrt((extent / spacing).prod() / MOST_DERIVED_CELLS))
        margin = (np.ceil((most - least) / spacing + 0.99) * spacing - (most - least)) / 2
        (south, west), (north, east) = least - margin, most + margin
        return self._reshaped(region=self.region or (west, east, south, north), spacing=spacing)

    def _extent(self) -> Array:
        west, east, south, north = self.region
        return np.array([north - south, east - west])

    def _shape(self) -> tuple[int, ...]:
        return tuple(max(round(count), 1) for count in (self._extent() / self.spacing).tolist())

    def _edges(self) -> tuple[Array, Array]:
        """Along easting, then along northing."""
        (west, east, south, north), (rows, columns) = self.region, self._shape()
        return np.linspace(west, east, columns + 1), np.linspace(south, north, rows + 1)

    def _centres(self) -> tuple[Array, Array]:
        east, north = ((edges[1:] + edges[:-1]) / 2 for edges in self._edges())
        return east, north

    def _outlines(self) -> Array:
        east, north = self._edges()
        outlines = np.zeros((*self._shape(), 6))
        outlines[..., 0], outlines[..., 1] = east[:-1], east[1:]
        outlines[..., 2], outlines[..., 3] = north[:-1, None], north[1:, None]
        outlines = outlines.reshape(-1, 6)
        outlines[:, 4] = self._each("ground", 0.0 if self.ground is None else self.ground)
        return outlines

    def _at_prisms(self, stations: Array, values: Array) -> Array:
        from scipy.spatial import KDTree

        centres = np.stack(np.meshgrid(*self._centres()), axis=-1).reshape(-1, 2)
        ranks = list(range(1, min(4, len(values)) + 1))
        distance, nearest = KDTree(stations[:2].T).query(centres, ranks)
        weight = 1 / (distance**2 + (1e-6 * min(self.spacing)) ** 2)
        return np.asarray((weight * values[nearest]).sum(axis=1) / weight.sum(axis=1))

    def _cell_coordinates(self, easting: Any, northing: Any) -> tuple[Array, Array]:
        """Rows and columns, counted in cells from the south-west corner."""
        rows, columns = np.array(self._shape()) / self._extent()
        return (northing - self.region[2]) * rows, (easting - self.region[0]) * columns

    def _cells_of(self, easting: Any, northing: Any) -> Indices:
        """Each place's cell, or −1 outside the region."""
        at, shape = np.array(self._cell_coordinates(easting, northing)).T, np.array(self._shape())
        inside = ((at >= 0) & (at <= shape + 1e-9)).all(axis=-1)
        return np.where(inside, np.clip(at, 0, shape - 1).astype(np.intp) @ [shape[1], 1], -1)

    def _prism_of(self, place: Any) -> int | None:
        cell = int(self._cells_of(*place))
        return None if cell < 0 else cell

    def _ground_under(self, stations: Array) -> Array:
        """Interpolated, but never above a station in the cell: fill over it would pull upward."""
        ground, cells = self._at_prisms(stations, stations[2]), self._cells_of(*stations[:2])
        np.minimum.at(ground, cells[cells >= 0], stations[2, cells >= 0])
        return ground.reshape(self._shape())

    def _stencil(self, order: int) -> Stencil:
        cells = np.arange(np.prod(self._shape())).reshape(self._shape())
        sides = self._extent() / self._shape()
        pattern = np.array([-1.0, 1.0, 0.0] if order == 1 else [1.0, -2.0, 1.0])
        prisms, weights = [], []
        for lines, side in zip((cells, cells.T), sides, strict=True):
            count = max(len(lines) - order, 0)
            shifted = [lines[min(shift, order) :][:count].ravel() for shift in range(3)]
            prisms.append(np.stack(shifted, axis=1))
            scale = (np.sqrt(sides.prod()) / side) ** order
            weights.append(np.tile(scale * pattern, (len(shifted[0]), 1)))
        flat = int(np.minimum(self._shape(), order).prod())
        return Stencil(np.concatenate(prisms), np.concatenate(weights), cells.size - flat)


class GridPart(FillPart):
    model: Basin3D

    def predict(self, rows: Array) -> Array:
        cells, stations = len(self.outlines), self.stations.shape[1]
        if cells <= MOST_EXACT_CELLS or cells * stations <= MOST_EXACT_PAIRS:
            return super().predict(rows)
        return np.array([self._far_field(depths) for depths in rows]).reshape(len(rows), stations)

    def _far_field(self, depths: Array) -> Array:
        def exact(stations: Array, cells: Indices) -> Array:
            gravity = fill_gravity(self.law, stations, self.outlines[cells], depths[None, cells], 1)
            return gravity[0, :]

        ground, grid = (a.reshape(self.model._shape()) for a in (self.outlines[:, GROUND], depths))
        edges = self.model._edges()
        return grid_gravity(self.law, self.stations, edges, ground, grid, exact, self.workers)
