"""Zeroed memory on cache-line boundaries, so that no vector load straddles two lines."""
from libc.stdlib cimport calloc


cdef inline Py_ssize_t padded(Py_ssize_t count) noexcept nogil:
    return (count + 7) // 8 * 8


cdef inline double* allocate(Py_ssize_t doubles, void** block) noexcept nogil:
    """NULL when memory runs out. The caller frees `block`."""
    block[0] = calloc(doubles + 8, sizeof(double))
    return <double*>((<size_t>block[0] + 63) // 64 * 64)


cdef inline double* take(double** cursor, Py_ssize_t doubles) noexcept nogil:
    cdef double* start = cursor[0]
    cursor[0] += padded(doubles)
    return start
