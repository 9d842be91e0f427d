"""Closed forms for ρ(w) = 1/(1 + βw)², with w the depth below the station.

Each is an antiderivative by depth, in units of Gρ: a prism is its base's value less its top's.
"""
from libc.math cimport copysign, fabs

from gravpso._core.portable cimport PI, TINY
from gravpso._core.rectangle cimport (
    Corners,
    Ratio,
    Span,
    corners,
    edge_ratio,
    edge_turn,
    off_plane,
)
from gravpso._core.vecmath cimport atan2, inverse_root, larger, log_ratio


cdef inline double sign(double value) noexcept nogil:
    return 1.0 if value > 0.0 else (-1.0 if value < 0.0 else 0.0)


cdef inline double side_term(
    double x, Span y, double r_near, double r_far, double w, double beta, double slab
) noexcept nogil:
    """One edge's logarithm and arctangent.

    A corner's three arctangents sum to ±π/2, so the face's solid angle, which `slab`
    multiplies, is carried by the edges and needs no arctangent of its own.
    """
    cdef double damping = 1.0 / (1.0 + beta * beta * x * x)
    cdef Ratio ratio = edge_ratio(y, r_near, r_far, x * x + w * w)
    cdef Ratio turn = edge_turn(y, r_near, r_far, w, x)
    cdef double angle = atan2(turn.above, turn.below)
    return (
        (damping * beta * x * x - slab) * (angle if x != 0.0 else 0.0)
        - damping * x * log_ratio(ratio.above, ratio.below)
    )


cdef inline double corner_term(double x, double y, double r, double w, double beta) noexcept nogil:
    """The corner's logarithm as an inverse sinh, which cancels for neither sign of βt − w."""
    cdef double t = larger(x * x + y * y, TINY * TINY)
    cdef double stretch = 1.0 + beta * beta * t
    cdef double shrink = inverse_root(stretch)
    cdef double damping = (1.0 + stretch) / (stretch + (beta * beta * x * y) ** 2)
    cdef double lead = beta * t - w
    return beta * x * y * damping * shrink * copysign(
        log_ratio(fabs(lead) + stretch * shrink * r, t * inverse_root(t) * (1.0 + beta * w)), lead
    )


cdef inline double prism_face(Span x, Span y, double depth, double beta) noexcept nogil:
    cdef double w = copysign(off_plane(depth), depth)
    cdef Corners r = corners(x, y, w)
    cdef double slab = w / (1.0 + beta * w)
    cdef double quarters = (1.0 - sign(x.near)) * (1.0 - sign(y.near))
    return (
        0.5 * PI * quarters * fabs(slab)
        + side_term(x.far, y, r.r21, r.r22, w, beta, slab)
        - side_term(x.near, y, r.r11, r.r12, w, beta, slab)
        + side_term(y.far, x, r.r12, r.r22, w, beta, slab)
        - side_term(y.near, x, r.r11, r.r21, w, beta, slab)
        + corner_term(x.far, y.far, r.r22, w, beta)
        - corner_term(x.far, y.near, r.r21, w, beta)
        - corner_term(x.near, y.far, r.r12, w, beta)
        + corner_term(x.near, y.near, r.r11, w, beta)
    )


cdef inline double strip_edge(double x, double top, double base, double beta) noexcept nogil:
    cdef double upper = off_plane(top)
    cdef double lower = off_plane(base)
    cdef double upper_law = 1.0 + beta * top
    cdef double lower_law = 1.0 + beta * base
    cdef double spread = log_ratio(
        (x * x + lower * lower) * upper_law * upper_law,
        (x * x + upper * upper) * lower_law * lower_law,
    )
    return (
        2.0 * (lower / lower_law * atan2(x, lower) - upper / upper_law * atan2(x, upper))
        + x / (1.0 + beta * beta * x * x)
        * (spread + 2.0 * beta * x * atan2(x * (base - top), x * x + top * base))
    )


cdef inline double strip(Span x, double top, double base, double beta) noexcept nogil:
    """A whole prism of infinite strike."""
    return strip_edge(x.far, top, base, beta) - strip_edge(x.near, top, base, beta)
