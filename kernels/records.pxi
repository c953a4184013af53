# A batch of (v, u) records, as one column of v << 32 | u or as two columns. Both sort by (v, u).

from libc.stdint cimport uint64_t

import numpy as np

cdef struct Edge:
    uint64_t v
    uint64_t u

cdef struct Records:
    uint64_t* first
    uint64_t* second  # NULL in the one-column form
    Py_ssize_t count


cdef inline Edge get(const Records* records, Py_ssize_t i) noexcept nogil:
    if records.second == NULL:
        return Edge(records.first[i] >> 32, records.first[i] & 0xFFFFFFFFULL)
    return Edge(records.first[i], records.second[i])


cdef inline void add(Records* records, uint64_t v, uint64_t u) noexcept nogil:
    if records.second == NULL:
        records.first[records.count] = v << 32 | u
    else:
        records.first[records.count] = v
        records.second[records.count] = u
    records.count += 1


cdef inline bint precedes(
    const Records* these, Py_ssize_t i, const Records* those, Py_ssize_t j
) noexcept nogil:
    """Whether record i of `these` is less than record j of `those`, which have the same form."""
    if these.second == NULL or these.first[i] != those.first[j]:
        return these.first[i] < those.first[j]
    return these.second[i] < those.second[j]


cdef inline bint same(Edge a, Edge b) noexcept nogil:
    return (a.v == b.v) & (a.u == b.u)


cdef Records view(tuple columns) except *:
    cdef const uint64_t[::1] first = columns[0], last = columns[len(columns) - 1]
    cdef uint64_t* second = <uint64_t*>&last[0] if len(columns) == 2 else NULL
    return Records(<uint64_t*>&first[0], second, first.shape[0])


cdef class Output:
    """Room for the records that a kernel adds."""
    cdef tuple columns
    cdef Records records

    def __cinit__(self, int width, Py_ssize_t room):
        self.columns = tuple([np.empty(room, np.uint64) for _ in range(width)])
        self.records = view(self.columns)
        self.records.count = 0

    cdef tuple filled(self):
        return tuple([column[: self.records.count] for column in self.columns])
