"""One figure for each run of words. numpy's `reduceat` is slow on short runs, and holds the GIL.

`starts` has the first row of each run. A `flip` is the bits that make the order of the words the
wanted one: the sign for signed integers, and all bits to look for the least.
"""

from libc.stdint cimport int64_t, uint64_t

import numpy as np


cdef inline Py_ssize_t end_of(
    const int64_t[::1] starts, Py_ssize_t run, Py_ssize_t rows
) noexcept nogil:
    return starts[run + 1] if run + 1 < starts.shape[0] else rows


def sums(const uint64_t[::1] words, const int64_t[::1] starts):
    cdef uint64_t[::1] found = np.empty(starts.shape[0], np.uint64)
    cdef uint64_t total
    cdef Py_ssize_t run, row
    with nogil:
        for run in range(starts.shape[0]):
            total = 0
            for row in range(starts[run], end_of(starts, run, words.shape[0])):
                total += words[row]
            found[run] = total
    return np.asarray(found)


def best_rows(
    const uint64_t[::1] scores, uint64_t flip, const uint64_t[::1] ties, uint64_t tie_flip,
    const int64_t[::1] starts,
):
    """The row of each run's greatest score, and of those the one with the greatest of `ties`."""
    cdef int64_t[::1] found = np.empty(starts.shape[0], np.int64)
    cdef uint64_t score, top
    cdef Py_ssize_t run, row, best
    with nogil:
        for run in range(starts.shape[0]):
            best = starts[run]
            for row in range(best + 1, end_of(starts, run, scores.shape[0])):
                score, top = scores[row] ^ flip, scores[best] ^ flip
                if (score > top) | (score == top) & (ties[row] ^ tie_flip > ties[best] ^ tie_flip):
                    best = row
            found[run] = best
    return np.asarray(found)
