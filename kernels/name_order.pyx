"""Sorting byte strings as words: by their first eight bytes, and then each tie by the next eight."""

include "hashing.pxi"

from libc.stdint cimport int32_t, uint16_t, uint32_t
from libc.string cimport memset

import numpy as np

cdef extern from *:
    int leading_zeros "__builtin_clzll"(uint64_t word) noexcept nogil

cdef enum:
    FEW = 24
    SPARE = 1 << 16  # longer runs are divided in place
    AHEAD = 16

cdef packed struct Entry:
    uint64_t word
    uint32_t row

cdef struct Names:
    const int32_t* offsets
    const uint8_t* data
    const uint16_t* spaces  # the last tie-break, or NULL

ENTRY = np.dtype([("word", np.uint64), ("row", np.uint32)])


cdef inline uint64_t word_at(const Names* names, uint32_t row, Py_ssize_t depth) noexcept nogil:
    cdef const uint8_t* text = names.data + names.offsets[row] + depth
    cdef Py_ssize_t at, left = names.offsets[row + 1] - names.offsets[row] - depth
    cdef uint64_t word = 0
    if left >= 8:
        for at in range(8):  # compiles to one load
            word = word << 8 | text[at]
        return word
    for at in range(left):
        word |= <uint64_t>text[at] << (56 - 8 * at)
    return word


cdef void by_insertion(Entry* entries, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i, at
    cdef Entry moved
    for i in range(1, count):
        moved, at = entries[i], i
        while at and entries[at - 1].word > moved.word:
            entries[at] = entries[at - 1]
            at -= 1
        entries[at] = moved


cdef void by_words(Entry* entries, Py_ssize_t count, Entry* spare) noexcept nogil:
    """A radix sort, from the highest bit in which the words differ."""
    cdef Py_ssize_t heads[256]
    cdef Py_ssize_t ends[256]
    cdef Py_ssize_t i, part, home, start = 0
    cdef uint64_t varying = 0
    cdef Entry moved
    if count <= FEW:
        by_insertion(entries, count)
        return
    for i in range(count):
        varying |= entries[i].word ^ entries[0].word
    if not varying:
        return
    cdef int shift = max(0, 56 - leading_zeros(varying))
    memset(ends, 0, sizeof(ends))
    for i in range(count):
        ends[entries[i].word >> shift & 255] += 1
    for part in range(256):
        heads[part] = start
        start += ends[part]
        ends[part] = start
    if count <= SPARE:
        for i in range(count):
            home = entries[i].word >> shift & 255
            spare[heads[home]] = entries[i]
            heads[home] += 1
        memcpy(entries, spare, count * sizeof(Entry))
    start = 0
    for part in range(256):
        while heads[part] < ends[part]:
            for i in range(heads[part], ends[part]):
                moved = entries[i]
                home = moved.word >> shift & 255
                entries[i] = entries[heads[home]]
                entries[heads[home]] = moved
                heads[home] += 1
                prefetch(entries + heads[home] + 6)
        if ends[part] - start > 1:
            by_words(entries + start, ends[part] - start, spare)
        start = ends[part]


cdef Py_ssize_t set_apart_ended(
    const Names* names, Entry* entries, Py_ssize_t count, Py_ssize_t depth, Entry* spare
) noexcept nogil:
    """Of names that agree up to `depth`, put those first that end by then, and count them.

    The others get their next word.
    """
    cdef Py_ssize_t i, size, ended = 0
    cdef uint32_t row
    for i in range(count):
        if i + 2 * AHEAD < count:
            prefetch(names.offsets + entries[i + 2 * AHEAD].row)
            prefetch(names.data + names.offsets[entries[i + AHEAD].row] + depth)
        row = entries[i].row
        size = names.offsets[row + 1] - names.offsets[row]
        if size > depth:
            entries[i].word = word_at(names, row, depth)
        else:
            entries[i] = entries[ended]
            entries[ended] = Entry(size << 16 | (names.spaces[row] if names.spaces else 0), row)
            ended += 1
    by_words(entries, ended, spare)
    return ended


cdef void by_names(
    const Names* names, Entry* entries, Py_ssize_t count, Py_ssize_t depth, Entry* spare
) noexcept nogil:
    """Each entry has its word at `depth`. The largest tie is looped on, to keep the stack low."""
    cdef Py_ssize_t start, end, ended, largest, largest_start
    while count > 1:
        by_words(entries, count, spare)
        depth += 8
        start = largest = largest_start = 0
        while start < count:
            end = start + 1
            while end < count and entries[end].word == entries[start].word:
                end += 1
            if end - start > 1:
                ended = set_apart_ended(names, entries + start, end - start, depth, spare)
                start += ended
                if 2 * (end - start) > count:
                    largest, largest_start = end - start, start
                else:
                    by_names(names, entries + start, end - start, depth, spare)
            start = end
        entries, count = entries + largest_start, largest


def first_words(
    Entry[::1] entries, const int32_t[::1] offsets, const uint8_t[::1] data, uint64_t pivot
):
    """Fill in an entry for each name, those with a word below `pivot` first, and count those."""
    cdef Names names = Names(&offsets[0], &data[0], NULL)
    cdef Py_ssize_t row, low = 0, high = entries.shape[0] - 1
    cdef uint64_t word
    with nogil:
        for row in range(entries.shape[0]):
            word = word_at(&names, row, 0)
            entries[low] = entries[high] = Entry(word, row)
            low += word < pivot
            high -= word >= pivot
    return low


def sort(
    Entry[::1] entries, const int32_t[::1] offsets, const uint8_t[::1] data,
    const uint16_t[::1] spaces,
):
    cdef Names names = Names(&offsets[0], &data[0], NULL)
    cdef Entry[::1] spare = np.empty(min(entries.shape[0], SPARE), ENTRY)
    if spaces is not None:
        names.spaces = &spaces[0]
    with nogil:
        by_names(&names, &entries[0], entries.shape[0], 0, &spare[0])


def take(const int32_t[::1] offsets, const uint8_t[::1] data, const uint32_t[::1] rows):
    """Like Arrow's, but with the cache misses of many rows under way at once."""
    cdef Py_ssize_t count = rows.shape[0], i
    cdef int32_t[::1] starts = np.empty(count, np.int32), ends = np.empty(count + 1, np.int32)
    with nogil:
        ends[0] = 0
        for i in range(count):
            if i + 2 * AHEAD < count:
                prefetch(&offsets[rows[i + 2 * AHEAD]])
            starts[i] = offsets[rows[i]]
            ends[i + 1] = ends[i] + (offsets[rows[i] + 1] - starts[i])
    cdef uint8_t[::1] taken = np.empty(ends[count], np.uint8)
    with nogil:
        for i in range(count):
            if i + 2 * AHEAD < count:
                prefetch(&data[starts[i + 2 * AHEAD]])
                prefetch(&data[starts[i + 2 * AHEAD] + 16])
            copy_bytes(&taken[ends[i]], &data[starts[i]], ends[i + 1] - ends[i])
    return np.asarray(ends), np.asarray(taken)


def split(Entry[::1] entries, uint64_t pivot):
    """Put the entries with a word below `pivot` first, and count those."""
    cdef Py_ssize_t at, low = 0
    cdef Entry entry
    with nogil:
        for at in range(entries.shape[0]):
            entry = entries[at]
            entries[at] = entries[low]
            entries[low] = entry
            low += entry.word < pivot
    return low
