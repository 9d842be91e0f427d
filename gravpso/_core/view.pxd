"""One column as a block of stations sees it, and the gravity of a thin sheet of it.

Stations are rows of easting, northing and height. A column is a row of west, east, south, north,
ground height and the depth of its top; the depth of its base comes apart, as inversions move it.
"""
from libc.math cimport INFINITY, isinf, sqrt

from gravpso._core.portable cimport Out
from gravpso._core.rectangle cimport Span, mirrored, sheet_angle, strip_angle
from gravpso._core.vecmath cimport larger, smaller

cdef enum:
    BLOCK = 16  # stations that share their panels: few enough that most blocks are far away


cdef struct Column:
    double west
    double east
    double south
    double north
    double ground
    double top


cdef struct View:
    # One column from each station of a block; `lift` is the height above the column's ground.
    Py_ssize_t count
    bint endless
    double[BLOCK] x_near
    double[BLOCK] x_far
    double[BLOCK] y_near
    double[BLOCK] y_far
    double[BLOCK] lift


cdef inline void look(
    View* view, const Column* column, const double* easting, const double* northing,
    const double* height, Py_ssize_t count,
) noexcept nogil:
    cdef Column c = column[0]
    cdef Span x, y
    cdef Py_ssize_t i
    view.count = count
    view.endless = isinf(c.north)
    for i in range(count):
        x = mirrored(c.west - easting[i], c.east - easting[i])
        y = mirrored(c.south - northing[i], c.north - northing[i])
        view.x_near[i], view.x_far[i] = x.near, x.far
        view.y_near[i], view.y_far[i] = y.near, y.far
        view.lift[i] = height[i] - c.ground


cdef inline Span x_span(const View* view, Py_ssize_t i) noexcept nogil:
    return Span(view.x_near[i], view.x_far[i])


cdef inline Span y_span(const View* view, Py_ssize_t i) noexcept nogil:
    return Span(view.y_near[i], view.y_far[i])


cdef inline void add_sheet(const View* view, double depth, double weight, Out out) noexcept nogil:
    cdef Py_ssize_t i
    if view.endless:
        for i in range(view.count):
            out[i] += weight * strip_angle(x_span(view, i), depth + view.lift[i])
    else:
        for i in range(view.count):
            out[i] += weight * sheet_angle(x_span(view, i), y_span(view, i), depth + view.lift[i])


cdef inline double clearance(const View* view, Py_ssize_t i) noexcept nogil:
    """How far off the real axis Ω(depth) is singular, at the station's own level."""
    cdef double x = view.x_near[i], y = view.y_near[i]
    if x > 0.0 or y > 0.0:
        return larger(x, y)
    # An edge straight below the station adds nothing to Ω.
    return smaller(-x if x < 0.0 else view.x_far[i], -y if y < 0.0 else view.y_far[i])


cdef inline double panel_end(
    const View* view, double start, double wanted, double finest
) noexcept nogil:
    """How far towards `wanted` one polynomial can follow Ω: as far as a singularity is off."""
    cdef double shortest = INFINITY, jump = INFINITY, below
    cdef Py_ssize_t i
    for i in range(view.count):
        below = start + view.lift[i]
        shortest = smaller(
            (below * below + clearance(view, i) ** 2) * (0.25 if below < 0.0 else 1.0), shortest
        )
        # In the column or at its wall, Ω changes sign at the station's level: a panel ends there.
        if below < 0.0 and larger(view.x_near[i], view.y_near[i]) < 2.0 * finest:
            jump = smaller(-view.lift[i], jump)
    return smaller(smaller(start + larger(sqrt(shortest), finest), jump), wanted)
