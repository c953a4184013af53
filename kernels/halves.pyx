"""Words taken as two halves of 32 bits, and shortened by leaving out what the halves do not use."""

from libc.stdint cimport uint16_t, uint32_t, uint64_t

import numpy as np

cdef uint64_t LOW_HALF = 0xFFFFFFFF


def extremes(const uint64_t[::1] words, uint64_t least, uint64_t greatest):
    """`least` and `greatest`, with each half moved as far as that half of `words` goes."""
    cdef uint32_t least_high = least >> 32, least_low = least & LOW_HALF
    cdef uint32_t greatest_high = greatest >> 32, greatest_low = greatest & LOW_HALF
    cdef uint32_t high, low
    cdef Py_ssize_t i
    with nogil:
        for i in range(words.shape[0]):
            high, low = words[i] >> 32, <uint32_t>words[i]
            least_high, greatest_high = min(least_high, high), max(greatest_high, high)
            least_low, greatest_low = min(least_low, low), max(greatest_low, low)
    return <uint64_t>least_high << 32 | least_low, <uint64_t>greatest_high << 32 | greatest_low


def shorten(const uint64_t[::1] words, uint64_t least, int low_bits, uint64_t[::1] keys):
    """Keys in the same order as `words`: each half less its least, with no gap between them."""
    cdef uint64_t word
    cdef Py_ssize_t i
    with nogil:
        for i in range(words.shape[0]):
            word = words[i] - least
            keys[i] = word >> 32 << low_bits | word & LOW_HALF


def split(const uint64_t[::1] keys):
    """Keys of 48 bits as their first 32 and their last 16."""
    cdef uint32_t[::1] first = np.empty(keys.shape[0], np.uint32)
    cdef uint16_t[::1] last = np.empty(keys.shape[0], np.uint16)
    cdef Py_ssize_t i
    with nogil:
        for i in range(keys.shape[0]):
            first[i], last[i] = keys[i] >> 16, <uint16_t>keys[i]
    return np.asarray(first), np.asarray(last)


def restore(const uint32_t[::1] first, const uint16_t[::1] last, uint64_t least, int low_bits):
    """Undo `split` and `shorten`."""
    cdef uint64_t[::1] words = np.empty(first.shape[0], np.uint64)
    cdef uint64_t key, low = (1ULL << low_bits) - 1
    cdef Py_ssize_t i
    with nogil:
        for i in range(first.shape[0]):
            key = <uint64_t>first[i] << 16 | last[i]
            words[i] = least + (key >> low_bits << 32 | key & low)
    return np.asarray(words)
