"""Sorting words in memory. numpy's AVX-512 sort is some eight times slower on AMD's Zen 4."""

from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy, memset

import numpy as np

cdef extern from *:
    int leading_zeros "__builtin_clzll"(uint64_t word) noexcept nogil
    int trailing_zeros "__builtin_ctzll"(uint64_t word) noexcept nogil
    void prefetch "__builtin_prefetch"(const void* address) noexcept nogil

cdef enum:
    DIGIT_BITS = 11
    DIGITS = 2048
    SPARE_WORDS = 1 << 20  # longer runs are first divided in place


cdef uint64_t varying_bits(const uint64_t* keys, Py_ssize_t count) noexcept nogil:
    """0 if the keys are in order already."""
    cdef uint64_t bits = 0
    cdef Py_ssize_t i = 1
    while i < count and keys[i - 1] <= keys[i]:
        i += 1
    if i >= count:
        return 0
    for i in range(count):
        bits |= keys[i] ^ keys[0]
    return bits


cdef void by_digits(uint64_t* keys, uint64_t* spare, Py_ssize_t count, uint64_t bits) noexcept nogil:
    """Least significant digit first, skipping the bits that all keys share."""
    cdef uint32_t places[DIGITS]
    cdef uint64_t* source = keys
    cdef uint64_t* target = spare
    cdef uint64_t key
    cdef uint32_t total
    cdef Py_ssize_t i, digit
    cdef int shift
    while bits:
        shift = trailing_zeros(bits)
        bits &= ~(<uint64_t>(DIGITS - 1) << shift)
        memset(places, 0, sizeof(places))
        for i in range(count):
            places[source[i] >> shift & (DIGITS - 1)] += 1
        total = 0
        for digit in range(DIGITS):
            places[digit], total = total, total + places[digit]
        for i in range(count):
            key = source[i]
            digit = key >> shift & (DIGITS - 1)
            target[places[digit]] = key
            prefetch(target + places[digit] + 8)
            places[digit] += 1
        source, target = target, source
    if source != keys:
        memcpy(keys, source, 8 * count)


cdef void in_order(
    uint64_t* keys, Py_ssize_t count, uint64_t* spare, Py_ssize_t room
) noexcept nogil:
    cdef uint64_t key, bits = varying_bits(keys, count)
    if count <= room or not bits:
        by_digits(keys, spare, count, bits)
        return
    # Swap each key into the part for its leading byte (the "American flag" sort).
    cdef Py_ssize_t heads[256]
    cdef Py_ssize_t ends[256]
    cdef Py_ssize_t i, part, home, total = 0
    cdef int shift = max(0, 56 - leading_zeros(bits))
    memset(ends, 0, sizeof(ends))
    for i in range(count):
        ends[keys[i] >> shift & 255] += 1
    for part in range(256):
        heads[part] = total
        total += ends[part]
        ends[part] = total
    total = 0
    for part in range(256):
        while heads[part] < ends[part]:
            for i in range(heads[part], ends[part]):
                key = keys[i]
                home = key >> shift & 255
                keys[i] = keys[heads[home]]
                keys[heads[home]] = key
                heads[home] += 1
                prefetch(keys + heads[home] + 8)
        in_order(keys + total, ends[part] - total, spare, room)
        total = ends[part]


def sort(uint64_t[::1] keys, uint64_t[::1] spare=None):
    """Quickest with a `spare` as long as the keys."""
    if spare is None:
        spare = np.empty(min(keys.shape[0], SPARE_WORDS), np.uint64)
    with nogil:
        in_order(&keys[0], keys.shape[0], &spare[0], spare.shape[0])


def without_repeats(uint64_t[::1] keys):
    """Move the distinct values of sorted `keys` to its front, and say how many they are."""
    cdef Py_ssize_t i, kept = min(1, keys.shape[0])
    cdef uint64_t key, last
    with nogil:
        last = keys[0] if kept else 0
        for i in range(1, keys.shape[0]):
            key = keys[i]
            keys[kept] = key
            kept += key != last
            last = key
    return kept
