"""The misfit of a batch of models, with vector lanes across the models."""
from libc.math cimport INFINITY, sqrt

from gravpso._core.cost cimport BATCH, Batch
from gravpso._core.goal cimport Goal, Term, Work
from gravpso._core.job cimport ACROSS_MODELS, LANES, SHAPE_SIZE, SHAPES, Job
from gravpso._core.misfit cimport add_stations, finish, hopeless_past
from gravpso._core.portable cimport stopped
from gravpso._core.table cimport ROWS, locate, sum_prisms
from gravpso._core.workspace cimport padded


cdef inline void load_shapes(
    const Goal* goal, const Batch* batch, Work* work, bint unit_amplitudes
) noexcept nogil:
    cdef Py_ssize_t lanes = padded(batch.count), t, index, slot, k
    cdef const Term* term
    cdef const double* source
    cdef double* row
    cdef double filler
    cdef Job job
    job.task, job.models, job.parameters = SHAPES, lanes, work.parameters
    for t in range(goal.terms):
        term = goal.term + t
        for index in range(term.size):
            slot, row = term.first_slot + index, work.parameters + index * LANES
            if index == 0 and term.solved and unit_amplitudes:
                source, filler = NULL, 1.0
            elif goal.coordinate[slot] < 0:
                source, filler = NULL, goal.fixed[slot]
            else:
                source = batch.position + goal.coordinate[slot] * batch.stride
                filler = source[0]
                for k in range(batch.count):
                    row[k] = source[k]
            for k in range(batch.count if source else 0, lanes):
                row[k] = filler
        job.shapes = work.shapes + t * SHAPE_SIZE * LANES
        term.kernel(&job)


cdef inline void run_term(
    const Goal* goal, Work* work, Py_ssize_t t, Py_ssize_t first, Py_ssize_t lanes, bint add,
    double* out,
) noexcept nogil:
    cdef const Term* term = goal.term + t
    cdef Job job = Job(
        ACROSS_MODELS, add, min(<Py_ssize_t>ROWS, goal.misfit.stations - first), term.x + first,
        term.lift + first, lanes, NULL, work.shapes + t * SHAPE_SIZE * LANES, out,
    )
    term.kernel(&job)


cdef inline const double* depths_of(
    const Goal* goal, const Batch* batch, Py_ssize_t prism, double* spare
) noexcept nogil:
    """One prism's depth in each model; `spare` holds them if it is fixed."""
    cdef Py_ssize_t slot = goal.depth_slot + prism, k
    if goal.coordinate[slot] >= 0:
        return batch.position + goal.coordinate[slot] * batch.stride
    for k in range(batch.count):
        spare[k] = goal.fixed[slot]
    return spare


cdef inline void load_depths(const Goal* goal, const Batch* batch, Work* work) noexcept nogil:
    cdef Py_ssize_t k, prism, row, member
    cdef double[3][BATCH] spare
    cdef const double* z[3]
    cdef const double* w
    for prism in range(goal.table.prisms):
        locate(&goal.table, prism, depths_of(goal, batch, prism, spare[0]), batch.count,
               work.spots + prism)
    for k in range(batch.count):
        work.penalty[k] = 0.0
    for row in range(goal.bends):
        w = goal.bend_weights + 3 * row
        for member in range(3):
            z[member] = depths_of(goal, batch, goal.bend_prisms[3 * row + member], spare[member])
        for k in range(batch.count):
            work.penalty[k] += (w[0] * z[0][k] + w[1] * z[1][k] + w[2] * z[2][k]) ** 2


cdef inline void run_table(
    const Goal* goal, Work* work, Py_ssize_t chunk, const Py_ssize_t* alive, Py_ssize_t count
) noexcept nogil:
    cdef double[ROWS] stations
    cdef Py_ssize_t k, row
    for k in range(count):
        sum_prisms(&goal.table, chunk, work.spots + alive[k] * goal.table.prisms, stations)
        for row in range(ROWS):
            work.predicted[row * LANES + k] = stations[row]
    for row in range(ROWS):
        for k in range(count, padded(count)):
            work.predicted[row * LANES + k] = 0.0


cdef inline Py_ssize_t drop_hopeless(
    const Goal* goal, Work* work, Py_ssize_t* alive, Py_ssize_t count
) noexcept nogil:
    """Close up the lanes over models that cannot get under their ceiling; return how many stay."""
    cdef Py_ssize_t[BATCH] lane
    cdef Py_ssize_t staying = 0, k, row
    cdef double* values
    for k in range(count):
        lane[staying] = k
        staying += not work.apart[k] > work.limit[k]
    if padded(staying) == padded(count):
        return count
    for k in range(staying):
        alive[k], work.limit[k] = alive[lane[k]], work.limit[lane[k]]
        work.apart[k], work.together[k] = work.apart[lane[k]], work.together[lane[k]]
    for row in range(goal.terms * SHAPE_SIZE):
        values = work.shapes + row * LANES
        for k in range(staying):
            values[k] = values[lane[k]]
    return staying


cdef inline int score(const Goal* goal, const Batch* batch, Work* work) noexcept nogil:
    cdef Py_ssize_t[BATCH] alive
    cdef Py_ssize_t count = batch.count, stations = goal.misfit.stations, review = 1
    cdef Py_ssize_t chunk, first, t, k
    cdef bint tabled = goal.table.prisms > 0
    load_shapes(goal, batch, work, False)
    if tabled:
        load_depths(goal, batch, work)
    for k in range(padded(count)):
        alive[k] = k
        work.apart[k] = work.together[k] = 0.0
    if batch.ceiling:
        for k in range(count):
            work.limit[k] = hopeless_past(&goal.misfit, batch.ceiling[k])
    for chunk in range(padded(stations) // ROWS):
        if chunk == review:
            review = min(2 * review, review + 1024)
            if stopped(batch.stop):
                return 1
            if batch.ceiling:
                count = drop_hopeless(goal, work, alive, count)
                if count == 0:
                    break
        first = chunk * ROWS
        if tabled:
            run_table(goal, work, chunk, alive, count)
        for t in range(goal.terms):
            run_term(goal, work, t, first, padded(count), tabled or t > 0, work.predicted)
        add_stations(&goal.misfit, first, first + ROWS, work.predicted, LANES, padded(count),
                     work.apart, work.together)
    for k in range(count):
        work.apart[k] = finish(&goal.misfit, work.apart[k], work.together[k])
    if goal.bends:
        for k in range(count):
            work.apart[k] = sqrt(work.apart[k] ** 2 + work.penalty[alive[k]])
    for k in range(batch.count):
        batch.cost[k] = INFINITY
    for k in range(count):
        batch.cost[alive[k]] = work.apart[k]
    return 0
