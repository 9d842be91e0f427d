"""Which instruction sets this processor and its operating system can run."""

cdef extern from *:
    """
    #if defined(_M_X64) && defined(_MSC_VER)
    #include <intrin.h>
    #define gravpso_cpuid(leaf, out) __cpuidex((int *)(out), (leaf), 0)
    #define gravpso_saved_state() ((unsigned int)_xgetbv(0))
    #elif defined(__x86_64__)
    #include <cpuid.h>
    #define gravpso_cpuid(leaf, out) __cpuid_count(leaf, 0, out[0], out[1], out[2], out[3])
    static unsigned int gravpso_saved_state(void) {
        unsigned int low, high;
        __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
        return low;
    }
    #else
    #define gravpso_cpuid(leaf, out) (out[0] = out[1] = out[2] = out[3] = 0)
    #define gravpso_saved_state() 0
    #endif
    """
    void cpuid "gravpso_cpuid"(unsigned int leaf, unsigned int* out)
    unsigned int saved_state "gravpso_saved_state"()


cdef bint has(unsigned int register, tuple flags):
    return all([register >> flag & 1 for flag in flags])


def supported():
    """The names of the usable builds, narrowest first."""
    cdef unsigned int[4] highest, basic, wider, extended
    names = ["baseline"]
    cpuid(0, highest)
    if highest[0] < 7:
        return names
    cpuid(1, basic)
    cpuid(7, wider)
    cpuid(0x80000001U, extended)
    # FMA, MOVBE, OSXSAVE, AVX, F16C; BMI1, AVX2, BMI2; LZCNT; the system saves the registers.
    if (has(basic[2], (12, 22, 27, 28, 29)) and has(wider[1], (3, 5, 8))
            and has(extended[2], (5,)) and has(saved_state(), (1, 2))):
        names.append("avx2")
        # AVX-512 F, DQ, CD, BW, VL.
        if has(wider[1], (16, 17, 28, 30, 31)) and has(saved_state(), (5, 6, 7)):
            names.append("avx512")
    return names
