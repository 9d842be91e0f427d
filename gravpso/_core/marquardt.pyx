"""Levenberg–Marquardt within bounds, on any `Cost` that can be linearised."""
from libc.math cimport INFINITY, sqrt
from libc.stdlib cimport free
from libc.string cimport memcpy

from gravpso._core.cost cimport Batch, Cost, cost_of
from gravpso._core.vecmath cimport clamp, larger
from gravpso._core.workspace cimport allocate, padded, take

# One vector holds this many models, so that many trial steps cost no more than one.
cdef enum:
    TRIALS = 8
    DAMPINGS = 5

# The first trials differ in damping; the rest stretch the least damped step.
cdef double[DAMPINGS] DAMPING_FACTORS = [1e3, 30.0, 1.0, 0.1, 3e-3]
cdef double[TRIALS] STRETCHES = [1.0, 1.0, 1.0, 1.0, 1.0, 0.4, 2.0, 5.0]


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


cdef bint propose(Step* step, const double* point, double damping) noexcept nogil:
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
    return True


cdef void fill_trials(Step* step, const double* point, double damping, double* out) noexcept nogil:
    cdef Py_ssize_t a, k
    cdef bint solvable = False
    for k in range(TRIALS):
        if k < DAMPINGS:
            solvable = propose(step, point, damping * DAMPING_FACTORS[k])
        for a in range(step.size):
            out[a * TRIALS + k] = clamp(
                point[a] + (STRETCHES[k] * step.change[a] if solvable else 0.0),
                step.low[a], step.high[a],
            )


cdef Py_ssize_t descend(
    const Cost* cost, Step* step, Batch* batch, double* row, Py_ssize_t iterations,
    double tolerance, double* history,
) noexcept nogil:
    """Improve `row` (a cost, then a point) in place; return the number of steps taken."""
    cdef Py_ssize_t n = cost.size, slow = 0, done, best, a, k
    cdef double* point = row + 1
    cdef double damping = 1e-3, lowest
    batch.count = 1
    for a in range(n):
        batch.position[a * TRIALS] = point[a]
    if cost.evaluate(cost.context, batch) or not batch.cost[0] < INFINITY:
        row[0] = INFINITY
        return 0
    row[0], batch.count = batch.cost[0], TRIALS
    for a in range(n):
        point[a] = batch.position[a * TRIALS]
    for done in range(iterations):
        cost.linearise(cost.context, point, step.normal, step.descent, batch.scratch)
        for a in range(n):
            # Moré's running maximum, let down slowly, since sensitivities span many decades.
            step.scale[a] = larger(step.normal[a * n + a], 0.5 * step.scale[a] if done else 0.0)
        best, lowest = -1, row[0]
        while best < 0:
            if damping > 1e8:
                return done
            fill_trials(step, point, damping, batch.position)
            if cost.evaluate(cost.context, batch):
                return done
            for k in range(TRIALS):
                if batch.cost[k] < lowest:
                    best, lowest = k, batch.cost[k]
            damping *= 1e6 if best < 0 else DAMPING_FACTORS[min(best, DAMPINGS - 1)]
        damping = clamp(damping, 1e-13, 1e6)
        slow = slow + 1 if row[0] - lowest < tolerance * row[0] else 0
        row[0] = lowest
        for a in range(n):
            point[a] = batch.position[a * TRIALS + best]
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
    cdef double[TRIALS] values
    cdef double* log = NULL if history is None else &history[0, 0]
    cdef void* memory
    cdef double* cursor = allocate(
        2 * padded(n * n) + (3 + TRIALS) * padded(n) + cost.scratch, &memory
    )
    if not memory:
        raise MemoryError
    cdef Step step = Step(n, &low[0], &high[0], &solved[0], take(&cursor, n * n), take(&cursor, n),
                          take(&cursor, n), take(&cursor, n * n), take(&cursor, n))
    cdef double* trials = take(&cursor, TRIALS * n)
    cdef Batch batch = Batch(TRIALS, TRIALS, trials, NULL, &values[0], cursor, &stop[0])
    with nogil:
        for row in range(rows.shape[0]):
            steps = descend(cost, &step, &batch, &rows[row, 0], iterations, tolerance, log)
    free(memory)
    return steps


def substitute(const double[:, ::1] lower, double[::1] right):
    """Solve lower·lowerᵀ·x = right in place; numpy has a Cholesky factor but no use for it."""
    cdef Py_ssize_t n = right.shape[0], a, k
    cdef double total
    with nogil:
        for a in range(n):
            total = right[a]
            for k in range(a):
                total -= lower[a, k] * right[k]
            right[a] = total / lower[a, a]
        for a in range(n - 1, -1, -1):
            right[a] = total = right[a] / lower[a, a]
            for k in range(a):
                right[k] -= lower[a, k] * total
