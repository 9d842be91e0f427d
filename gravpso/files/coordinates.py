"""Turns longitude and latitude into metres, and map positions into distance along a line."""

import numpy as np

from gravpso._base import Array, InputError, optional

# Stations that spread across their line by more than this share of its length are a map.
_WIDEST_LINE = 0.25


def could_be_degrees(east: Array, north: Array) -> bool:
    """Whether the values fit longitude and latitude, in either order."""
    smaller, larger = sorted(np.abs(axis[~np.isnan(axis)]).max(initial=0) for axis in (east, north))
    return bool(smaller <= 90 and larger <= 360)


def project(longitude: Array, latitude: Array) -> tuple[Array, Array, str]:
    """Easting, northing and a note: in the central UTM zone, if the stations lie near it."""
    if np.abs(latitude).max() > 90 or np.abs(longitude).max() > 360:
        raise InputError(
            "longitudes must lie within ±360 degrees and latitudes within ±90; "
            "are the columns swapped, or not in decimal degrees?"
        )
    centre = float(np.angle(np.exp(1j * np.radians(longitude)).mean(), deg=True))
    middle = float(latitude.mean())
    zone = int((centre + 180) // 6) % 60 + 1
    from_meridian = (longitude - (6 * zone - 183) + 180) % 360 - 180
    if np.abs(from_meridian).max() <= 4.5 and np.abs(latitude).max() <= 80:
        system = f"EPSG:{(32600 if middle >= 0 else 32700) + zone}"
        name = f"UTM zone {zone}{'N' if middle >= 0 else 'S'}"
    else:
        system = f"+proj=aeqd +lon_0={centre:.2f} +lat_0={middle:.2f} +datum=WGS84"
        name = "an azimuthal equidistant map"
    east, north = optional("pyproj", "files").Proj(system)(longitude.tolist(), latitude.tolist())
    note = f"projected longitude and latitude (taken as WGS 84) to {name} ({system})"
    return np.array(east), np.array(north), note


def along_line(easting: Array, northing: Array) -> tuple[Array, str]:
    """Distance along the best straight line, from the end nearer the first station; and a note."""
    points = np.array([easting - easting.mean(), northing - northing.mean()])
    normal, direction = np.linalg.eigh(points @ points.T)[1].T
    along, across = direction @ points, normal @ points
    if np.ptp(across) > _WIDEST_LINE * np.ptp(along):
        raise InputError(
            f"the stations cover a map of {np.ptp(along):,.0f} by {np.ptp(across):,.0f} m, not a "
            "line; read them with read_survey, then take a line with cut_profile"
        )
    if along[0] - along.min() > along.max() - along[0]:
        along, direction = -along, -direction
    azimuth = round(float(np.degrees(np.arctan2(*direction)))) % 360
    return along - along.min(), (
        f"x: distance along the best straight line, at azimuth {azimuth}°; "
        f"stations lie up to {np.abs(across).max():,.1f} m off it"
    )
