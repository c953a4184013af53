"""Words without the leading bytes that they all have in common."""

from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t

import numpy as np

ctypedef fused Rest:
    uint8_t
    uint16_t
    uint32_t


cdef void shorten(const uint64_t* words, Rest* rests, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        rests[i] = <Rest>words[i]


cdef void lengthen(const Rest* rests, uint64_t base, uint64_t* words, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        words[i] = base | rests[i]


def narrow(const uint64_t[::1] column):
    """The bytes that are left, how many each word keeps, and their base. None if they need all."""
    cdef const uint64_t* words = &column[0]
    cdef Py_ssize_t i, count = column.shape[0]
    cdef uint64_t first = words[0], differing = first ^ words[count - 1]
    if differing >> 32:
        return None
    cdef uint8_t[::1] room = np.empty(4 * count, np.uint8)
    cdef int width = 8
    with nogil:
        for i in range(count):
            differing |= words[i] ^ first
        if not differing >> 8:
            width = 1
            shorten(words, <uint8_t*>&room[0], count)
        elif not differing >> 16:
            width = 2
            shorten(words, <uint16_t*>&room[0], count)
        elif not differing >> 32:
            width = 4
            shorten(words, <uint32_t*>&room[0], count)
    return None if width == 8 else (room.base, width, first >> 8 * width << 8 * width)


def widen(const uint8_t[::1] rests, int width, uint64_t base):
    """Undo `narrow`."""
    cdef Py_ssize_t count = rests.shape[0] // width
    cdef uint64_t[::1] words = np.empty(count, np.uint64)
    with nogil:
        if width == 1:
            lengthen(<uint8_t*>&rests[0], base, &words[0], count)
        elif width == 2:
            lengthen(<uint16_t*>&rests[0], base, &words[0], count)
        else:
            lengthen(<uint32_t*>&rests[0], base, &words[0], count)
    return words.base
