"""How the compiled objective calls a body's kernel."""

cdef enum:
    MOST_PARAMETERS = 6
    LANES = 136  # a batch of models and a little more, so that rows fall in different cache sets
    # What a job asks for.
    ACROSS_STATIONS = 0  # one model:   out[station]
    ACROSS_MODELS = 1    # many models: out[station * LANES + model], in whole fours of stations
    SLOPES = 2           # one model:   out[station * MOST_PARAMETERS + parameter]
    SHAPES = 3           # fill `shapes` for ACROSS_MODELS, once for any number of stations
    SHAPE_SIZE = 5


cdef struct Job:
    int task
    bint add                  # add to `out` rather than overwrite it
    Py_ssize_t stations
    const double* x
    const double* lift        # station height above the ground
    Py_ssize_t models
    const double* parameters  # [index], or [index * LANES + model]; the first is a pure factor
    double* shapes            # SHAPE_SIZE rows, LANES apart
    double* out


ctypedef void (*Kernel)(const Job* job) noexcept nogil
