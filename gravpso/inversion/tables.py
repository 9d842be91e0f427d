"""Depth tables: each prism's gravity at each station, as piecewise polynomials of its depth.

The derivative by depth is cheap and exact for any law, so it is what is fitted; the table is its
integral.
"""

from functools import cache

import numpy as np

from gravpso import _core
from gravpso._base import Array, Indices, check_limit
from gravpso.models.fill import FillPart

ROWS, TERMS, CELLS = _core.objective.TABLE_LAYOUT
# The error allowed in one piece, as a fraction of the anomaly's peak.
TOLERANCE = 1e-9
FIRST_PIECES = 8
MOST_SPLITS = 40


@cache
def _rule() -> tuple[Array, Array, Array]:
    """Gauss nodes on [0, 1]; from values there to the integral's coefficients, and to its error.

    There is one node more than the fit needs, and the Legendre term that it adds is left out.
    """
    legendre = np.polynomial.legendre
    nodes, weights = legendre.leggauss(TERMS)
    analysis = (
        legendre.legvander(nodes, TERMS - 1) * weights[:, None] * (np.arange(TERMS) + 0.5)
    ).T
    synthesis = np.zeros((TERMS, TERMS - 1))
    for degree in range(TERMS - 1):
        basis = np.polynomial.Legendre.basis(degree, domain=[0, 1])
        powers = basis.convert(kind=np.polynomial.Polynomial).integ().coef
        synthesis[: len(powers), degree] = powers
    return (nodes + 1) / 2, synthesis @ analysis[:-1], analysis[-1] / (2 * TERMS - 1)


def _first_pieces(part: FillPart, low: Array, high: Array) -> tuple[Indices, Array, Array]:
    cuts = low[:, None] + (high - low)[:, None] * np.linspace(0, 1, FIRST_PIECES + 1)
    kinks = part.law._kinks()
    if kinks.size:
        cuts = np.sort(np.hstack([cuts, np.clip(kinks, low[:, None], high[:, None])]), axis=1)
    width = np.diff(cuts, axis=1)
    needed = width > 0
    needed[:, -1] |= ~needed.any(axis=1)
    return np.nonzero(needed)[0], cuts[:, :-1][needed], width[needed]


def depth_table(
    part: FillPart, low: Array, high: Array, peak: float
) -> tuple[Array, Array, Array, Indices]:
    """The coefficients, limits, spans and guide of `_core/table.pxd`, for these depth bounds."""
    nodes, to_coefficients, to_error = _rule()
    stations = part.stations.shape[1]
    prism, start, width = _first_pieces(part, low, high)
    rounds: list[tuple[Indices, Array, Array, Array]] = []
    pieces = 0
    for splits in range(MOST_SPLITS + 1):
        size = 8 * TERMS * stations * (pieces + len(prism))
        check_limit("bytes in a depth table", size, 'Use fewer stations or prisms, or "auto".')
        slopes = part.sheets(prism, start[:, None] + width[:, None] * nodes)
        rough = width * np.abs(to_error @ slopes).max(axis=1) > TOLERANCE * peak
        rough &= splits < MOST_SPLITS
        rounds.append((prism[~rough], start[~rough], width[~rough], slopes[~rough]))
        pieces += len(rounds[-1][0])
        if not rough.any():
            break
        prism, width = np.repeat(prism[rough], 2), np.repeat(width[rough] / 2, 2)
        start = np.repeat(start[rough], 2) + width * (np.arange(len(prism)) % 2)
    prism, start, width, slopes = (np.concatenate(column) for column in zip(*rounds, strict=True))
    order = np.lexsort((start, prism))
    prism, start, width = prism[order], start[order], width[order]
    coefficients = to_coefficients @ slopes[order]
    first = np.searchsorted(prism, np.arange(len(low)))
    gains = width[:, None] * coefficients.sum(axis=1)
    before = np.cumsum(gains, axis=0) - gains
    # All prisms at their least depths are counted once, with the first.
    coefficients *= (np.where(width > 0, width, 1)[:, None] ** (1.0 - np.arange(TERMS)))[..., None]
    coefficients[:, 0] = before - before[first][prism]
    coefficients[prism == 0, 0] += part.predict(low[None])[0]
    return _chunked(coefficients), *_lookup(prism, start, first, low, high)


def _chunked(coefficients: Array) -> Array:
    """As [chunk, piece, power, station], on a cache-line boundary."""
    pieces, _, stations = coefficients.shape
    chunks = -(-stations // ROWS)
    memory = np.zeros(chunks * pieces * TERMS * ROWS + 8)
    skip = -memory.ctypes.data % 64 // 8
    table = memory[skip : skip + len(memory) - 8].reshape(chunks, pieces, TERMS, ROWS)
    for chunk, rows in enumerate(table):
        some = coefficients[..., chunk * ROWS : (chunk + 1) * ROWS]
        rows[..., : some.shape[-1]] = some
    return table


def _lookup(
    prism: Indices, start: Array, first: Indices, low: Array, high: Array
) -> tuple[Array, Array, Indices]:
    end = np.append(start[1:], np.inf)
    end[first[1:] - 1] = np.inf
    density = CELLS / np.where(high > low, high - low, 1)
    # A hair's breadth keeps a piece that starts on a cell's boundary from missing it by rounding.
    cell = prism * (CELLS + 1) + np.ceil((start - low[prism]) * density[prism] - 1e-9)
    wanted = np.arange(len(low))[:, None] * (CELLS + 1) + np.arange(CELLS)
    guide = np.searchsorted(cell, wanted, side="right") - 1
    return np.stack([start, end], axis=1), np.stack([low, density], axis=1), guide
