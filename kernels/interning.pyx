"""A hash table that numbers byte strings in the order in which it first meets them."""

include "hashing.pxi"

from libc.stdint cimport int32_t, uint16_t, uint32_t
from libc.string cimport memcmp

import numpy as np

cdef enum:
    BLOCK = 64  # look-ups whose cache misses overlap

cdef uint64_t NUMBER = 0xFFFFFFFFULL  # a slot is a hash's upper half over (number + 1), or 0


def intern(
    uint64_t[::1] slots, int32_t[::1] starts, uint8_t[::1] arena, uint16_t[::1] spaces,
    Py_ssize_t count,
    const int32_t[::1] offsets, const uint8_t[::1] data, const uint16_t[::1] space,
):
    """Number each (string, space), adding new ones to a table that has room for all of them.

    String k of the table is arena[starts[k]:starts[k + 1]]. Returns the numbers and the new count.
    """
    cdef uint32_t[::1] numbers = np.empty(offsets.shape[0] - 1, np.uint32)
    cdef uint64_t tags[BLOCK]
    cdef uint64_t room = slots.shape[0], at, slot
    cdef Py_ssize_t first = 0, block, i, k, size, known
    with nogil:
        while first < numbers.shape[0]:
            block = min(<Py_ssize_t>BLOCK, numbers.shape[0] - first)
            for k in range(block):
                i = first + k
                size = offsets[i + 1] - offsets[i]
                tags[k] = hash_bytes(&data[offsets[i]], size, space[i]) & ~NUMBER
                prefetch(&slots[scale(tags[k], room)])
            for k in range(block):
                slot = slots[scale(tags[k], room)]
                if slot and slot & ~NUMBER == tags[k]:
                    prefetch(&starts[(slot & NUMBER) - 1])
                    prefetch(&spaces[(slot & NUMBER) - 1])
            for k in range(block):
                slot = slots[scale(tags[k], room)]
                if slot and slot & ~NUMBER == tags[k]:
                    prefetch(&arena[starts[(slot & NUMBER) - 1]])
                    prefetch(&arena[starts[slot & NUMBER]])
            for k in range(block):
                i = first + k
                size = offsets[i + 1] - offsets[i]
                at = scale(tags[k], room)
                while slots[at]:
                    known = (slots[at] & NUMBER) - 1
                    if (
                        slots[at] & ~NUMBER == tags[k]
                        and starts[known + 1] - starts[known] == size
                        and spaces[known] == space[i]
                        and memcmp(&arena[starts[known]], &data[offsets[i]], size) == 0
                    ):
                        break
                    at = at + 1 if at + 1 < room else 0
                else:
                    known = count
                    count += 1
                    copy_bytes(&arena[starts[known]], &data[offsets[i]], size)
                    starts[count] = starts[known] + size
                    spaces[known] = space[i]
                    slots[at] = tags[k] | count
                numbers[i] = known
            first += block
    return np.asarray(numbers), count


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
