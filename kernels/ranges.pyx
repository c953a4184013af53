"""Filing keys by range. A key's range is the number of boundaries that are at most the key."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy

import numpy as np


cdef enum:
    ABREAST = 8  # searches that go in step, since each one alone would wait for its last look


def integer_ranges(const uint64_t[::1] keys, const uint64_t[::1] boundaries):
    cdef uint32_t[::1] ranges = np.zeros(keys.shape[0], np.uint32)
    cdef Py_ssize_t i, whole = keys.shape[0] // ABREAST * ABREAST, count = boundaries.shape[0]
    if count:
        with nogil:
            for i in range(whole // ABREAST):
                search(&keys[ABREAST * i], ABREAST, &boundaries[0], count, &ranges[ABREAST * i])
            search(&keys[whole], keys.shape[0] - whole, &boundaries[0], count, &ranges[whole])
    return np.asarray(ranges)


cdef inline void search(
    const uint64_t* keys, Py_ssize_t count, const uint64_t* boundaries, Py_ssize_t span,
    uint32_t* ranges,
) noexcept nogil:
    cdef Py_ssize_t low[ABREAST]
    cdef Py_ssize_t k, half
    for k in range(count):
        low[k] = 0
    while span > 1:  # no branch on the key, which would be mispredicted half the time
        half = span >> 1
        for k in range(count):
            low[k] += half & -<Py_ssize_t>(boundaries[low[k] + half] <= keys[k])
        span -= half
    for k in range(count):
        ranges[k] = low[k] + (boundaries[low[k]] <= keys[k])


cdef uint64_t[::1] leading_words(const int32_t[::1] offsets, const uint8_t[::1] data):
    """The first eight bytes of each value, filled up with zeros, as words in the same order."""
    cdef uint64_t[::1] words = np.empty(offsets.shape[0] - 1, np.uint64)
    cdef uint64_t word
    cdef Py_ssize_t i, at, size
    with nogil:
        for i in range(words.shape[0]):
            word, size = 0, offsets[i + 1] - offsets[i]
            for at in range(8):
                word = word << 8 | (data[offsets[i] + at] if at < size else 0)
            words[i] = word
    return words


def bytes_ranges(
    const int32_t[::1] offsets, const uint8_t[::1] data,
    const int32_t[::1] boundary_offsets, const uint8_t[::1] boundary_data,
):
    cdef uint32_t[::1] ranges = np.empty(offsets.shape[0] - 1, np.uint32)
    cdef uint64_t[::1] words = leading_words(offsets, data)
    cdef uint64_t[::1] limits = leading_words(boundary_offsets, boundary_data)
    # The first eight bytes settle most keys. Only boundaries that begin alike are compared.
    cdef uint32_t[::1] highs = integer_ranges(words, limits)
    cdef int64_t[::1] alike = np.searchsorted(limits, limits)
    cdef Py_ssize_t i, low, high, middle, size, other
    cdef int order
    with nogil:
        for i in range(ranges.shape[0]):
            low = high = highs[i]
            if high and limits[high - 1] == words[i]:
                low = alike[high - 1]
            size = offsets[i + 1] - offsets[i]
            while low < high:
                middle = (low + high) >> 1
                other = boundary_offsets[middle + 1] - boundary_offsets[middle]
                order = memcmp(
                    &boundary_data[boundary_offsets[middle]], &data[offsets[i]], min(size, other)
                )
                if order < 0 or (order == 0 and other <= size):
                    low = middle + 1
                else:
                    high = middle
            ranges[i] = low
    return np.asarray(ranges)


cdef int64_t[::1] starts_of(const uint32_t[::1] ranges, Py_ssize_t count):
    # Four tallies, so that a run of one range does not wait for its own count.
    cdef int64_t[:, ::1] tallies = np.zeros((4, count + 1), np.int64)
    cdef Py_ssize_t i
    with nogil:
        for i in range(ranges.shape[0]):
            tallies[i & 3, ranges[i] + 1] += 1
    return np.asarray(tallies).sum(axis=0).cumsum()


def group(const uint32_t[::1] ranges, Py_ssize_t count):
    """The stable order that puts equal ranges together, and where each range ends in it."""
    cdef int64_t[::1] ends = starts_of(ranges, count)
    cdef uint32_t[::1] order = np.empty(ranges.shape[0], np.uint32)
    cdef Py_ssize_t i
    with nogil:
        for i in range(ranges.shape[0]):
            order[ends[ranges[i]]] = i
            ends[ranges[i]] += 1
    return np.asarray(order), np.asarray(ends)[:count]


def group_words(const uint64_t[::1] words, const uint32_t[::1] ranges, Py_ssize_t count):
    """Like `group`, but gives the words themselves in that order."""
    cdef int64_t[::1] ends = starts_of(ranges, count)
    cdef uint64_t[::1] grouped = np.empty(words.shape[0], np.uint64)
    cdef Py_ssize_t i
    with nogil:
        for i in range(ranges.shape[0]):
            grouped[ends[ranges[i]]] = words[i]
            ends[ranges[i]] += 1
    return np.asarray(grouped), np.asarray(ends)[:count]


def places(const uint32_t[::1] ranges, Py_ssize_t count):
    """Where `group` would put each record, and how many each range has."""
    cdef int64_t[::1] ends = starts_of(ranges, count)
    cdef uint32_t[::1] found = np.empty(ranges.shape[0], np.uint32)
    cdef Py_ssize_t i
    with nogil:
        for i in range(ranges.shape[0]):
            found[i] = ends[ranges[i]]
            ends[ranges[i]] += 1
    return np.asarray(found), np.diff(np.asarray(ends)[:count], prepend=0)


def take(const uint8_t[::1] values, Py_ssize_t width, const uint32_t[::1] rows, uint8_t[::1] found):
    """Values of 4 or 8 bytes. numpy would first make 64-bit numbers of the rows."""
    cdef Py_ssize_t i
    cdef uint32_t last = 0
    with nogil:
        for i in range(rows.shape[0]):
            last = max(last, rows[i])
    if rows.shape[0] and last >= values.shape[0] // width:
        raise IndexError(f"there is no row {last}")
    with nogil:
        if width == 8:
            for i in range(rows.shape[0]):
                memcpy(&found[8 * i], &values[8 * <Py_ssize_t>rows[i]], 8)
        else:
            for i in range(rows.shape[0]):
                memcpy(&found[4 * i], &values[4 * <Py_ssize_t>rows[i]], 4)
