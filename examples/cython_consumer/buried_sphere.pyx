"""Finds a sphere with gravpso's kernel and swarm, never taking the GIL."""
from libc.math cimport isfinite

from gravpso.cython_api cimport sphere_gravity, swarm_minimize

import numpy as np


cdef struct Readings:
    Py_ssize_t count
    double density
    const double* x
    const double* height
    const double* observed
    double* predicted


cdef double misfit(int _size, double* point, void* data) noexcept nogil:
    cdef Readings* r = <Readings*>data
    cdef double total = 0.0
    cdef Py_ssize_t i
    sphere_gravity(point[0], point[1], r.density, point[2], r.count, r.x, r.height, r.predicted)
    for i in range(r.count):
        total += (r.observed[i] - r.predicted[i]) ** 2
    return total


def locate(const double[::1] x, const double[::1] gravity, double density, seed=0):
    """The depth, radius and x0 in metres that fit `gravity` (mGal), for a contrast in kg/m³."""
    if x.shape[0] != gravity.shape[0] or x.shape[0] < 3:
        raise ValueError("x and gravity must have one length, of 3 or more")
    cdef double[::1] height = np.zeros(len(x)), predicted = np.empty(len(x))
    cdef Readings readings = Readings(
        len(x), density, &x[0], &height[0], &gravity[0], &predicted[0]
    )
    cdef double length = np.ptp(x), cost
    cdef double[3] low = [0.01 * length, 0.0, np.min(x)]
    cdef double[3] high = [length, 0.5 * length, np.max(x)]
    cdef double[3] best
    cdef unsigned long long stream = seed
    with nogil:
        cost = swarm_minimize(
            misfit, &readings, 3, low, high, 60, 400, 0.7, 1.4, 1.4, 1.0, stream, best
        )
    if not isfinite(cost):
        raise ValueError("no sphere has a finite misfit")
    return tuple(best)
