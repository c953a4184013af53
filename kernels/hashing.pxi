from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcmp, memcpy

cdef extern from *:
    """
    static inline uint64_t fold(uint64_t a, uint64_t b) {
        __uint128_t product = (__uint128_t)a * b;
        return (uint64_t)(product >> 64) ^ (uint64_t)product;
    }
    static inline uint64_t scale(uint64_t hash, uint64_t range) {
        return (uint64_t)(((__uint128_t)hash * range) >> 64);
    }
    """
    uint64_t fold(uint64_t a, uint64_t b) noexcept nogil  # both halves of a * b, combined
    uint64_t scale(uint64_t hash, uint64_t range) noexcept nogil  # a hash's share of [0, range)
    void prefetch "__builtin_prefetch"(const void* address) noexcept nogil


cdef inline uint64_t mix(uint64_t word) noexcept nogil:
    return fold(word, 0x9E3779B97F4A7C15ULL) * 0xD6E8FEB86659FD93ULL


cdef inline uint64_t hash_bytes(const uint8_t* text, Py_ssize_t size, uint64_t seed) noexcept nogil:
    cdef uint64_t word = 0, state = mix(seed << 32 | <uint64_t>size)
    cdef Py_ssize_t at = 0
    if 4 <= size < 8:
        memcpy(&word, text, 4)
        memcpy(<uint8_t*>&word + 4, text + size - 4, 4)
    elif size < 4:
        for at in range(size):
            word = word << 8 | text[at]
    else:
        while at + 8 < size:
            memcpy(&word, text + at, 8)
            state = mix(state ^ word)
            at += 8
        memcpy(&word, text + size - 8, 8)
    return mix(state ^ word)


# A short value is taken as two overlapping pieces of a fixed size, which needs no call.

cdef inline void copy_ends(
    uint8_t* target, const uint8_t* source, Py_ssize_t size, Py_ssize_t piece
) noexcept nogil:
    memcpy(target, source, piece)
    memcpy(target + size - piece, source + size - piece, piece)


cdef inline void copy_bytes(uint8_t* target, const uint8_t* source, Py_ssize_t size) noexcept nogil:
    if 2 <= size < 4:
        copy_ends(target, source, size, 2)
    elif 4 <= size < 8:
        copy_ends(target, source, size, 4)
    elif 8 <= size <= 16:
        copy_ends(target, source, size, 8)
    elif 16 < size <= 32:
        copy_ends(target, source, size, 16)
    elif size:
        memcpy(target, source, size)


cdef inline uint64_t difference(const uint8_t* a, const uint8_t* b, Py_ssize_t piece) noexcept nogil:
    """Of at most 8 bytes. The compiler often leaves a short `memcmp` as a call."""
    cdef uint64_t one = 0, other = 0
    memcpy(&one, a, piece)
    memcpy(&other, b, piece)
    return one ^ other


cdef inline bint same_ends(
    const uint8_t* a, const uint8_t* b, Py_ssize_t size, Py_ssize_t piece
) noexcept nogil:
    return not difference(a, b, piece) | difference(a + size - piece, b + size - piece, piece)


cdef inline bint same_bytes(const uint8_t* a, const uint8_t* b, Py_ssize_t size) noexcept nogil:
    if 2 <= size < 4:
        return same_ends(a, b, size, 2)
    if 4 <= size <= 8:
        return same_ends(a, b, size, 4)
    if 8 < size <= 16:
        return same_ends(a, b, size, 8)
    if 16 < size <= 32:
        return same_ends(a, b, size, 8) & same_ends(a + 8, b + 8, max(8, size - 16), 8)
    return not size or memcmp(a, b, size) == 0
