"""A gravity inversion as a `Cost`, and its misfits for Python."""
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from cpython.pycapsule cimport PyCapsule_GetPointer, PyCapsule_New
from libc.math cimport fabs
from libc.stdlib cimport free

from gravpso._core.amplitudes cimport solve_amplitudes
from gravpso._core.cost cimport BATCH, Batch, Cost
from gravpso._core.evaluation cimport score
from gravpso._core.goal cimport Goal, Term, Work, carve
from gravpso._core.job cimport MOST_PARAMETERS, SLOPES, Job, Kernel
from gravpso._core.misfit cimport Misfit, add_stations, finish, reweighting
from gravpso._core.table cimport ROWS, Table
from gravpso._core.workspace cimport allocate, padded


cdef int evaluate(const void* context, const Batch* batch) noexcept nogil:
    cdef const Goal* goal = <const Goal*>context
    cdef Work work = carve(goal, batch.scratch)
    if goal.solved and solve_amplitudes(goal, batch, &work, NULL):
        return 1
    return score(goal, batch, &work)


cdef void linearise(
    const void* context, const double* point, double* normal, double* descent, double* scratch
) noexcept nogil:
    cdef const Goal* goal = <const Goal*>context
    cdef Py_ssize_t size = goal.size, chunk, first, rows, row, t, a, b, coordinate
    cdef double[MOST_PARAMETERS] parameters
    cdef double[ROWS * MOST_PARAMETERS] slopes
    cdef double[ROWS] residual
    cdef double* jacobian = scratch
    cdef double weight
    cdef const Term* term
    cdef Job job
    for a in range(size):
        descent[a] = 0.0
        for b in range(size):
            normal[a * size + b] = 0.0
    for chunk in range(padded(goal.misfit.stations) // ROWS):
        first = chunk * ROWS
        rows = min(<Py_ssize_t>ROWS, goal.misfit.stations - first)
        for row in range(rows):
            residual[row] = goal.misfit.observed[first + row]
        for t in range(goal.terms):
            term = goal.term + t
            for a in range(term.size):
                coordinate = goal.coordinate[term.first_slot + a]
                parameters[a] = (
                    goal.fixed[term.first_slot + a] if coordinate < 0 else point[coordinate]
                )
            job = Job(SLOPES, False, rows, term.x + first, term.lift + first, 1,
                      &parameters[0], NULL, &slopes[0])
            term.kernel(&job)
            for row in range(rows):
                residual[row] -= parameters[0] * slopes[row * MOST_PARAMETERS]
                for a in range(term.size):
                    coordinate = goal.coordinate[term.first_slot + a]
                    if coordinate >= 0:
                        jacobian[row * size + coordinate] = slopes[row * MOST_PARAMETERS + a]
        for row in range(rows):
            weight = goal.misfit.weight[first + row]
            weight *= weight * reweighting(&goal.misfit, weight * residual[row])
            for a in range(size):
                descent[a] += weight * jacobian[row * size + a] * residual[row]
                for b in range(a + 1):
                    normal[a * size + b] += (
                        weight * jacobian[row * size + a] * jacobian[row * size + b]
                    )


cdef Misfit misfit_of(
    int kind, const double[::1] observed, const double[::1] weight, double knee
) noexcept:
    cdef double mass = 0.0
    cdef Py_ssize_t i
    for i in range(observed.shape[0]):
        mass += fabs(weight[i] * observed[i])
    return Misfit(kind, observed.shape[0], &observed[0], &weight[0], knee, mass)


cdef class Objective:
    """The misfit of a sum of terms and at most one depth table. Threads may share it.

    A term is (kernel, size, first slot, x, lift, bounds if its amplitude is solved else None).
    """
    cdef Goal goal
    cdef Cost cost
    cdef Term* term
    cdef list owned

    def __cinit__(
        self, tuple misfit, const Py_ssize_t[::1] coordinate, const double[::1] fixed,
        Py_ssize_t size, list terms,
    ):
        cdef const double[::1] x, lift
        cdef Py_ssize_t t
        self.owned = [misfit, coordinate, fixed, terms]
        self.term = <Term*>PyMem_Malloc((len(terms) + 1) * sizeof(Term))
        if not self.term:
            raise MemoryError
        self.goal.misfit = misfit_of(misfit[0], misfit[1], misfit[2], misfit[3])
        self.goal.size, self.goal.terms, self.goal.term = size, len(terms), self.term
        self.goal.coordinate, self.goal.fixed = &coordinate[0], &fixed[0]
        for t in range(len(terms)):
            kernel, count, first_slot, x, lift, bounds = terms[t]
            low, high = bounds or (0.0, 0.0)
            self.term[t] = Term(<Kernel>PyCapsule_GetPointer(kernel, NULL), count, first_slot,
                                &x[0], &lift[0], bounds is not None, low, high)
            self.goal.solved += bounds is not None

    def __dealloc__(self):
        PyMem_Free(self.term)

    def set_table(
        self, Py_ssize_t depth_slot, const double[:, :, :, ::1] coefficients,
        const double[:, ::1] limits, const double[:, ::1] spans, const Py_ssize_t[:, ::1] guide,
    ):
        self.owned += [coefficients, limits, spans, guide]
        self.goal.depth_slot = depth_slot
        self.goal.table = Table(spans.shape[0], coefficients.shape[1], &coefficients[0, 0, 0, 0],
                                &limits[0, 0], &spans[0, 0], &guide[0, 0])

    def set_smoothing(self, const Py_ssize_t[:, ::1] prisms, const double[:, ::1] weights):
        self.owned += [prisms, weights]
        self.goal.bends = prisms.shape[0]
        self.goal.bend_prisms, self.goal.bend_weights = &prisms[0, 0], &weights[0, 0]

    def capsule(self):
        cdef Py_ssize_t work = <size_t>carve(&self.goal, <double*>64).end // sizeof(double)
        self.cost = Cost(
            &self.goal, self.goal.size, max(work, ROWS * self.goal.size), evaluate, linearise
        )
        return PyCapsule_New(&self.cost, NULL, NULL)

    def draw_amplitudes(
        self, double[:, ::1] points, const double[:, ::1] jitter, const unsigned char[::1] stop
    ):
        """Replace the solved rows of points[coordinate, model] by draws; see `solve_amplitudes`."""
        cdef Py_ssize_t count = points.shape[1], block
        cdef void* memory
        cdef Batch batch = Batch(0, count, NULL, NULL, NULL, NULL, &stop[0])
        self.capsule()
        batch.scratch = allocate(self.cost.scratch, &memory)
        if not memory:
            raise MemoryError
        cdef Work work = carve(&self.goal, batch.scratch)
        with nogil:
            for block in range((count + BATCH - 1) // BATCH):
                batch.position = &points[0, block * BATCH]
                batch.count = min(<Py_ssize_t>BATCH, count - block * BATCH)
                solve_amplitudes(&self.goal, &batch, &work, &jitter[0, block * BATCH])
        free(memory)


def misfits(tuple misfit, const double[:, ::1] predicted, double[:, ::1] out):
    """Fill out[0, model] from predicted[station, model]; both rows of `out` start at zero."""
    cdef Misfit kind = misfit_of(misfit[0], misfit[1], misfit[2], misfit[3])
    cdef Py_ssize_t models = predicted.shape[1], i
    if not models:
        return
    with nogil:
        add_stations(&kind, 0, padded(kind.stations), &predicted[0, 0], models, models, &out[0, 0],
                     &out[1, 0])
        for i in range(models):
            out[0, i] = finish(&kind, out[0, i], out[1, i])


def reweightings(tuple misfit, const double[::1] residual, double[::1] out):
    """Each station's factor in iteratively reweighted least squares."""
    cdef Misfit kind = misfit_of(misfit[0], misfit[1], misfit[2], misfit[3])
    cdef Py_ssize_t i
    for i in range(kind.stations):
        out[i] = reweighting(&kind, kind.weight[i] * residual[i])
