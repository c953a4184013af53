"""Sets of words: collecting the distinct ones, and finding their places once they are sorted."""

include "hashing.pxi"

from libc.stdint cimport uint32_t

import numpy as np

cdef enum:
    BLOCK = 64  # look-ups whose cache misses overlap
    AHEAD = 32


cdef extern from *:
    uint64_t swap_if "__sync_val_compare_and_swap"(uint64_t* at, uint64_t old, uint64_t new) nogil


def add(uint64_t[::1] slots, const uint64_t[::1] words, uint64_t seed):
    """Put words in a hash table that has room for all of them, and say how many were new.

    An empty slot is 0, so the word 0 is never added. Several threads may add at once.
    """
    cdef Py_ssize_t i, at, size = slots.shape[0], added = 0
    cdef uint64_t word, there
    with nogil:
        for i in range(words.shape[0]):
            if i + AHEAD < words.shape[0]:
                at = scale(mix(words[i + AHEAD] ^ seed), size)
                prefetch(&slots[at])
                prefetch(&slots[at] + 2)
            word = words[i]
            at = scale(mix(word ^ seed), size)
            while word:
                there = slots[at] or swap_if(&slots[at], 0, word)
                if (there == 0) | (there == word):
                    added += there == 0
                    break
                at = at + 1 if at + 1 < size else 0
    return added


def gather_filled(uint64_t[::1] slots, uint64_t pivot):
    """Move the words to the front, those below `pivot` first, and count these."""
    cdef Py_ssize_t at, low = 0, count = 0
    cdef uint64_t word
    with nogil:
        for at in range(slots.shape[0]):
            slots[count] = word = slots[at]
            count += word != 0
        for at in range(count):
            word = slots[at]
            slots[at] = slots[low]
            slots[low] = word
            low += word < pivot
    return low


cdef inline uint32_t count_ones(uint32_t bits) noexcept nogil:
    """The compiler's own would be a call, unless it may assume a newer processor."""
    bits -= bits >> 1 & 0x55555555U
    bits = (bits & 0x33333333U) + (bits >> 2 & 0x33333333U)
    return ((bits + (bits >> 4)) & 0x0F0F0F0FU) * 0x01010101U >> 24


cdef class Index:
    """For fewer than 2³² keys, sorted and distinct. It takes at most two bytes for each.

    Keys that lie close together are bits in a map. Of others, the leading bits tell where to search.
    """
    cdef const uint64_t[::1] keys
    cdef uint32_t[:, ::1] marks  # for each 32 words: a bit for each that is a key, and a place
    cdef uint32_t[::1] firsts
    cdef int shift
    cdef bint is_dense

    def __cinit__(self, const uint64_t[::1] keys):
        cdef uint64_t span = keys[keys.shape[0] - 1] - keys[0]
        self.keys, self.is_dense = keys, span // 8 < <uint64_t>keys.shape[0]
        if self.is_dense:
            self.mark_keys(span)
        else:
            self.note_firsts(span)

    def find(self, const uint64_t[::1] wanted):
        """The place of each word among the keys, and whether it is there. If not, it is any."""
        cdef uint32_t[::1] places = np.empty(wanted.shape[0], np.uint32)
        cdef uint8_t[::1] found = np.empty(wanted.shape[0], np.uint8)
        cdef Py_ssize_t first = 0, count, k
        with nogil:
            while first < wanted.shape[0]:
                count = min(<Py_ssize_t>BLOCK, wanted.shape[0] - first)
                if self.is_dense:
                    self.count_marks(&wanted[first], count, &places[first], &found[first])
                else:
                    self.search(&wanted[first], count, &places[first])
                    for k in range(first, first + count):
                        found[k] = self.keys[places[k]] == wanted[k]
                first += count
        return np.asarray(places), np.asarray(found).view(bool)

    cdef mark_keys(self, uint64_t span):
        """The place beside the bits is that of the last key among them."""
        self.marks = np.zeros((span // 32 + 2, 2), np.uint32)  # the last is for words outside
        cdef const uint64_t* keys = &self.keys[0]
        cdef uint32_t* marks = &self.marks[0, 0]
        cdef uint64_t distance, row = 0, least = keys[0]
        cdef uint32_t bits = 0
        cdef Py_ssize_t i
        with nogil:
            for i in range(self.keys.shape[0]):
                distance = keys[i] - least
                bits = bits & -<uint32_t>(distance // 32 == row) | 1U << distance % 32
                row = distance // 32
                marks[2 * row], marks[2 * row + 1] = bits, i

    cdef inline void count_marks(
        self, const uint64_t* wanted, Py_ssize_t count, uint32_t* places, uint8_t* found
    ) noexcept nogil:
        cdef const uint32_t* marks = &self.marks[0, 0]
        cdef uint64_t distance, row, least = self.keys[0], last = self.marks.shape[0] - 1
        cdef uint32_t bits
        cdef Py_ssize_t k
        for k in range(count):
            distance = wanted[k] - least
            row = min(distance // 32, last)
            bits = marks[2 * row] >> distance % 32
            found[k] = bits & 1
            places[k] = (marks[2 * row + 1] - count_ones(bits >> 1)) & -(bits & 1)

    cdef note_firsts(self, uint64_t span):
        cdef const uint64_t[::1] keys = self.keys
        cdef Py_ssize_t count = keys.shape[0], i
        while span >> self.shift > <uint64_t>count // 2:
            self.shift += 1
        self.firsts = np.zeros((span >> self.shift) + 2, np.uint32)
        with nogil:
            for i in range(count):
                self.firsts[((keys[i] - keys[0]) >> self.shift) + 1] = i + 1
            for i in range(1, self.firsts.shape[0]):
                self.firsts[i] = max(self.firsts[i], self.firsts[i - 1])

    cdef inline void search(
        self, const uint64_t* wanted, Py_ssize_t count, uint32_t* low
    ) noexcept nogil:
        """Binary searches in step, with no branch on a key."""
        cdef const uint64_t* keys = &self.keys[0]
        cdef const uint32_t* firsts = &self.firsts[0]
        cdef uint64_t least = keys[0], last = self.firsts.shape[0] - 2
        cdef uint32_t buckets[BLOCK]
        cdef uint32_t spans[BLOCK]
        cdef uint32_t half, widest = 0
        cdef Py_ssize_t k
        for k in range(count):
            buckets[k] = min((wanted[k] - least) >> self.shift, last)
            prefetch(firsts + buckets[k])
        for k in range(count):
            low[k] = firsts[buckets[k]]
            spans[k] = firsts[buckets[k] + 1] - low[k]
            widest = max(widest, spans[k])
            prefetch(keys + low[k] + spans[k] // 2)
        while widest > 1:
            for k in range(count):
                half = spans[k] // 2
                low[k] += half * (keys[low[k] + half] <= wanted[k])
                spans[k] -= half
                prefetch(keys + low[k] + spans[k] // 2)
            widest -= widest // 2
