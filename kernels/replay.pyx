"""Union-find that refuses a join if the result would break a rule.

Vertices are numbered from 0 in their order, and every root is the least vertex of its tree.
Components only grow, so a join that has been refused once would be refused ever after.
"""

include "hashing.pxi"

from cpython.ref cimport PyObject
from libc.stdint cimport uint32_t, uintptr_t

import numpy as np

cdef enum:
    AHEAD = 16
    REMEMBERED = 4096  # refusals, so that many edges between two large components cost one check

cpdef enum Verdict:
    NEEDLESS  # its vertices were together already
    JOINED
    REFUSED  # by the first rule; the next has the next number


cdef class Rule:
    """What it knows of each component is kept at that component's root."""

    cdef bint forbids(self, const uint32_t* roots, Py_ssize_t count) noexcept nogil:
        return False

    cdef void join(self, const uint32_t* roots, Py_ssize_t count, uint32_t root) noexcept nogil:
        pass


cdef class SizeRule(Rule):
    cdef uint32_t[::1] sizes
    cdef uint64_t most

    def __cinit__(self, Py_ssize_t vertices, uint64_t most):
        self.sizes, self.most = np.ones(vertices, np.uint32), most

    cdef inline uint64_t total(self, const uint32_t* roots, Py_ssize_t count) noexcept nogil:
        cdef uint64_t total = 0
        cdef Py_ssize_t k
        for k in range(count):
            total += self.sizes[roots[k]]
        return total

    cdef bint forbids(self, const uint32_t* roots, Py_ssize_t count) noexcept nogil:
        return self.total(roots, count) > self.most

    cdef void join(self, const uint32_t* roots, Py_ssize_t count, uint32_t root) noexcept nogil:
        self.sizes[root] = self.total(roots, count)


cdef struct Set:
    uint32_t first  # the entry that begins its list and names it, or 0 if it is empty
    uint32_t size

cdef packed struct Entry:
    uint64_t mark
    uint32_t owner  # the name of its set
    uint32_t next  # in that set's list
    uint32_t chained  # the next in its bucket

cdef uint32_t BROKEN = 0xFFFFFFFFu  # as the size of a set that holds a mark twice, and may not


cdef class MarkRule(Rule):
    """No component has over `most` distinct marks or, if that is None, the same mark twice.

    One hash table finds a mark in any set. The smaller sets of a join move into the largest.
    """
    cdef uint8_t[::1] set_memory, entry_memory
    cdef Set* sets
    cdef Entry* entries
    cdef uint32_t[::1] buckets
    cdef uint64_t[::1] refusals
    cdef uint64_t most
    cdef bint are_exclusive
    cdef uint32_t used

    def __cinit__(self, Py_ssize_t vertices, Py_ssize_t marks, most):
        self.set_memory = np.zeros(vertices * sizeof(Set), np.uint8)
        self.entry_memory = np.empty((marks + 1) * sizeof(Entry), np.uint8)
        self.sets, self.entries = <Set*>&self.set_memory[0], <Entry*>&self.entry_memory[0]
        self.buckets = np.zeros(marks + 1, np.uint32)
        self.refusals = np.zeros(REMEMBERED, np.uint64)
        self.are_exclusive = most is None
        self.most = BROKEN - 1 if most is None else min(most, BROKEN - 1)

    def add(self, const uint32_t[::1] vertices, const uint64_t[::1] marks):
        """Before any join, and no more in all than it was made for."""
        cdef Py_ssize_t i
        cdef Set* own
        with nogil:
            for i in range(vertices.shape[0]):
                own = &self.sets[vertices[i]]
                if own.size == BROKEN or self.holds(own.first, marks[i]):
                    own.size = BROKEN if self.are_exclusive else own.size
                    continue
                self.used += 1
                self.entries[self.used].mark = marks[i]
                self.push(own, self.used)

    cdef bint forbids(self, const uint32_t* roots, Py_ssize_t count) noexcept nogil:
        cdef Set* host = self.largest(roots, count)
        cdef uint64_t total = 0, both
        cdef uint64_t* remembered
        cdef Py_ssize_t k
        if host.size > self.most:
            return True
        for k in range(count):
            total += self.sets[roots[k]].size
        if total == host.size or (total <= self.most and not self.are_exclusive):
            return False
        if count > 2:
            return self.clashes(host, roots, count)
        both = <uint64_t>self.sets[roots[0]].first << 32 | self.sets[roots[1]].first
        remembered = &self.refusals[scale(mix(both), REMEMBERED)]
        if remembered[0] != both and self.clashes(host, roots, count):
            remembered[0] = both
        return remembered[0] == both

    cdef bint clashes(self, Set* host, const uint32_t* roots, Py_ssize_t count) noexcept nogil:
        """Several guests must also be compared with each other, so their marks move in on trial."""
        cdef uint64_t distinct = host.size
        cdef bint found = False
        cdef Py_ssize_t k, tried = 0
        cdef uint32_t first, at
        while tried < count and not found:
            first = self.sets[roots[tried]].first
            at = 0 if first == host.first else first
            while at and not found:
                if self.holds(host.first, self.entries[at].mark):
                    found = self.are_exclusive
                else:
                    distinct += 1
                    found = distinct > self.most
                    if count > 2:
                        self.unfile(at)
                        self.file(at, host.first)
                at = self.entries[at].next
            tried += 1
        for k in range(tried if count > 2 else 0):
            first = self.sets[roots[k]].first
            at = 0 if first == host.first else first
            while at:
                if self.entries[at].owner != first:
                    self.unfile(at)
                    self.file(at, first)
                at = self.entries[at].next
        return found

    cdef void join(self, const uint32_t* roots, Py_ssize_t count, uint32_t root) noexcept nogil:
        cdef Set* host = self.largest(roots, count)
        cdef Py_ssize_t k
        cdef uint32_t at, following
        for k in range(count):
            at = 0 if &self.sets[roots[k]] == host else self.sets[roots[k]].first
            while at:
                following = self.entries[at].next
                self.unfile(at)
                if not self.holds(host.first, self.entries[at].mark):
                    self.push(host, at)
                at = following
        self.sets[root] = host[0]

    cdef inline Set* largest(self, const uint32_t* roots, Py_ssize_t count) noexcept nogil:
        cdef Set* found = &self.sets[roots[0]]
        cdef Py_ssize_t k
        for k in range(1, count):
            if self.sets[roots[k]].size > found.size:
                found = &self.sets[roots[k]]
        return found

    cdef inline void push(self, Set* own, uint32_t at) noexcept nogil:
        if own.first:
            self.entries[at].next = self.entries[own.first].next
            self.entries[own.first].next = at
        else:
            self.entries[at].next = 0
            own.first = at
        own.size += 1
        self.file(at, own.first)

    cdef inline uint32_t* bucket(self, uint32_t owner, uint64_t mark) noexcept nogil:
        return &self.buckets[scale(mix(mix(mark) ^ owner), self.buckets.shape[0])]

    cdef inline bint holds(self, uint32_t owner, uint64_t mark) noexcept nogil:
        cdef uint32_t at = self.bucket(owner, mark)[0] if owner else 0
        while at and (self.entries[at].owner != owner or self.entries[at].mark != mark):
            at = self.entries[at].chained
        return at != 0

    cdef inline void file(self, uint32_t at, uint32_t owner) noexcept nogil:
        cdef uint32_t* bucket = self.bucket(owner, self.entries[at].mark)
        self.entries[at].owner = owner
        self.entries[at].chained = bucket[0]
        bucket[0] = at

    cdef inline void unfile(self, uint32_t at) noexcept nogil:
        cdef uint32_t* bucket = self.bucket(self.entries[at].owner, self.entries[at].mark)
        cdef uint32_t before = bucket[0]
        if before == at:
            bucket[0] = self.entries[at].chained
            return
        while self.entries[before].chained != at:
            before = self.entries[before].chained
        self.entries[before].chained = self.entries[at].chained


cdef class Replay:
    """An edge is one word: its lesser end << 32 | its greater end."""
    cdef uint32_t[::1] parent
    cdef tuple rules
    cdef uintptr_t[::1] addresses  # of the rules, which are then used without the GIL
    # The group that is being gathered: its number, and its vertices' distinct roots.
    cdef uint64_t group
    cdef uint32_t[::1] roots
    cdef uint8_t[::1] is_gathered
    cdef Py_ssize_t gathered

    def __cinit__(self, Py_ssize_t vertices, rules):
        self.parent = np.arange(vertices, dtype=np.uint32)
        self.rules = tuple(rules)
        self.addresses = np.array([<uintptr_t><PyObject*>(<Rule?>r) for r in self.rules], np.uintp)
        self.roots, self.is_gathered = np.empty(vertices, np.uint32), np.zeros(vertices, np.uint8)

    cdef inline uint32_t root(self, uint32_t vertex) noexcept nogil:
        while self.parent[vertex] != vertex:
            self.parent[vertex] = self.parent[self.parent[vertex]]
            vertex = self.parent[vertex]
        return vertex

    cdef inline void look_ahead(self, const uint64_t[::1] edges, Py_ssize_t i) noexcept nogil:
        if i + AHEAD < edges.shape[0]:
            prefetch(&self.parent[edges[i + AHEAD] >> 32])
            prefetch(&self.parent[<uint32_t>edges[i + AHEAD]])

    cdef uint32_t decide(self, const uint32_t* roots, Py_ssize_t count) noexcept nogil:
        cdef uint32_t least = roots[0]
        cdef Py_ssize_t k
        if count < 2:
            return NEEDLESS
        for k in range(self.addresses.shape[0]):
            if (<Rule><PyObject*>self.addresses[k]).forbids(roots, count):
                return REFUSED + k
        for k in range(count):
            least = min(least, roots[k])
        for k in range(self.addresses.shape[0]):
            (<Rule><PyObject*>self.addresses[k]).join(roots, count, least)
        for k in range(count):
            self.parent[roots[k]] = least
        return JOINED

    def are_apart(self, const uint64_t[::1] edges):
        cdef uint8_t[::1] apart = np.empty(edges.shape[0], np.uint8)
        cdef Py_ssize_t i
        with nogil:
            for i in range(edges.shape[0]):
                self.look_ahead(edges, i)
                apart[i] = self.root(edges[i] >> 32) != self.root(<uint32_t>edges[i])
        return np.asarray(apart).view(bool)

    def take_edges(self, const uint64_t[::1] edges):
        """The verdict on each."""
        cdef uint32_t[::1] verdicts = np.empty(edges.shape[0], np.uint32)
        cdef uint32_t roots[2]
        cdef Py_ssize_t i
        with nogil:
            for i in range(edges.shape[0]):
                self.look_ahead(edges, i)
                roots[0] = self.root(edges[i] >> 32)
                roots[1] = self.root(<uint32_t>edges[i])
                verdicts[i] = self.decide(roots, 1 + (roots[0] != roots[1]))
        return np.asarray(verdicts)

    def take_groups(self, const uint64_t[::1] groups, const uint64_t[::1] vertices):
        """A group's vertices are joined all together or not at all, and may span several calls.

        Gives the groups that have ended, and their verdicts. A call with none ends the last.
        """
        cdef Py_ssize_t count = groups.shape[0], ended = 0, i, k
        cdef uint64_t[::1] numbers = np.empty(count + 1, np.uint64)
        cdef uint32_t[::1] verdicts = np.empty(count + 1, np.uint32)
        cdef uint32_t root
        with nogil:
            for i in range(max(count, 1)):
                if self.gathered and (not count or groups[i] != self.group):
                    numbers[ended] = self.group
                    verdicts[ended] = self.decide(&self.roots[0], self.gathered)
                    ended += 1
                    for k in range(self.gathered):
                        self.is_gathered[self.roots[k]] = False
                    self.gathered = 0
                if count:
                    self.group = groups[i]
                    root = self.root(vertices[i])
                    if not self.is_gathered[root]:
                        self.is_gathered[root] = True
                        self.roots[self.gathered] = root
                        self.gathered += 1
        return np.asarray(numbers)[:ended], np.asarray(verdicts)[:ended]

    def least(self, Py_ssize_t start, Py_ssize_t stop):
        """For each vertex from `start` to `stop`, the least vertex of its component."""
        cdef uint32_t[::1] found = np.empty(stop - start, np.uint32)
        cdef Py_ssize_t i
        with nogil:
            for i in range(start, stop):
                found[i - start] = self.root(i)
        return np.asarray(found)
