"""Hashes of bands, and comparing the signatures that share one."""

include "hashing.pxi"

from libc.stdint cimport int32_t, uint16_t

import numpy as np

cdef enum:
    HASHES = 128
    FIRST = 16  # of a bucket, which stay to be compared with all that follow
    HELD = 32  # those, and the latest

COMPARED = HELD


def hashes(const int32_t[::1] offsets, const uint8_t[::1] data, uint64_t seed):
    """One of each value. They are the same on every machine."""
    cdef Py_ssize_t row
    cdef uint64_t[::1] found = np.empty(offsets.shape[0] - 1, np.uint64)
    with nogil:
        for row in range(found.shape[0]):
            found[row] = hash_bytes(&data[offsets[row]], offsets[row + 1] - offsets[row], seed)
    return np.asarray(found)


def band_hashes(const uint8_t[:, ::1] signatures, Py_ssize_t bands, Py_ssize_t band_bytes):
    cdef Py_ssize_t row, band
    cdef uint64_t[:, ::1] found = np.empty((signatures.shape[0], bands), np.uint64)
    with nogil:
        for row in range(signatures.shape[0]):
            for band in range(bands):
                found[row, band] = hash_bytes(&signatures[row, band * band_bytes], band_bytes, band)
    return np.asarray(found)


cdef inline int agreeing(const uint8_t* one, const uint8_t* other, bint is_wide) noexcept nogil:
    cdef uint8_t narrow = 0
    cdef uint16_t wide = 0
    cdef int at
    if is_wide:
        for at in range(HASHES):
            wide += (<const uint16_t*>one)[at] == (<const uint16_t*>other)[at]
        return wide
    for at in range(HASHES):
        narrow += one[at] == other[at]
    return narrow


cdef class Comparer:
    """Takes the members of buckets, one bucket after another, in batches of any size.

    Unless it `lists_all`, it leaves out a link between two that their bucket has joined already.
    """

    cdef readonly Py_ssize_t large_buckets
    cdef uint8_t signatures[HELD][2 * HASHES]
    cdef uint64_t vertices[HELD]
    cdef Py_ssize_t groups[HELD]
    cdef uint64_t bucket
    cdef Py_ssize_t size
    cdef int cutoff
    cdef bint lists_all

    def __init__(self, int cutoff, bint lists_all):
        self.cutoff, self.lists_all = cutoff, lists_all

    def links(
        self, const uint64_t[::1] buckets, const uint64_t[::1] vertices,
        const uint8_t[:, ::1] signatures,
    ):
        """The lesser and the greater end of each, and in how many hashes they agree."""
        cdef Py_ssize_t count = buckets.shape[0], width = signatures.shape[1]
        cdef Py_ssize_t row, slot, other, group, filled, found = 0
        cdef uint64_t[::1] sources = np.empty(HELD * count, np.uint64)
        cdef uint64_t[::1] targets = np.empty(HELD * count, np.uint64)
        cdef uint8_t[::1] matches = np.empty(HELD * count, np.uint8)
        cdef int agreed
        with nogil:
            for row in range(count):
                if buckets[row] != self.bucket:
                    self.bucket, self.size = buckets[row], 0
                group, filled = self.size, min(self.size, <Py_ssize_t>HELD)
                for slot in range(filled):
                    if self.groups[slot] == group:
                        continue
                    agreed = agreeing(self.signatures[slot], &signatures[row, 0], width > HASHES)
                    if agreed < self.cutoff:
                        continue
                    sources[found] = min(self.vertices[slot], vertices[row])
                    targets[found] = max(self.vertices[slot], vertices[row])
                    matches[found] = agreed
                    found += 1
                    if not self.lists_all:
                        for other in range(filled if group != self.size else 0):
                            if self.groups[other] == group:
                                self.groups[other] = self.groups[slot]
                        group = self.groups[slot]
                slot = self.size if self.size < HELD else FIRST + self.size % (HELD - FIRST)
                memcpy(self.signatures[slot], &signatures[row, 0], width)
                self.vertices[slot], self.groups[slot] = vertices[row], group
                self.size += 1
                self.large_buckets += self.size == HELD + 2
        whole = [np.asarray(sources), np.asarray(targets), np.asarray(matches)]
        return [column[:found].copy() for column in whole]


def joins_centre(uint8_t[::1] joined, const uint64_t[::1] sources, const uint64_t[::1] targets):
    """For links in order of their greater end: whether that now joins the lesser, a centre.

    `joined` has a bit for each vertex, which is set once it has joined one.
    """
    cdef Py_ssize_t row
    cdef uint8_t[::1] taken = np.zeros(sources.shape[0], np.uint8)
    with nogil:
        for row in range(sources.shape[0]):
            if joined[sources[row] >> 3] >> (sources[row] & 7) & 1:
                continue
            taken[row] = not joined[targets[row] >> 3] >> (targets[row] & 7) & 1
            joined[targets[row] >> 3] |= 1 << (targets[row] & 7)
    return np.asarray(taken).view(bool)
