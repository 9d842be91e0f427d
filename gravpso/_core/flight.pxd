"""One run of a particle swarm. Arrays are [coordinate][particle], so lanes cross particles."""
from libc.math cimport INFINITY, exp, fabs, log
from libc.string cimport memcpy

from gravpso._core.cost cimport BATCH, Batch, Cost
from gravpso._core.portable cimport Out, Words, stopped
from gravpso._core.streams cimport (
    Stream,
    Word,
    advance,
    fraction,
    open_stream,
    substream,
    uniform,
)
from gravpso._core.vecmath cimport clamp, larger
from gravpso._core.workspace cimport padded, take


cdef struct Pull:
    double inertia
    double cognitive
    double social


cdef struct Plan:
    Py_ssize_t particles
    Py_ssize_t iterations
    Pull first
    Pull last
    double speed_limit   # a fraction of each range
    double tolerance
    Py_ssize_t patience  # iterations without progress before a gathered swarm scatters; 0: never
    const double* low
    const double* high
    const unsigned char* logarithmic  # scatter this coordinate evenly in its logarithm; or NULL
    const double* start               # the first particle's position; or NULL


cdef struct Record:
    double* history  # [iteration]: the best cost, then the best position; or NULL
    # A uniform sample of the visited points with a cost under the threshold, in rows as above.
    double* kept
    Py_ssize_t capacity
    double threshold
    Py_ssize_t seen


cdef struct Flock:
    Py_ssize_t size
    Py_ssize_t stride
    Py_ssize_t leader
    double* position
    double* velocity
    double* best
    double* cost
    double* best_cost
    double* ceiling
    Word* first
    Word* second
    double* scratch
    double* end


cdef struct Move:
    double position
    double velocity


cdef inline Flock gather(const Cost* cost, Py_ssize_t particles, double* cursor) noexcept nogil:
    cdef Flock flock
    flock.size, flock.stride, flock.leader = cost.size, padded(particles), 0
    flock.position = take(&cursor, flock.size * flock.stride)
    flock.velocity = take(&cursor, flock.size * flock.stride)
    flock.best = take(&cursor, flock.size * flock.stride)
    flock.cost = take(&cursor, flock.stride)
    flock.best_cost = take(&cursor, flock.stride)
    flock.ceiling = take(&cursor, flock.stride)
    flock.first = <Word*>take(&cursor, flock.stride)
    flock.second = <Word*>take(&cursor, flock.stride)
    flock.scratch = take(&cursor, cost.scratch)
    flock.end = cursor
    return flock


cdef inline Move moved(
    Pull pull, double position, double velocity, double best, double leader, double r1, double r2,
    double speed_limit, double low, double high,
) noexcept nogil:
    """The update. A particle stopped by a bound turns back at half speed.

    Left pressing on the bound, a swarm never finds an optimum just inside it.
    """
    cdef double speed = clamp(
        pull.inertia * velocity + pull.cognitive * r1 * (best - position)
        + pull.social * r2 * (leader - position),
        -speed_limit, speed_limit,
    )
    cdef double wanted = position + speed
    cdef double reached = clamp(wanted, low, high)
    return Move(reached, speed if reached == wanted else -0.5 * speed)


cdef inline void move_coordinate(
    Pull pull, Py_ssize_t count, Out position, Out velocity, const double* best, double leader,
    Words first, Words second, double speed_limit, double low, double high,
) noexcept nogil:
    cdef Move move
    cdef Word word
    cdef Py_ssize_t k
    for k in range(count):
        word = advance(first + k, second + k)
        move = moved(pull, position[k], velocity[k], best[k], leader, fraction(word),
                     fraction(word << 32), speed_limit, low, high)
        position[k], velocity[k] = move.position, move.velocity


cdef inline void scatter(const Plan* plan, Flock* flock, Py_ssize_t spared) noexcept nogil:
    """Place every particle at rest at random; all but `spared` forget their best."""
    cdef Py_ssize_t d, k, at
    cdef double low, high, share
    cdef bint logarithmic
    for d in range(flock.size):
        low, high = plan.low[d], plan.high[d]
        logarithmic = plan.logarithmic != NULL and plan.logarithmic[d] and low > 0.0
        for k in range(flock.stride):
            at = d * flock.stride + k
            share = fraction(advance(flock.first + k, flock.second + k))
            flock.position[at] = clamp(
                low * exp(share * log(high / low)) if logarithmic else low + share * (high - low),
                low, high,
            )
            flock.velocity[at] = 0.0
            if k != spared:
                flock.best[at], flock.best_cost[k] = flock.position[at], INFINITY


cdef inline bint has_gathered(const Plan* plan, const Flock* flock) noexcept nogil:
    """Whether the particles' bests are, on average, within a tenth of the range of the leader's."""
    cdef double total = 0.0
    cdef const double* best
    cdef Py_ssize_t d, k
    for d in range(flock.size):
        best = flock.best + d * flock.stride
        for k in range(plan.particles):
            total += fabs(best[k] - best[flock.leader]) / larger(plan.high[d] - plan.low[d], 1e-300)
    return total < 0.1 * flock.size * plan.particles


cdef inline void write_row(
    const Flock* flock, const double* costs, const double* positions, Py_ssize_t k, double* row
) noexcept nogil:
    cdef Py_ssize_t d
    row[0] = costs[k]
    for d in range(flock.size):
        row[1 + d] = positions[d * flock.stride + k]


cdef inline void keep_sample(
    const Plan* plan, const Flock* flock, Record* record, Stream* stream
) noexcept nogil:
    cdef Py_ssize_t k, place
    for k in range(plan.particles):
        if flock.cost[k] <= record.threshold:
            record.seen += 1
            place = record.seen - 1
            if place >= record.capacity:
                place = <Py_ssize_t>(uniform(stream) * record.seen)
            if place < record.capacity:
                write_row(flock, flock.cost, flock.position, k,
                          record.kept + place * (1 + flock.size))


cdef inline void remember(
    Py_ssize_t count, const double* cost, const double* best_cost, const double* value, Out best
) noexcept nogil:
    cdef double new, old
    cdef Py_ssize_t k
    for k in range(count):
        new, old = value[k], best[k]
        best[k] = new if cost[k] < best_cost[k] else old


cdef inline int assess(
    const Cost* cost, const Plan* plan, Flock* flock, double threshold, const unsigned char* stop
) noexcept nogil:
    """Evaluate every particle and update the bests. NaN and ±infinity rank last."""
    cdef Py_ssize_t count = flock.stride, first = 0, d, k
    cdef double* costs = flock.cost
    cdef double* best_cost = flock.best_cost
    cdef Batch batch
    for k in range(count):
        flock.ceiling[k] = larger(best_cost[k], threshold)
    while first < plan.particles:
        batch = Batch(min(<Py_ssize_t>BATCH, plan.particles - first), count, flock.position + first,
                      flock.ceiling + first, costs + first, flock.scratch, stop)
        if stopped(stop) or cost.evaluate(cost.context, &batch):
            return 1
        first += BATCH
    for k in range(plan.particles, count):
        costs[k] = INFINITY
    for k in range(count):
        costs[k] = costs[k] if costs[k] > -INFINITY else INFINITY
    for d in range(flock.size):
        remember(count, costs, best_cost, flock.position + d * count, flock.best + d * count)
    for k in range(count):
        best_cost[k] = costs[k] if costs[k] < best_cost[k] else best_cost[k]
    for k in range(plan.particles):
        if best_cost[k] < best_cost[flock.leader]:
            flock.leader = k
    return 0


cdef inline Py_ssize_t fly(
    const Cost* cost, const Plan* plan, Word seed, Flock* flock, Record* record, double* result,
    const unsigned char* stop,
) noexcept nogil:
    """Put the best cost and position in `result`; return the iterations made, or −1 if stopped."""
    cdef Stream stream = open_stream(substream(seed, 0))
    cdef Py_ssize_t count = flock.stride, stalled = 0, done, d, k
    cdef double threshold = record.threshold if record.capacity else -INFINITY
    cdef double before, share
    cdef Pull pull
    for k in range(count):
        flock.first[k], flock.second[k] = substream(seed, 2 * k + 1), substream(seed, 2 * k + 2)
    flock.leader, record.seen = 0, 0
    scatter(plan, flock, -1)
    if plan.start:
        for d in range(flock.size):
            flock.position[d * count] = flock.best[d * count] = plan.start[d]
    for done in range(plan.iterations + 1):
        before = flock.best_cost[flock.leader]
        if assess(cost, plan, flock, threshold, stop):
            return -1
        if record.capacity:
            keep_sample(plan, flock, record, &stream)
        write_row(flock, flock.best_cost, flock.best, flock.leader, result)
        if done and record.history:
            memcpy(record.history + (done - 1) * (1 + flock.size), result,
                   (1 + flock.size) * sizeof(double))
        if done == plan.iterations or (done and result[0] <= plan.tolerance):
            return done
        stalled = 0 if result[0] < before else stalled + 1
        # With nothing finite to follow, look elsewhere.
        if result[0] == INFINITY or (0 < plan.patience <= stalled and has_gathered(plan, flock)):
            scatter(plan, flock, flock.leader)
            stalled = 0
            continue
        share = <double>done / plan.iterations
        pull = Pull(plan.first.inertia + share * (plan.last.inertia - plan.first.inertia),
                    plan.first.cognitive + share * (plan.last.cognitive - plan.first.cognitive),
                    plan.first.social + share * (plan.last.social - plan.first.social))
        for d in range(flock.size):
            move_coordinate(
                pull, count, flock.position + d * count, flock.velocity + d * count,
                flock.best + d * count, result[1 + d], flock.first, flock.second,
                plan.speed_limit * (plan.high[d] - plan.low[d]), plan.low[d], plan.high[d],
            )
    return -1
