"""Variable projection: each model's linear parameters by least squares, lanes across models."""
from libc.math cimport sqrt

from gravpso._core.cost cimport Batch
from gravpso._core.evaluation cimport load_shapes, run_term
from gravpso._core.goal cimport Goal, Term, Work
from gravpso._core.job cimport LANES
from gravpso._core.portable cimport Out, stopped
from gravpso._core.table cimport ROWS
from gravpso._core.vecmath cimport clamp, larger
from gravpso._core.workspace cimport padded


cdef inline double* entry(
    const Goal* goal, Work* work, Py_ssize_t row, Py_ssize_t column
) noexcept nogil:
    """Of the Gram matrix's lower triangle; row `goal.solved` is the right-hand side."""
    return work.gram + (row * goal.solved + column) * LANES


cdef inline void add_products(
    double factor, const double* a, const double* b, Py_ssize_t lanes, Out out
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(lanes):
        out[k] += factor * a[k] * b[k]


cdef inline void add_chunk(
    const Goal* goal, Work* work, Py_ssize_t first, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t rows = min(<Py_ssize_t>ROWS, goal.misfit.stations - first)
    cdef Py_ssize_t block = ROWS * LANES, column = 0, t, row, a, b, k
    cdef double* rest = work.predicted + goal.solved * block
    cdef double* at
    for row in range(rows):
        for k in range(lanes):
            rest[row * LANES + k] = -goal.misfit.observed[first + row]
    for t in range(goal.terms):
        if goal.term[t].solved:
            run_term(goal, work, t, first, lanes, False, work.predicted + column * block)
            column += 1
        else:
            run_term(goal, work, t, first, lanes, True, rest)
    for a in range(goal.solved + 1):
        for b in range(min(a + 1, goal.solved)):
            for row in range(rows):
                at = work.predicted + row * LANES
                add_products(goal.misfit.weight[first + row] ** 2, at + a * block, at + b * block,
                             lanes, entry(goal, work, a, b))


cdef inline void factorise(const Goal* goal, Work* work, Py_ssize_t lanes) noexcept nogil:
    """Cholesky in place. The floor on a pivot keeps twin terms from dividing by zero."""
    cdef Py_ssize_t row, column, inner, k
    cdef double* pivot
    cdef double* below
    for column in range(goal.solved):
        pivot = entry(goal, work, column, column)
        for k in range(lanes):
            work.limit[k] = 1e-13 * pivot[k] + 1e-300
        for row in range(column, goal.solved + 1):
            below = entry(goal, work, row, column)
            for inner in range(column):
                add_products(-1.0, entry(goal, work, row, inner), entry(goal, work, column, inner),
                             lanes, below)
            for k in range(lanes):
                below[k] = (
                    sqrt(larger(below[k], work.limit[k])) if row == column else below[k] / pivot[k]
                )


cdef inline int solve_amplitudes(
    const Goal* goal, const Batch* batch, Work* work, const double* jitter
) noexcept nogil:
    """Store the best linear parameters in `batch.position`, clamping them last term first.

    `jitter[term * stride + model]`, if normal deviates, makes them a draw from their uncertainty.
    """
    cdef Py_ssize_t lanes = padded(batch.count), column = goal.solved, chunk, t, row, k
    cdef const Term* term
    cdef double* value
    cdef double* pivot
    cdef double* out
    load_shapes(goal, batch, work, True)
    for row in range((goal.solved + 1) * goal.solved):
        for k in range(lanes):
            work.gram[row * LANES + k] = 0.0
    for chunk in range(padded(goal.misfit.stations) // ROWS):
        if stopped(batch.stop):
            return 1
        add_chunk(goal, work, chunk * ROWS, lanes)
    factorise(goal, work, lanes)
    for t in range(goal.terms - 1, -1, -1):
        term = goal.term + t
        if not term.solved:
            continue
        column -= 1
        value, pivot = entry(goal, work, goal.solved, column), entry(goal, work, column, column)
        for row in range(column + 1, goal.solved):
            add_products(1.0, entry(goal, work, row, column), entry(goal, work, goal.solved, row),
                         lanes, value)
        out = batch.position + goal.coordinate[term.first_slot] * batch.stride
        for k in range(batch.count):
            out[k] = value[k] = clamp(
                ((jitter[column * batch.stride + k] if jitter else 0.0) - value[k]) / pivot[k],
                term.low, term.high,
            )
    return 0
