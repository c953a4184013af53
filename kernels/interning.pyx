"""A hash table that numbers byte strings in the order in which it first meets them."""

include "hashing.pxi"

from libc.stdint cimport int32_t, uint16_t, uint32_t

import numpy as np

cdef enum:
    AHEAD = 16
    RING = 64  # more than 3 * AHEAD

cdef uint64_t NUMBER = 0xFFFFFFFFULL  # a slot is a hash's upper half over (number + 1), or 0


cdef inline uint64_t probe(
    const uint64_t* slots, uint64_t room, uint64_t at, uint64_t tag
) noexcept nogil:
    """The first slot from `at` on that is empty or has the tag."""
    while (slots[at] != 0) & (slots[at] & ~NUMBER != tag):
        at = at + 1 if at + 1 < room else 0
    return at


def intern(
    uint64_t[::1] slots, int32_t[::1] starts, uint8_t[::1] arena, uint16_t[::1] spaces,
    Py_ssize_t count,
    const int32_t[::1] offsets, const uint8_t[::1] data, const uint16_t[::1] space,
):
    """Number each (string, space), adding new ones to a table that has room for all of them.

    String k of the table is arena[starts[k]:starts[k + 1]]. Returns the numbers and the new count.
    """
    cdef uint32_t[::1] numbers = np.empty(offsets.shape[0] - 1, np.uint32)
    cdef uint64_t tags[RING]
    cdef uint32_t guesses[RING]
    cdef uint64_t room = slots.shape[0], at, tag
    cdef Py_ssize_t rows = numbers.shape[0], i, ahead, size, known
    cdef bint spaced = space is not None
    with nogil:
        # A look-up misses the cache three times. Each miss is begun some rows before its use.
        for i in range(-3 * AHEAD, rows):
            ahead = i + 3 * AHEAD
            if ahead < rows:
                size = offsets[ahead + 1] - offsets[ahead]
                tag = hash_bytes(&data[offsets[ahead]], size, space[ahead] if spaced else 0) & ~NUMBER
                tags[ahead % RING] = tag
                prefetch(&slots[scale(tag, room)])
                prefetch(&slots[scale(tag, room)] + 3)
            ahead = i + 2 * AHEAD
            if 0 <= ahead < rows:
                tag = tags[ahead % RING]
                at = probe(&slots[0], room, scale(tag, room), tag)
                guesses[ahead % RING] = known = slots[at] & NUMBER
                prefetch(&starts[0] + known - 1)
                prefetch(&starts[known])
                if spaced:
                    prefetch(&spaces[0] + known - 1)
            ahead = i + AHEAD
            if 0 <= ahead < rows:
                known = guesses[ahead % RING]
                prefetch(&arena[starts[known - (known > 0)]])
                prefetch(&arena[0] + starts[known] - 1)
            if i < 0:
                continue
            size, tag = offsets[i + 1] - offsets[i], tags[i % RING]
            known, at = <Py_ssize_t>guesses[i % RING] - 1, scale(tag, room)
            while known < 0 or not (
                starts[known + 1] - starts[known] == size
                and (not spaced or spaces[known] == space[i])
                and same_bytes(&arena[starts[known]], &data[offsets[i]], size)
            ):
                at = probe(&slots[0], room, at, tag)
                if not slots[at]:
                    known = count
                    count += 1
                    copy_bytes(&arena[starts[known]], &data[offsets[i]], size)
                    starts[count] = starts[known] + size
                    if spaced:
                        spaces[known] = space[i]
                    slots[at] = tag | count
                    break
                known = (slots[at] & NUMBER) - 1
                at = at + 1 if at + 1 < room else 0
            numbers[i] = known
    return np.asarray(numbers), count


def hashes(const int32_t[::1] offsets, const uint8_t[::1] data, uint64_t seed):
    """Of each string. They are the same on every machine of one byte order."""
    cdef uint64_t[::1] found = np.empty(offsets.shape[0] - 1, np.uint64)
    cdef Py_ssize_t i
    with nogil:
        for i in range(found.shape[0]):
            found[i] = hash_bytes(&data[offsets[i]], offsets[i + 1] - offsets[i], seed)
    return np.asarray(found)


def rehash(const uint64_t[::1] old, uint64_t[::1] slots):
    cdef uint64_t room = slots.shape[0], at
    cdef Py_ssize_t i
    with nogil:
        for i in range(old.shape[0]):
            if old[i]:
                at = scale(old[i] & ~NUMBER, room)
                while slots[at]:
                    at = at + 1 if at + 1 < room else 0
                slots[at] = old[i]
