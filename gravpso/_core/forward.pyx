"""Calls a body's kernel on arrays."""
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport fabs

from gravpso._core.job cimport ACROSS_STATIONS, MOST_PARAMETERS, SLOPES, Job, Kernel

import numpy as np

SLOPE_COLUMNS = MOST_PARAMETERS

cdef object ndarray = np.ndarray, zeros = np.zeros, float64 = np.dtype(np.float64)

cdef enum:
    SHORT = 512


cdef bint add_body(
    Kernel kernel, const double* parameters, Py_ssize_t count, const double* x, const double* lift,
    double* out,
) noexcept nogil:
    """False if any value is singular or NaN."""
    cdef Job job = Job(ACROSS_STATIONS, True, count, x, lift, 1, parameters, NULL, out)
    cdef Py_ssize_t i
    kernel(&job)
    for i in range(count):
        # The vector maths saturates at a singular point: to 1e75 or more, not to infinity.
        if not fabs(out[i]) < 1e50:
            return False
    return True


def add_gravity(
    kernel, const double[:, ::1] parameters, const double[::1] x, const double[::1] lift,
    double[:, ::1] out,
):
    """Add g_z to out[model, station]. False if any value is singular or NaN."""
    cdef Kernel run = <Kernel>PyCapsule_GetPointer(kernel, NULL)
    cdef Py_ssize_t model
    cdef bint sound = True
    with nogil:
        for model in range(parameters.shape[0] if x.shape[0] else 0):
            sound &= add_body(
                run, &parameters[model, 0], x.shape[0], &x[0], &lift[0], &out[model, 0]
            )
    return sound


def level_gravity(kernel, tuple parameters, x, double lift):
    """g_z on a short, plain float64 array at one height, or None for all else, bad input too."""
    cdef double[MOST_PARAMETERS] values
    cdef double[SHORT] lifts
    cdef Py_buffer source, target
    cdef Py_ssize_t count, i
    cdef bint sound = fabs(lift) < 1e30
    if type(x) is not ndarray or x.dtype is not float64 or x.ndim != 1 or len(x) > SHORT:
        return None
    try:
        PyObject_GetBuffer(x, &source, PyBUF_C_CONTIGUOUS)
    except (BufferError, ValueError):
        return None
    try:
        count = len(x)
        for i in range(len(parameters)):
            values[i] = parameters[i]
        for i in range(count):
            lifts[i] = lift
            sound &= fabs((<double*>source.buf)[i]) < 1e30
        out = zeros(count)
        PyObject_GetBuffer(out, &target, PyBUF_WRITABLE)
        sound &= add_body(<Kernel>PyCapsule_GetPointer(kernel, NULL), values, count,
                          <double*>source.buf, lifts, <double*>target.buf)
        PyBuffer_Release(&target)
    finally:
        PyBuffer_Release(&source)
    return out if sound else None


def slopes(
    kernel, const double[::1] parameters, const double[::1] x, const double[::1] lift,
    double[:, ::1] out,
):
    """Fill out[station, parameter] with the exact derivatives."""
    cdef Kernel run = <Kernel>PyCapsule_GetPointer(kernel, NULL)
    if not x.shape[0]:
        return
    cdef Job job = Job(SLOPES, False, x.shape[0], &x[0], &lift[0], 1, &parameters[0], NULL,
                       &out[0, 0])
    with nogil:
        run(&job)
