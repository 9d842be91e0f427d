"""A result as a table that a geophysicist can read."""

from __future__ import annotations

import textwrap
from collections.abc import Collection, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gravpso._base import Array, InputError
from gravpso.models.basin import Basin
from gravpso.models.basin3d import Basin3D
from gravpso.models.body import BodyPart
from gravpso.models.regional import Regional

if TYPE_CHECKING:
    from gravpso.inversion.result import Result

MOST_PRISMS_LISTED = 25
# Printing stays quick: past this many stations it leaves the intervals to be asked for.
MOST_STATIONS_SAMPLED = 5000


def aligned(rows: Sequence[Sequence[str]], numeric: Sequence[int]) -> list[str]:
    """Rows as lines of a table; the `numeric` columns are set to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  " + "  ".join(
            cell.rjust(width) if index in numeric else cell.ljust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]  # fmt: skip


def _figure(value: float) -> str:
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e8 else f"{value + 0.0:.5g}"


def shown_interval(result: Result, name: str) -> tuple[Array, Array] | None:
    """The 90% interval for tables and figures, unless it is slow or cannot be had."""
    if len(result.data) > MOST_STATIONS_SAMPLED:
        return None
    try:
        low, high = result.interval(name)
    except InputError:
        return None
    return np.ravel(low), np.ravel(high)


class Entry(NamedTuple):
    """One number or word of a result. `interval` is empty if it has none."""

    label: str
    value: float | str
    unit: str
    interval: list[float]
    status: str


def entries(
    result: Result, skipped: str | None, unbounded: Collection[str] = ()
) -> Iterator[Entry]:
    """The parameters but `skipped`, then the derived values. The `unbounded` get no interval."""
    problem = result._problem
    freedom = problem._unpack(problem._widest[1] - problem._widest[0])
    for name, value in {**result.parameters, **result.derived}.items():
        if name == skipped:
            continue
        status = "derived" if name not in freedom else "fitted" if freedom[name].any() else "fixed"
        ends = None if status == "fixed" or name in unbounded else shown_interval(result, name)
        status = "unresolved" if name in result.unresolved else status
        for index, one in enumerate(np.ravel(value).tolist()):
            label = f"{name}[{index}]" if np.ndim(value) else name
            interval = [float(end[index]) for end in ends or ()]
            yield Entry(label, one, problem._unit(label), interval, status)


def _value_rows(result: Result, skipped: str) -> list[list[str]]:
    # Only the ranges bound either of a pair.
    paired = [p + name for p, part, _ in result._problem._each() for name in part.free_pair()]
    return [
        [
            entry.label,
            entry.value if isinstance(entry.value, str) else _figure(entry.value),
            entry.unit,
            " to ".join(map(_figure, entry.interval)),
            "" if entry.status == "fitted" else entry.status,
        ]
        for entry in entries(result, skipped, paired)
    ]


def _profile_lines(result: Result, basin: Basin, name: str) -> list[str]:
    x, depth, ends = basin._centres(), basin.depth, shown_interval(result, name)
    shown = np.linspace(0, len(x) - 1, min(len(x), MOST_PRISMS_LISTED)).round().astype(int)
    deepest, digits = int(np.argmax(depth)), int(np.clip(3 - np.log10(depth.max() + 1e-9), 0, 6))
    rows = [["x (m)", "depth (m)", "90% band (m)" if ends else ""]]
    for prism in np.union1d(shown, [deepest]):
        band = " to ".join(f"{end[prism]:.{digits}f}" for end in ends or ())
        rows.append([_figure(float(x[prism])), f"{depth[prism]:.{digits}f}", band])
    listed = f" ({len(rows) - 1} listed)" if len(rows) <= len(x) else ""
    return [
        f"{len(x)} prisms{listed}; deepest {depth[deepest]:.{digits}f} m "
        f"at x = {_figure(float(x[deepest]))} m",
        *aligned(rows, (0, 1, 2)),
    ]


def _grid_lines(basin: Basin3D) -> list[str]:
    (easting, northing), depth = basin._centres(), basin.depth
    row, column = np.unravel_index(np.argmax(depth), depth.shape)
    volume = depth.mean() * basin._extent().prod()
    return [
        f"{len(northing)} × {len(easting)} cells (northing × easting); "
        f"mean depth {_figure(depth.mean())} m, volume {volume / 1e9:.4g} km³",
        f"deepest {_figure(depth.max())} m at easting {_figure(easting[column])} m, "
        f"northing {_figure(northing[row])} m",
    ]


def _advice(result: Result) -> list[str]:
    notes, left = [], list(result.unresolved)
    for prefix, part, slots in result._problem._each():
        pair = [prefix + name for name in part.free_pair()]
        if pair and isinstance(part, BodyPart):
            own = result._values[slots]
            power = int(part.model._size_power(part.unpack(own)))
            product = f"density × {part.names[3]}{' ²³'[power - 1].strip()}"
            known = (
                f"{product} = {_figure(own[0] * own[3] ** power)} kg{('/m²', '/m', '')[power - 1]}"
            )
            if power == 1:
                known = f"the mass under each square metre, {known}"
            if prefix + "mass" in result.derived:
                mass = prefix + "mass"
                known = f"the mass, {_figure(result.derived[mass])} {result._problem._unit(mass)}"
            notes.append(
                f"gravity gives only {known}, and not {pair[1]} and {pair[0]} apart; the pair "
                "shown is one of many. Fix either one to get the other"
            )
            left = [name for name in left if name not in pair]
    if left and not result._problem._basin:
        notes.append(f"the data hardly constrain {', '.join(left)}: fix one, or add stations")
    return notes


def report(result: Result) -> str:
    settings, members = result.settings, result.model._members()
    method = getattr(settings["method"], "preset", settings["method"])
    runs = f", {settings['estimate']} of {len(result.runs)} runs" if len(result.runs) > 1 else ""
    source = f"{result.data.name}, " if result.data.name else ""
    fit = f"residual {result.rms:.3g} mGal rms; misfit ({settings['misfit']}) {result.misfit:.4g}"
    if settings["estimate"] == "mode":
        fit += f" (best run {result.runs.misfit.min():.4g})"
    if result.smoothing is not None:
        fit += f"; {'blocky ' * settings['blocky']}smoothing {result.smoothing:.3g}"
    lines = [
        f"{' + '.join(type(member).__name__ for member in members)} fitted to {source}"
        f"{len(result.data)} stations by {method}{runs} (seed {result.seed})",
        fit,
        "",
    ]
    skipped, notes = "", _advice(result)
    for prefix, member in result._members().items():
        if isinstance(member, Basin):
            lines += _profile_lines(result, member, skipped := prefix + "depth")
        elif isinstance(member, Basin3D):
            lines, skipped = lines + _grid_lines(member), prefix + "depth"
        elif isinstance(member, Regional) and np.any(member.origin):
            notes.append(f"the regional's powers are of distance from {member.origin} m")
        ground = getattr(member, "ground", 0.0)
        if np.any(ground):
            level = "the stations' heights" if np.ndim(ground) else f"a height of {ground:.6g} m"
            notes.append(f"depths are measured down from {level}")
    if rows := _value_rows(result, skipped):
        lines += [""] * bool(skipped)
        lines += aligned([["parameter", "value", "unit", "90% interval", ""], *rows], (1,))
    remarks = [f"Note: {note}." for note in dict.fromkeys(notes)]
    remarks += [f"Warning: {warning}." for warning in result.warnings]
    lines += [""] * bool(remarks) + [textwrap.fill(r, 96, subsequent_indent="  ") for r in remarks]
    return "\n".join(lines)
