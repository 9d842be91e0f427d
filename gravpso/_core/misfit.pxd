"""The misfits, as running sums over stations for many models at once."""
from libc.math cimport INFINITY, fabs, sqrt

from gravpso._core.portable cimport Out
from gravpso._core.vecmath cimport larger, smaller

cdef enum:
    Q = 0
    L2 = 1
    L1 = 2
    HUBER = 3


cdef struct Misfit:
    int kind
    Py_ssize_t stations
    const double* observed
    const double* weight  # 1/sigma
    double knee           # where Huber turns linear, in weighted units
    double mass           # Σ|weight·observed|


cdef inline void add_station(
    const Misfit* misfit, Py_ssize_t station, const double* predicted, Py_ssize_t models,
    Out apart, Out together,
) noexcept nogil:
    cdef double observed = misfit.observed[station], weight = misfit.weight[station]
    cdef double knee = misfit.knee, error, core
    cdef Py_ssize_t k
    if misfit.kind == Q:
        for k in range(models):
            apart[k] += weight * fabs(observed - predicted[k])
            together[k] += weight * fabs(observed + predicted[k])
    elif misfit.kind == L2:
        for k in range(models):
            apart[k] += (weight * (observed - predicted[k])) ** 2
    elif misfit.kind == L1:
        for k in range(models):
            apart[k] += weight * fabs(observed - predicted[k])
    else:
        for k in range(models):
            error = weight * fabs(observed - predicted[k])
            core = smaller(error, knee)
            apart[k] += core * (2.0 * error - core)


cdef inline double finish(const Misfit* misfit, double apart, double together) noexcept nogil:
    if misfit.kind == Q:
        return 2.0 * apart / larger(apart + together, 1e-300)
    return apart / misfit.stations if misfit.kind == L1 else sqrt(apart / misfit.stations)


cdef inline double hopeless_past(const Misfit* misfit, double ceiling) noexcept nogil:
    """The running sum past which the misfit must end above `ceiling`."""
    if misfit.kind == Q:
        # Σ|o + c| ≤ 2Σ|o| + Σ|o − c|
        return ceiling * misfit.mass / (1.0 - ceiling) if ceiling < 1.0 else INFINITY
    return misfit.stations * (ceiling if misfit.kind == L1 else ceiling * ceiling)


cdef inline double reweighting(const Misfit* misfit, double error) noexcept nogil:
    """The factor on a squared weighted error that makes least squares descend this misfit."""
    if misfit.kind == L2:
        return 1.0
    if misfit.kind == HUBER:
        return misfit.knee / larger(fabs(error), misfit.knee)
    return 1.0 / larger(fabs(error), 1e-9 * misfit.mass / misfit.stations)
