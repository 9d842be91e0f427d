"""The types of the functions that each instruction set's build hands to `cython_api`."""
from gravpso._core.cost cimport Cost
from gravpso._core.flight cimport Plan, Record
from gravpso._core.laws cimport Law
from gravpso._core.portable cimport Out
from gravpso._core.streams cimport Word
from gravpso._core.view cimport Column

ctypedef void (*AddPrisms)(
    int, Py_ssize_t, const double**, Py_ssize_t, const double**, Out
) noexcept nogil
ctypedef void (*AddColumns)(
    const Law*, Py_ssize_t, const double*, const double*, const double*, Py_ssize_t, const Column*,
    Py_ssize_t, const double*, double*,
) noexcept nogil
ctypedef void (*StepRows)(
    Py_ssize_t, Py_ssize_t, double*, double*, const double*, const double*, const double*,
    const double*, double, double, double, const double*, const double*, const double*,
) noexcept nogil
ctypedef int (*FlyBlock)(
    const Cost*, const Plan*, Word, Py_ssize_t, Py_ssize_t, double*, Py_ssize_t*, double*, Record,
    const unsigned char*,
) noexcept nogil
