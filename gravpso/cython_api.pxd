# gravpso's compiled kernels for other Cython packages, on the instruction set chosen at import.
#
# Units are metres, kg/m³, mGal and degrees; heights are up and depths are down from height 0.
# Arrays are contiguous. Nothing is checked, and `out[count]` is overwritten.

cdef void sphere_gravity(
    double depth, double radius, double density, double x0,
    Py_ssize_t count, const double* x, const double* height, double* out,
) noexcept nogil
cdef void horizontal_cylinder_gravity(
    double depth, double radius, double density, double x0,
    Py_ssize_t count, const double* x, const double* height, double* out,
) noexcept nogil
cdef void vertical_cylinder_gravity(
    double depth, double radius, double density, double x0,
    Py_ssize_t count, const double* x, const double* height, double* out,
) noexcept nogil
cdef void finite_cylinder_gravity(
    double top, double bottom, double radius, double density, double x0,
    Py_ssize_t count, const double* x, const double* height, double* out,
) noexcept nogil
cdef void shape_factor_gravity(
    double peak, double depth, double q, double x0,
    Py_ssize_t count, const double* x, const double* height, double* out,
) noexcept nogil
cdef void shaped_body_gravity(
    double depth, double radius, double density, double q, double x0,
    Py_ssize_t count, const double* x, const double* height, double* out,
) noexcept nogil
cdef void fault_gravity(
    double thickness, double depth_left, double depth_right, double dip, double density, double x0,
    Py_ssize_t count, const double* x, const double* height, double* out,
) noexcept nogil

# `sides` has a row for each prism: west, east, south, north, and the heights of bottom and top.
cdef void prism_gravity(
    Py_ssize_t prisms, const double* sides, const double* density,
    Py_ssize_t count, const double* easting, const double* northing, const double* height,
    double* out,
) noexcept nogil
# The contrast is surface³/(surface − alpha·depth)². South and north may be −inf and inf.
cdef void parabolic_prism_gravity(
    Py_ssize_t prisms, const double* sides, double surface, double alpha,
    Py_ssize_t count, const double* easting, const double* northing, const double* height,
    double* out,
) noexcept nogil

# One update of `position` and `velocity`. They, `best`, `r1` and `r2` are [particles][size];
# the rest are [size]. A particle stopped by a bound turns back at half speed.
cdef void swarm_step(
    Py_ssize_t particles, Py_ssize_t size, double* position, double* velocity, const double* best,
    const double* leader, const double* r1, const double* r2, double inertia, double cognitive,
    double social, const double* speed_limit, const double* low, const double* high,
) noexcept nogil

# A whole run; `vmax` is a fraction of each range. Fills `best[size]` and returns its cost, which
# is infinite if no cost was finite, and NaN for unsound sizes or bounds or if memory ran out.
cdef double swarm_minimize(
    double (*objective)(int size, double* point, void* data) noexcept nogil,
    void* data, int size, const double* low, const double* high,
    Py_ssize_t particles, Py_ssize_t iterations, double inertia, double cognitive, double social,
    double vmax, unsigned long long seed, double* best,
) noexcept nogil
