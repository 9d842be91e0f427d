"""A gravity inversion's cost: the terms of a model, the data, and one thread's workspace."""
from gravpso._core.job cimport LANES, MOST_PARAMETERS, SHAPE_SIZE, Kernel
from gravpso._core.misfit cimport Misfit
from gravpso._core.table cimport ROWS, Spot, Table
from gravpso._core.workspace cimport take


cdef struct Term:
    Kernel kernel
    Py_ssize_t size
    Py_ssize_t first_slot
    const double* x
    const double* lift
    bint solved  # its first parameter comes from linear least squares, between `low` and `high`
    double low
    double high


cdef struct Goal:
    Misfit misfit
    Py_ssize_t size    # free coordinates
    Py_ssize_t terms
    Py_ssize_t solved
    const Term* term
    # Every parameter has a slot: a coordinate's index, or −1 and a fixed value.
    const Py_ssize_t* coordinate
    const double* fixed
    Table table
    Py_ssize_t depth_slot
    # Smoothing: rows of three prisms and their weights.
    Py_ssize_t bends
    const Py_ssize_t* bend_prisms
    const double* bend_weights


cdef struct Work:
    double* parameters
    double* shapes
    double* predicted
    double* apart
    double* together
    double* limit
    double* penalty
    double* gram
    Spot* spots
    double* end


cdef inline Work carve(const Goal* goal, double* cursor) noexcept nogil:
    cdef Work work
    work.parameters = take(&cursor, MOST_PARAMETERS * LANES)
    work.shapes = take(&cursor, goal.terms * SHAPE_SIZE * LANES)
    work.predicted = take(&cursor, (goal.solved + 1) * ROWS * LANES)
    work.apart = take(&cursor, LANES)
    work.together = take(&cursor, LANES)
    work.limit = take(&cursor, LANES)
    work.penalty = take(&cursor, LANES)
    work.gram = take(&cursor, (goal.solved + 1) * goal.solved * LANES)
    work.spots = <Spot*>take(&cursor, 2 * goal.table.prisms * LANES)
    work.end = cursor
    return work
