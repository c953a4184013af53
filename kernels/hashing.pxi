from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy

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
    if size < 8:
        for at in range(size):
            word = word << 8 | text[at]
    else:
        while at + 8 < size:
            memcpy(&word, text + at, 8)
            state = mix(state ^ word)
            at += 8
        memcpy(&word, text + size - 8, 8)
    return mix(state ^ word)


cdef inline void copy_bytes(uint8_t* target, const uint8_t* source, Py_ssize_t size) noexcept nogil:
    """Short values are copied in two pieces of a fixed size, which needs no call."""
    if 8 <= size <= 16:
        memcpy(target, source, 8)
        memcpy(target + size - 8, source + size - 8, 8)
    elif 16 < size <= 32:
        memcpy(target, source, 16)
        memcpy(target + size - 16, source + size - 16, 16)
    else:
        memcpy(target, source, size)
