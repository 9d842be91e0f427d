"""How the compiled objective calls a body's kernel."""

cdef enum:
    MOST_PARAMETERS = 6
    # What a job asks for.
    ACROSS_STATIONS = 0  # one model:   out[station]
    ACROSS_MODELS = 1    # many models: out[station * stride + model]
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
    Py_ssize_t stride
    const double* parameters  # parameters[index * stride + model]; the first is a pure factor
    double* shapes            # SHAPE_SIZE rows, `stride` apart
    double* out


ctypedef void (*Kernel)(const Job* job) noexcept nogil
