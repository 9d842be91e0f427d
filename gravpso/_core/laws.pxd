"""Density laws: the contrast at a depth below the ground."""
from libc.math cimport INFINITY, fabs

from gravpso._core.vecmath cimport exp

cdef enum:
    PARABOLIC = 0    # values: surface, beta
    EXPONENTIAL = 1  # values: surface, decay, deep
    POLYNOMIAL = 2   # values: coefficients, lowest power first
    TABULATED = 3    # values: the depths, then as many contrasts


cdef struct Law:
    int kind
    Py_ssize_t size
    const double* values


cdef inline Py_ssize_t rows_above(const Law* law, double depth) noexcept nogil:
    """How many of a table's depths are at or above `depth`."""
    cdef Py_ssize_t low = 0, high = law.size // 2, middle
    while low < high:
        middle = (low + high) // 2
        if law.values[middle] <= depth:
            low = middle + 1
        else:
            high = middle
    return low


cdef inline double interpolated(const Law* law, double depth) noexcept nogil:
    cdef Py_ssize_t rows = law.size // 2, row = rows_above(law, depth)
    cdef const double* depths = law.values
    cdef const double* contrasts = law.values + rows
    if row == 0 or row == rows:
        return contrasts[0 if row == 0 else rows - 1]
    return contrasts[row - 1] + (contrasts[row] - contrasts[row - 1]) * (
        (depth - depths[row - 1]) / (depths[row] - depths[row - 1])
    )


cdef inline void contrasts_at(
    const Law* law, Py_ssize_t count, const double* depth, double* out
) noexcept nogil:
    cdef const double* values = law.values
    cdef Py_ssize_t i, power
    if law.kind == PARABOLIC:
        for i in range(count):
            out[i] = values[0] / (1.0 + values[1] * depth[i]) ** 2
    elif law.kind == EXPONENTIAL:
        for i in range(count):
            out[i] = values[2] + (values[0] - values[2]) * exp(-values[1] * depth[i])
    elif law.kind == POLYNOMIAL:
        for i in range(count):
            out[i] = 0.0
            for power in range(law.size - 1, -1, -1):
                out[i] = out[i] * depth[i] + values[power]
    else:
        for i in range(count):
            out[i] = interpolated(law, depth[i])


cdef inline double smooth_until(
    const Law* law, double depth, double top, double base
) noexcept nogil:
    """How far down from `depth` one Gauss panel can follow the law, in a prism `top` to `base`."""
    cdef double rate
    cdef Py_ssize_t row
    if law.kind == PARABOLIC and law.values[1] != 0.0:
        rate = law.values[1] / (1.0 + law.values[1] * depth)
        return depth + (0.8 / rate if rate > 0.0 else -0.4 / rate)
    if law.kind == EXPONENTIAL and law.values[1] != 0.0:
        # Past e^-40 the varying part is below rounding.
        if law.values[1] * (depth - top) < 40.0:
            return depth + 2.0 / fabs(law.values[1])
    if law.kind == POLYNOMIAL and law.size > 3:
        return depth + 3.0 * (base - top) / law.size
    if law.kind == TABULATED:
        row = rows_above(law, depth)
        if row < law.size // 2:
            return law.values[row]
    return INFINITY
