"""The kernels of the simple bodies, the fault and a regional's terms.

A kernel has three parts: `shape` turns parameters into what the station loop needs, `field` is
the gravity at a station, and `slopes` its derivative by each parameter. `docs/architecture.md`
says how to add a body.
"""
from cpython.pycapsule cimport PyCapsule_New
from libc.math cimport NAN, tan

from gravpso._core.job cimport (
    ACROSS_MODELS,
    ACROSS_STATIONS,
    LANES,
    MOST_PARAMETERS,
    SHAPES,
    Job,
    Kernel,
)
from gravpso._core.portable cimport G_MGAL, PI, Out
from gravpso._core.vecmath cimport atan2, exp, inverse_root, log_ratio


cdef struct Shape:
    double strength
    double x0
    double depth
    double second
    double third


ctypedef Shape (*ShapeOf)(const double* p, Py_ssize_t step) noexcept nogil
ctypedef double (*FieldOf)(Shape shape, double u, double lift) noexcept nogil
# Fills the derivatives by all parameters but the first. `g` is the field there.
ctypedef void (*SlopesOf)(
    const double* p, Shape shape, double u, double lift, double g, double* out
) noexcept nogil


cdef inline void across_models(
    const Job* job, FieldOf field_of, bint add, const double* s, Out out
) noexcept nogil:
    """Four stations side by side, so that the processor never waits on one chain of results."""
    cdef Py_ssize_t models = job.models, group, row, i, k
    cdef double[4] x, lift, g
    cdef Shape shape
    for group in range((job.stations + 3) // 4):
        for row in range(4):
            i = min(4 * group + row, job.stations - 1)
            x[row], lift[row] = job.x[i], job.lift[i]
        for k in range(models):
            shape = Shape(s[k], s[LANES + k], s[2 * LANES + k], s[3 * LANES + k], s[4 * LANES + k])
            g[0] = field_of(shape, x[0] - shape.x0, lift[0])
            g[1] = field_of(shape, x[1] - shape.x0, lift[1])
            g[2] = field_of(shape, x[2] - shape.x0, lift[2])
            g[3] = field_of(shape, x[3] - shape.x0, lift[3])
            for row in range(4):
                out[row * LANES + k] = out[row * LANES + k] + g[row] if add else g[row]
        out += 4 * LANES


cdef inline void store_shapes(const Job* job, ShapeOf shape_of, Out s) noexcept nogil:
    cdef Py_ssize_t step = LANES, k
    cdef const double* parameters = job.parameters
    cdef Shape shape
    for k in range(job.models):
        shape = shape_of(parameters + k, step)
        s[k], s[step + k], s[2 * step + k] = shape.strength, shape.x0, shape.depth
        s[3 * step + k], s[4 * step + k] = shape.second, shape.third


cdef inline void serve(
    const Job* job, Py_ssize_t size, ShapeOf shape_of, FieldOf field_of, SlopesOf slopes_of
) noexcept nogil:
    """Inlined into each kernel, so that the three parts are inlined into its loops."""
    cdef double[MOST_PARAMETERS] unit
    cdef const double* x = job.x
    cdef const double* lift = job.lift
    cdef double* out = job.out
    cdef double g
    cdef Shape shape
    cdef Py_ssize_t i, k
    if job.task == SHAPES:
        store_shapes(job, shape_of, job.shapes)
    elif job.task == ACROSS_MODELS and job.add:
        across_models(job, field_of, True, job.shapes, out)
    elif job.task == ACROSS_MODELS:
        across_models(job, field_of, False, job.shapes, out)
    elif job.task == ACROSS_STATIONS:
        shape = shape_of(job.parameters, 1)
        for i in range(job.stations):
            out[i] += field_of(shape, x[i] - shape.x0, lift[i])
    else:
        for k in range(size):
            unit[k] = job.parameters[k] if k else 1.0
        shape = shape_of(unit, 1)
        for i in range(job.stations):
            out[0] = g = field_of(shape, x[i] - shape.x0, lift[i])
            slopes_of(unit, shape, x[i] - shape.x0, lift[i], g, out)
            for k in range(1, size):
                out[k] *= job.parameters[0]
            out += MOST_PARAMETERS


cdef inline double rod_strength(double density, double radius) noexcept nogil:
    return PI * G_MGAL * density * radius * radius


cdef inline double tube_strength(double density, double radius) noexcept nogil:
    return 2.0 * rod_strength(density, radius)


cdef inline double ball_strength(double density, double radius) noexcept nogil:
    return 4.0 / 3.0 * radius * rod_strength(density, radius)


cdef inline void power_slopes(
    double growth, double q, double u, double z, double g, double* out
) noexcept nogil:
    """By x0 and depth, of g = K/(u² + z²)^q, where `growth` is g with dK/dz in place of K."""
    cdef double decay = 2.0 * q * g / (u * u + z * z)
    out[1] = decay * u
    out[2] = growth - decay * z


# Sphere and the two endless cylinders: density, x0, depth, radius.

cdef inline Shape sphere_shape(const double* p, Py_ssize_t step) noexcept nogil:
    return Shape(ball_strength(p[0], p[3 * step]), p[step], p[2 * step], 0.0, 0.0)


cdef inline double sphere_field(Shape shape, double u, double lift) noexcept nogil:
    cdef double z = shape.depth + lift
    cdef double inverse = inverse_root(u * u + z * z)
    return shape.strength * z * inverse * (inverse * inverse)


cdef inline void sphere_slopes(
    const double* p, Shape shape, double u, double lift, double g, double* out
) noexcept nogil:
    cdef double z = shape.depth + lift
    cdef double inverse = inverse_root(u * u + z * z)
    power_slopes(shape.strength * inverse * (inverse * inverse), 1.5, u, z, g, out)
    out[3] = 3.0 * g / p[3] if p[3] else 0.0


cdef void sphere(const Job* job) noexcept nogil:
    serve(job, 4, sphere_shape, sphere_field, sphere_slopes)


cdef inline Shape tube_shape(const double* p, Py_ssize_t step) noexcept nogil:
    return Shape(tube_strength(p[0], p[3 * step]), p[step], p[2 * step], 0.0, 0.0)


cdef inline double tube_field(Shape shape, double u, double lift) noexcept nogil:
    cdef double z = shape.depth + lift
    return shape.strength * z / (u * u + z * z)


cdef inline void tube_slopes(
    const double* p, Shape shape, double u, double lift, double g, double* out
) noexcept nogil:
    cdef double z = shape.depth + lift
    power_slopes(shape.strength / (u * u + z * z), 1.0, u, z, g, out)
    out[3] = 2.0 * g / p[3] if p[3] else 0.0


cdef void horizontal_cylinder(const Job* job) noexcept nogil:
    serve(job, 4, tube_shape, tube_field, tube_slopes)


cdef inline Shape rod_shape(const double* p, Py_ssize_t step) noexcept nogil:
    return Shape(rod_strength(p[0], p[3 * step]), p[step], p[2 * step], 0.0, 0.0)


cdef inline double rod_field(Shape shape, double u, double lift) noexcept nogil:
    cdef double z = shape.depth + lift
    return shape.strength * inverse_root(u * u + z * z)


cdef inline void rod_slopes(
    const double* p, Shape shape, double u, double lift, double g, double* out
) noexcept nogil:
    power_slopes(0.0, 0.5, u, shape.depth + lift, g, out)
    out[3] = 2.0 * g / p[3] if p[3] else 0.0


cdef void vertical_cylinder(const Job* job) noexcept nogil:
    serve(job, 4, rod_shape, rod_field, rod_slopes)


# Finite cylinder: density, x0, top, radius, bottom. Upside down it is NaN, and so ranks last.

cdef inline Shape stub_shape(const double* p, Py_ssize_t step) noexcept nogil:
    cdef Shape shape = rod_shape(p, step)
    shape.second = p[4 * step]
    shape.strength = shape.strength if shape.second >= shape.depth else NAN
    return shape


cdef inline Shape rod_below(Shape shape) noexcept nogil:
    return Shape(shape.strength, shape.x0, shape.second, 0.0, 0.0)


cdef inline double stub_field(Shape shape, double u, double lift) noexcept nogil:
    cdef double top = shape.depth + lift
    cdef double bottom = shape.second + lift
    return shape.strength * (
        inverse_root(u * u + top * top) - inverse_root(u * u + bottom * bottom)
    )


cdef inline void stub_slopes(
    const double* p, Shape shape, double u, double lift, double g, double* out
) noexcept nogil:
    cdef double[MOST_PARAMETERS] below
    rod_slopes(p, shape, u, lift, rod_field(shape, u, lift), out)
    rod_slopes(p, rod_below(shape), u, lift, rod_field(rod_below(shape), u, lift), below)
    out[1] -= below[1]
    out[3] -= below[3]
    out[4] = -below[2]


cdef void finite_cylinder(const Job* job) noexcept nogil:
    serve(job, 5, stub_shape, stub_field, stub_slopes)


# A free exponent: g = (strength + third·lift)·(depth²/(u² + z²))^second.

cdef inline double falloff(Shape shape, double u, double lift) noexcept nogil:
    cdef double z = shape.depth + lift
    return log_ratio(shape.depth * shape.depth, u * u + z * z)


cdef inline double exponent_field(Shape shape, double u, double lift) noexcept nogil:
    return (shape.strength + shape.third * lift) * exp(shape.second * falloff(shape, u, lift))


cdef inline Shape exponent_shape(double peak, double x0, double depth, double q) noexcept nogil:
    return Shape(peak if depth > 0.0 else NAN, x0, depth, q, 0.0 if q < 0.75 else peak / depth)


cdef inline void amplitude_slopes(
    Shape shape, double u, double lift, double g, double* out
) noexcept nogil:
    """By x0 and depth, with the amplitude held."""
    cdef double growth = shape.third * exp(shape.second * falloff(shape, u, lift))
    power_slopes(growth, shape.second, u, shape.depth + lift, g, out)


# ShapeFactor: peak, x0, depth, q.

cdef inline Shape factor_shape(const double* p, Py_ssize_t step) noexcept nogil:
    return exponent_shape(p[0], p[step], p[2 * step], p[3 * step])


cdef inline void factor_slopes(
    const double* p, Shape shape, double u, double lift, double g, double* out
) noexcept nogil:
    amplitude_slopes(shape, u, lift, g, out)
    out[2] += g * (2.0 * p[3] - (0.0 if p[3] < 0.75 else 1.0)) / p[2]
    out[3] = g * falloff(shape, u, lift)


cdef void shape_factor(const Job* job) noexcept nogil:
    serve(job, 4, factor_shape, exponent_field, factor_slopes)


# ShapedBody: density, x0, depth, radius, q.

cdef inline Shape shaped_shape(const double* p, Py_ssize_t step) noexcept nogil:
    cdef double depth = p[2 * step], radius = p[3 * step], q = p[4 * step]
    cdef double numerator = rod_strength(p[0], radius) if q < 0.75 else depth * (
        tube_strength(p[0], radius) if q < 1.25 else ball_strength(p[0], radius)
    )
    return exponent_shape(numerator * exp(-q * log_ratio(depth * depth, 1.0)), p[step], depth, q)


cdef inline void shaped_slopes(
    const double* p, Shape shape, double u, double lift, double g, double* out
) noexcept nogil:
    amplitude_slopes(shape, u, lift, g, out)
    out[3] = (2.0 if p[4] < 1.25 else 3.0) * g / p[3] if p[3] else 0.0
    out[4] = -g * log_ratio(u * u + (p[2] + lift) ** 2, 1.0)


cdef void shaped_body(const Job* job) noexcept nogil:
    serve(job, 5, shaped_shape, exponent_field, shaped_slopes)


# Fault: density, x0, depth_left, thickness, depth_right, dip. Each sheet subtends an angle.

cdef inline Shape fault_shape(const double* p, Py_ssize_t step) noexcept nogil:
    return Shape(
        2.0 * G_MGAL * p[0] * p[3 * step], p[step], p[2 * step], p[4 * step],
        tan((90.0 - p[5 * step]) * (PI / 180.0)),
    )


cdef inline double fault_angle(Shape shape, double u, double lift) noexcept nogil:
    return (
        atan2(shape.depth + lift, u + shape.depth * shape.third)
        + atan2(shape.second + lift, -(u + shape.second * shape.third))
        - PI
    )


cdef inline double fault_field(Shape shape, double u, double lift) noexcept nogil:
    return shape.strength * fault_angle(shape, u, lift)


cdef inline void fault_slopes(
    const double* p, Shape shape, double u, double lift, double g, double* out
) noexcept nogil:
    cdef double cot = shape.third, z_left = p[2] + lift, z_right = p[4] + lift
    cdef double left = shape.strength / ((u + p[2] * cot) ** 2 + z_left * z_left)
    cdef double right = shape.strength / ((u + p[4] * cot) ** 2 + z_right * z_right)
    out[1] = left * z_left - right * z_right
    out[2] = left * (u - lift * cot)
    out[3] = 2.0 * G_MGAL * fault_angle(shape, u, lift)
    out[4] = -right * (u - lift * cot)
    out[5] = (left * z_left * p[2] - right * z_right * p[4]) * (1.0 + cot * cot) * (PI / 180.0)


cdef void fault(const Job* job) noexcept nogil:
    serve(job, 6, fault_shape, fault_field, fault_slopes)


# One term of a regional: a coefficient times a known curve, which comes in place of x.

cdef inline Shape curve_shape(const double* p, Py_ssize_t step) noexcept nogil:
    return Shape(p[0], 0.0, 0.0, 0.0, 0.0)


cdef inline double curve_field(Shape shape, double u, double lift) noexcept nogil:
    return shape.strength * u


cdef inline void curve_slopes(
    const double* p, Shape shape, double u, double lift, double g, double* out
) noexcept nogil:
    pass


cdef void curve(const Job* job) noexcept nogil:
    serve(job, 1, curve_shape, curve_field, curve_slopes)


cdef object wrapped(Kernel kernel):
    return PyCapsule_New(<void*>kernel, NULL, NULL)


KERNELS = {
    "sphere": wrapped(sphere),
    "horizontal_cylinder": wrapped(horizontal_cylinder),
    "vertical_cylinder": wrapped(vertical_cylinder),
    "finite_cylinder": wrapped(finite_cylinder),
    "shape_factor": wrapped(shape_factor),
    "shaped_body": wrapped(shaped_body),
    "fault": wrapped(fault),
    "curve": wrapped(curve),
}
