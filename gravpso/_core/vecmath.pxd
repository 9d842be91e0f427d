"""Branch-free elementary functions that compilers can vectorise.

Polynomials are summed in pairs of terms, which halves the chain of dependent operations.
`tools/coefficients.py` regenerates the polynomials; `tests/core/test_vecmath.py` holds each
function to the bound that it states.
"""
from libc.math cimport copysign, fabs, sqrt

from gravpso._core.portable cimport PI, WIDE, bits, from_bits


cdef inline double larger(double a, double b) noexcept nogil:
    return a if a > b else b


cdef inline double smaller(double a, double b) noexcept nogil:
    return a if a < b else b


cdef inline double clamp(double value, double low, double high) noexcept nogil:
    """NaN goes to `low`."""
    return smaller(larger(value, low), high)


cdef inline double inverse_root(double x) noexcept nogil:
    """1/√x for normal x > 0, to 1.5 ulp.

    With AVX-512 the divider is the bottleneck, so a seed read off the bits (3.5% out) goes
    through one step of third order and one of fifth order on the multipliers.
    """
    cdef double y, e
    if not WIDE:
        return 1.0 / sqrt(x)
    y = from_bits(0x5FE6EB50C7B537A9ULL - (bits(x) >> 1))
    e = 1.0 - x * y * y
    y += y * e * (0.5 + 0.375 * e)
    e = 1.0 - x * y * y
    return y + y * e * (0.5 + e * (0.375 + e * (0.3125 + 0.2734375 * e)))


cdef inline double root(double x) noexcept nogil:
    """√x for normal x > 0, to 3 ulp, for loops that would otherwise wait on the divider."""
    return x * inverse_root(x) if WIDE else sqrt(x)


cdef inline double log_ratio(double above, double below) noexcept nogil:
    """ln(above/below) for positive normal numbers under 2^1022 and within 2^1000, to 2.5 ulp.

    The bits give the nearest power of two; the rest is 2·atanh(s) with |s| < 0.2006. The
    quotient and the logarithm share one division.
    """
    cdef unsigned long long biased = (bits(above) - bits(below) + 0x4008000000000000ULL) >> 52
    cdef double power = from_bits(biased | 0x4330000000000000ULL) - 4503599627371520.0
    cdef double scaled = from_bits(bits(below) + (biased << 52) - 0x4000000000000000ULL)
    cdef double s = (above - scaled) / (above + scaled)
    cdef double u = s * s
    cdef double v = u * u
    cdef double p = 0.09092320410263857 + u * 0.07641479402505658 + v * 0.07562618145882001
    p = (0.14285714420414491 + u * 0.11111091102112526) + v * p
    p = (0.3333333333333347 + u * 0.19999999999660587) + v * p
    return power * 0.6931471805599453 + 2.0 * (s + s * u * p)


cdef inline double exp(double x) noexcept nogil:
    """e^x to (2 + 1.2|x|) ulp, saturating at 2^±1020: a power of two times a polynomial."""
    cdef double t = clamp(x * 1.4426950408889634, -1020.0, 1020.0)
    cdef double shifted = t + 6755399441055744.0
    cdef double r = t - (shifted - 6755399441055744.0)
    cdef double v = r * r
    cdef double p = 1.0178062445845774e-07 + r * 7.072585949269223e-09 + v * 4.4549605981865186e-10
    p = (1.525273382983612e-05 + r * 1.321544258792169e-06) + v * p
    p = (0.0013333558146416936 + r * 0.0001540353044173605) + v * p
    p = (0.0555041086648216 + r * 0.009618129107606888) + v * p
    p = 1.0 + r * ((0.6931471805599453 + r * 0.24022650695910097) + v * p)
    return from_bits(bits(p) + (bits(shifted) << 52))


cdef inline double atan2(double y, double x) noexcept nogil:
    """The angle of (x, y) from 1e-300 to 1e307 away, to 3.5 ulp; 0 at the origin.

    Folding by octant and by π/4 leaves |t| ≤ tan(π/8) for one division and a polynomial.
    """
    cdef double rise = fabs(y)
    cdef double run = fabs(x)
    cdef double least = smaller(rise, run)
    cdef double most = larger(larger(rise, run), 1e-300)
    cdef bint folded = least > 0.41421356237309503 * most
    cdef double t = (least - most if folded else least) / (least + most if folded else most)
    cdef double u = t * t
    cdef double v = u * u
    cdef double p = -0.04483334622272886 + u * 0.02275052699336167
    p = (-0.06649613695291669 + u * 0.05736332165907643) + v * p
    p = (-0.09090852557176049 + u * 0.0769105515839315) + v * p
    p = (-0.1428571426609662 + u * 0.11111109636534361) + v * p
    p = (-0.3333333333333325 + u * 0.19999999999898407) + v * p
    cdef double angle = t + t * u * p
    angle = angle + 0.25 * PI if folded else angle
    angle = 0.5 * PI - angle if rise > run else angle
    angle = PI - angle if x < 0.0 else angle
    return copysign(angle, y)
