"""The vector maths and random numbers on arrays, so that tests can hold them to their bounds."""
from gravpso._core cimport vecmath
from gravpso._core.streams cimport Stream, Word, open_stream, uniform


def evaluate(str name, const double[::1] a, const double[::1] b, double[::1] out):
    cdef vecmath.Ratio ratio, other
    cdef Py_ssize_t i
    if name == "log_ratio":
        for i in range(out.shape[0]):
            out[i] = vecmath.log_ratio(a[i], b[i])
    elif name == "log_ratios":
        for i in range(out.shape[0]):
            ratio, other = vecmath.Ratio(a[i], b[i]), vecmath.Ratio(a[i // 2], b[i // 2])
            out[i] = vecmath.log_ratios(other, ratio, other, ratio).d
    elif name == "atan2":
        for i in range(out.shape[0]):
            out[i] = vecmath.atan2(a[i], b[i])
    elif name == "exp":
        for i in range(out.shape[0]):
            out[i] = vecmath.exp(a[i])
    elif name == "inverse_root":
        for i in range(out.shape[0]):
            out[i] = vecmath.inverse_root(a[i])
    elif name == "root":
        for i in range(out.shape[0]):
            out[i] = vecmath.root(a[i])
    else:
        raise KeyError(name)


def uniforms(Word seed, double[::1] out):
    cdef Stream stream = open_stream(seed)
    cdef Py_ssize_t i
    for i in range(out.shape[0]):
        out[i] = uniform(&stream)
