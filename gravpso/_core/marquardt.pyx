"""Levenberg–Marquardt within bounds, on any `Cost` that can be linearised."""
from libc.math cimport INFINITY, sqrt
from libc.stdlib cimport free
from libc.string cimport memcpy

from gravpso._core.cost cimport Batch, Cost, cost_of
from gravpso._core.vecmath cimport clamp, larger
from gravpso._core.workspace cimport allocate, padded, take


cdef struct Step:
    Py_ssize_t size
    const double* low
    const double* high
    const unsigned char* solved  # the objective solves for these itself: they take no damping
    double* normal
    double* descent
    double* scale
    double* factor
    double* change


cdef bint propose(Step* step, const double* point, double damping, double* trial) noexcept nogil:
    """Solve the damped normal equations by Cholesky; coordinates pressed on a bound stay."""
    cdef Py_ssize_t n = step.size, a, b, k
    cdef double* lower = step.factor
    cdef double* change = step.change
    cdef double total
    cdef bint held
    for a in range(n):
        held = step.scale[a] == 0.0 or (
            point[a] <= step.low[a] and (step.solved[a] or step.descent[a] < 0.0)
            or point[a] >= step.high[a] and (step.solved[a] or step.descent[a] > 0.0)
        )
        for b in range(a + 1):
            total = step.normal[a * n + b]
            if a == b:
                total += (1e-15 if step.solved[a] else damping) * step.scale[a]
            for k in range(b):
                total -= lower[a * n + k] * lower[b * n + k]
            if a > b:
                lower[a * n + b] = 0.0 if held else total / lower[b * n + b]
            elif not (held or total > 0.0):
                return False
            else:
                lower[a * n + a] = INFINITY if held else sqrt(total)
        total = step.descent[a]
        for k in range(a):
            total -= lower[a * n + k] * change[k]
        change[a] = total / lower[a * n + a]
    for a in range(n - 1, -1, -1):
        for k in range(a + 1, n):
            change[a] -= lower[k * n + a] * change[k]
        change[a] /= lower[a * n + a]
        trial[a] = clamp(point[a] + change[a], step.low[a], step.high[a])
    return True


cdef Py_ssize_t descend(
    const Cost* cost, Step* step, Batch* batch, double* row, Py_ssize_t iterations,
    double tolerance, double* history,
) noexcept nogil:
    """Improve `row` (a cost, then a point) in place; return the number of steps taken."""
    cdef Py_ssize_t n = cost.size, slow = 0, done, a
    cdef double* point = row + 1
    cdef double damping = 1e-3, growth
    memcpy(batch.position, point, n * sizeof(double))
    if cost.evaluate(cost.context, batch) or not batch.cost[0] < INFINITY:
        row[0] = INFINITY
        return 0
    row[0] = batch.cost[0]
    memcpy(point, batch.position, n * sizeof(double))
    for done in range(iterations):
        cost.linearise(cost.context, point, step.normal, step.descent, batch.scratch)
        for a in range(n):
            # Moré's running maximum, let down slowly, since sensitivities span many decades.
            step.scale[a] = larger(step.normal[a * n + a], 0.5 * step.scale[a] if done else 0.0)
        growth = 2.0
        while True:
            if propose(step, point, damping, batch.position):
                if cost.evaluate(cost.context, batch):
                    return done
                if batch.cost[0] < row[0]:
                    break
            damping *= growth
            growth *= 2.0
            if damping > 1e10:
                return done
        damping = larger(damping / (5.0 if growth == 2.0 else 1.5), 1e-15)
        slow = slow + 1 if row[0] - batch.cost[0] < tolerance * row[0] else 0
        row[0] = batch.cost[0]
        memcpy(point, batch.position, n * sizeof(double))
        if history:
            memcpy(history + done * (n + 1), row, (n + 1) * sizeof(double))
        if slow == 3:
            return done + 1
    return iterations


def polish(
    objective, const double[::1] low, const double[::1] high, const unsigned char[::1] solved,
    double[:, ::1] rows, Py_ssize_t iterations, double tolerance, double[:, ::1] history,
    const unsigned char[::1] stop,
):
    """Descend from each of `rows` (a cost, then a point) in place.

    A descent ends after three steps that each gain less than `tolerance` of the cost. Returns the
    last row's number of steps, which `history` gets unless it is None.
    """
    cdef const Cost* cost = cost_of(objective)
    cdef Py_ssize_t n = cost.size, steps = 0, row
    cdef double value
    cdef double* log = NULL if history is None else &history[0, 0]
    cdef void* memory
    cdef double* cursor = allocate(2 * padded(n * n) + 4 * padded(n) + cost.scratch, &memory)
    if not memory:
        raise MemoryError
    cdef Step step = Step(n, &low[0], &high[0], &solved[0], take(&cursor, n * n), take(&cursor, n),
                          take(&cursor, n), take(&cursor, n * n), take(&cursor, n))
    cdef double* trial = take(&cursor, n)
    cdef Batch batch = Batch(1, 1, trial, NULL, &value, cursor, &stop[0])
    with nogil:
        for row in range(rows.shape[0]):
            steps = descend(cost, &step, &batch, &rows[row, 0], iterations, tolerance, log)
    free(memory)
    return steps
