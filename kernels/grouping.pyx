"""Bringing together the records that hold the same value."""

include "hashing.pxi"

from libc.stdint cimport int32_t, int64_t, uint32_t

import numpy as np

cdef enum:
    AHEAD = 16


def scatter(
    const int32_t[::1] offsets, const uint8_t[::1] data, const uint64_t[::1] vertices,
    uint64_t seed, Py_ssize_t parts,
):
    """The values and their vertices, stably ordered by a hash of the value, and each part's end."""
    cdef Py_ssize_t count = vertices.shape[0], i, part, size
    cdef uint32_t[::1] homes = np.empty(count, np.uint32)
    cdef int64_t[::1] rows = np.zeros(parts + 1, np.int64), places = np.zeros(parts + 1, np.int64)
    cdef int32_t[::1] new_offsets = np.empty(count + 1, np.int32)
    cdef uint8_t[::1] new_data = np.empty(offsets[count] - offsets[0], np.uint8)
    cdef uint64_t[::1] new_vertices = np.empty(count, np.uint64)
    with nogil:
        for i in range(count):
            size = offsets[i + 1] - offsets[i]
            homes[i] = part = scale(hash_bytes(&data[offsets[i]], size, seed), parts)
            rows[part + 1] += 1
            places[part + 1] += size
        for part in range(parts):
            rows[part + 1] += rows[part]
            places[part + 1] += places[part]
        new_offsets[count] = places[parts]
        for i in range(count):
            part, size = homes[i], offsets[i + 1] - offsets[i]
            copy_bytes(&new_data[places[part]], &data[offsets[i]], size)
            new_offsets[rows[part]], new_vertices[rows[part]] = places[part], vertices[i]
            rows[part] += 1
            places[part] += size
    return (
        np.asarray(new_offsets), np.asarray(new_data), np.asarray(new_vertices),
        np.asarray(rows)[:parts],
    )


def join_groups(
    uint64_t[:, ::1] groups, Py_ssize_t known,
    const uint32_t[::1] numbers, const uint64_t[::1] vertices,
):
    """Add each vertex to the group of its value's number. Numbers from `known` up are new.

    A row of `groups` is (least vertex, latest vertex, size). A vertex that comes to one group
    again must do so before any other does. Returns (number, vertex) for all but each group's least.
    """
    cdef Py_ssize_t count = numbers.shape[0], i, found = 0
    cdef uint32_t[::1] group_of = np.empty(count, np.uint32)
    cdef uint64_t[::1] others = np.empty(count, np.uint64)
    cdef uint64_t* group
    with nogil:
        for i in range(count):
            if i + AHEAD < count:
                prefetch(&groups[numbers[i + AHEAD], 0])
            group = &groups[numbers[i], 0]
            if numbers[i] == known:
                group[0], group[1], group[2] = vertices[i], vertices[i], 1
                known += 1
            elif vertices[i] != group[1]:
                group_of[found], others[found] = numbers[i], max(group[0], vertices[i])
                group[0], group[1], group[2] = min(group[0], vertices[i]), vertices[i], group[2] + 1
                found += 1
    return np.asarray(group_of)[:found], np.asarray(others)[:found]
