"""A basin's depth table: each prism's gravity at each station, as piecewise polynomials."""
from gravpso._core.portable cimport Out
from gravpso._core.vecmath cimport clamp

cdef enum:
    ROWS = 8    # stations to a chunk
    TERMS = 6   # coefficients of a piece
    CELLS = 64  # entries of a prism's guide


cdef struct Table:
    Py_ssize_t prisms
    Py_ssize_t pieces
    const double* coefficients  # [chunk][piece][power][station]
    const double* limits        # [piece]: start, end
    const double* spans         # [prism]: least depth, cells per metre
    const Py_ssize_t* guide     # [prism][cell]: the first piece that reaches into the cell


cdef struct Spot:
    Py_ssize_t offset
    double along


cdef inline Spot locate(const Table* table, Py_ssize_t prism, double depth) noexcept nogil:
    cdef const double* span = table.spans + 2 * prism
    cdef Py_ssize_t cell = <Py_ssize_t>clamp((depth - span[0]) * span[1], 0.0, CELLS - 1.0)
    cdef Py_ssize_t piece = table.guide[prism * CELLS + cell]
    # A prism's last piece ends at infinity.
    while depth > table.limits[2 * piece + 1]:
        piece += 1
    return Spot(piece * TERMS * ROWS, depth - table.limits[2 * piece])


cdef inline void sum_prisms(
    const Table* table, Py_ssize_t chunk, const Spot* spots, Out out
) noexcept nogil:
    """One model's gravity at the ROWS stations of a chunk."""
    cdef const double* start = table.coefficients + chunk * table.pieces * TERMS * ROWS
    cdef const double* c
    cdef double[ROWS] total
    cdef double t, value
    cdef Py_ssize_t prism, row, power
    for row in range(ROWS):
        total[row] = 0.0
    for prism in range(table.prisms):
        c, t = start + spots[prism].offset, spots[prism].along
        for row in range(ROWS):
            value = c[(TERMS - 1) * ROWS + row]
            for power in range(TERMS - 2, -1, -1):
                value = value * t + c[power * ROWS + row]
            total[row] += value
    for row in range(ROWS):
        out[row] = total[row]
