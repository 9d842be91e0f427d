"""Random numbers: xoroshiro128+ seeded by SplitMix64, one generator to a vector lane."""
from gravpso._core.portable cimport from_bits

ctypedef unsigned long long Word


cdef inline Word scrambled(Word word) noexcept nogil:
    word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9ULL
    word = (word ^ (word >> 27)) * 0x94D049BB133111EBULL
    return word ^ (word >> 31)


cdef inline Word substream(Word seed, Word index) noexcept nogil:
    """A seed that depends only on `seed` and `index`, so that work can be split freely."""
    return scrambled(scrambled(seed) + (index + 1) * 0x9E3779B97F4A7C15ULL)


cdef inline Word advance(Word* first, Word* second) noexcept nogil:
    cdef Word a = first[0]
    cdef Word drawn = a + second[0]
    cdef Word b = second[0] ^ a
    first[0] = ((a << 24) | (a >> 40)) ^ b ^ (b << 16)
    second[0] = (b << 37) | (b >> 27)
    return drawn


cdef inline double fraction(Word word) noexcept nogil:
    """The top 52 bits as a number in [0, 1)."""
    return from_bits((word >> 12) | 0x3FF0000000000000ULL) - 1.0


cdef struct Stream:
    Word first
    Word second


cdef inline Stream open_stream(Word seed) noexcept nogil:
    return Stream(substream(seed, 0), substream(seed, 1))


cdef inline double uniform(Stream* stream) noexcept nogil:
    return fraction(advance(&stream.first, &stream.second))
