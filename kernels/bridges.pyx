"""The bridges of a graph, from three passes over its edges and three numbers for each vertex.

The edges of a spanning forest are the only candidates. Any other edge closes a cycle, and so
*covers* the forest's path between its ends. The bridges are the edges that nothing covers.

Vertices are numbered from 0, and are fewer than 2³¹. An edge is one word, with an end in each
half. Loops and repeated edges change nothing.
"""

include "hashing.pxi"

from libc.stdint cimport uint32_t

import numpy as np

cdef enum:
    AHEAD = 16

cdef uint32_t COVERED = 1u << 31  # set in a vertex's parent, once the edge between them is
cdef uint32_t ROOT = 0xFFFFFFFFu  # as a degree, which then never falls to that of a leaf

cdef struct Vertex:
    # Each field has another use until the forest is rooted.
    uint32_t parent  # before: its neighbours in the forest, combined by exclusive or
    uint32_t first  # its place in a depth-first order; before: its degree in the forest
    uint32_t end  # the place after its last descendant; before: its parent in a union-find


cdef class Bridges:
    """Give all edges to `span`, call `root`, give them all to `cover`, and then ask for `sides`."""
    cdef uint32_t[:, ::1] memory
    cdef Vertex* vertices

    def __cinit__(self, Py_ssize_t count):
        cdef Py_ssize_t v
        self.memory = np.zeros((count, 3), np.uint32)
        self.vertices = <Vertex*>&self.memory[0, 0]
        for v in range(count):
            self.vertices[v].end = v

    def span(self, const uint64_t[::1] edges):
        cdef Vertex* at = self.vertices
        cdef uint32_t v, u, one, other
        cdef Py_ssize_t i
        with nogil:
            for i in range(edges.shape[0]):
                self.look_ahead(edges, i)
                if i + AHEAD // 2 < edges.shape[0]:
                    prefetch(at + at[edges[i + AHEAD // 2] >> 32].end)
                    prefetch(at + at[<uint32_t>edges[i + AHEAD // 2]].end)
                v, u = edges[i] >> 32, <uint32_t>edges[i]
                one, other = self.least(v), self.least(u)
                if one != other:
                    at[max(one, other)].end = min(one, other)
                    at[v].parent ^= u
                    at[u].parent ^= v
                    at[v].first += 1
                    at[u].first += 1

    def root(self):
        """Hang each tree from its least vertex."""
        with nogil:
            self.number(self.peel())

    def are_roots(self, Py_ssize_t start, Py_ssize_t stop):
        parents = np.asarray(self.memory)[start:stop, 0]
        return parents == np.arange(start, start + len(parents))

    def cover(self, const uint64_t[::1] edges):
        cdef uint32_t v, u
        cdef Py_ssize_t i
        with nogil:
            for i in range(edges.shape[0]):
                self.look_ahead(edges, i)
                v, u = edges[i] >> 32, <uint32_t>edges[i]
                if self.vertices[v].parent != u and self.vertices[u].parent != v:
                    self.cover_up_to(v, u)
                    self.cover_up_to(u, v)

    def sides(self, const uint64_t[::1] edges):
        """For a bridge, the number of vertices on the side away from the root. Otherwise 0."""
        cdef uint32_t[::1] sides = np.zeros(edges.shape[0], np.uint32)
        cdef Vertex* at = self.vertices
        cdef uint32_t v, u
        cdef Py_ssize_t i
        with nogil:
            for i in range(edges.shape[0]):
                self.look_ahead(edges, i)
                v, u = edges[i] >> 32, <uint32_t>edges[i]
                if at[u].parent == v:
                    v, u = u, v
                if at[v].parent == u and v != u:
                    sides[i] = at[v].end - at[v].first
        return np.asarray(sides)

    cdef inline void look_ahead(self, const uint64_t[::1] edges, Py_ssize_t i) noexcept nogil:
        if i + AHEAD < edges.shape[0]:
            prefetch(self.vertices + (edges[i + AHEAD] >> 32))
            prefetch(self.vertices + <uint32_t>edges[i + AHEAD])

    cdef inline uint32_t least(self, uint32_t v) noexcept nogil:
        cdef Vertex* at = self.vertices
        while at[v].end != v:
            at[v].end = at[at[v].end].end
            v = at[v].end
        return v

    cdef uint32_t peel(self) noexcept nogil:
        """Take leaves off until only the roots are left. A leaf's one neighbour is its parent.

        `end` becomes the size of a subtree, and `first` the vertex that was taken off before.
        Gives the last one.
        """
        cdef Vertex* at = self.vertices
        cdef uint32_t count = self.memory.shape[0], last = count, start, v, parent
        for v in range(count):
            if at[v].end == v:
                at[v].first = ROOT
            at[v].end = 1
        for start in range(count):
            if start + AHEAD < count and at[start + AHEAD].first == 1:
                prefetch(at + at[start + AHEAD].parent)
            v = start
            while v <= start and at[v].first == 1:
                parent = at[v].parent
                at[parent].parent ^= v
                at[parent].first -= 1
                at[parent].end += at[v].end
                at[v].first = last
                last = v
                v = parent
        return last

    cdef void number(self, uint32_t last) noexcept nogil:
        """Give out the places, each parent before its children. `end` is the next free one."""
        cdef Vertex* at = self.vertices
        cdef uint32_t count = self.memory.shape[0], used = 0, v
        for v in range(count):
            if at[v].first > count:
                at[v].parent = v
                self.place(v, &used)
        while last != count:
            v = last
            last = at[v].first
            self.place(v, &at[at[v].parent].end)

    cdef inline void place(self, uint32_t v, uint32_t* free) noexcept nogil:
        self.vertices[v].first = free[0]
        free[0] += self.vertices[v].end
        self.vertices[v].end = self.vertices[v].first + 1

    cdef inline void cover_up_to(self, uint32_t v, uint32_t other) noexcept nogil:
        """The path from `v` to its first ancestor that is also one of `other`."""
        cdef Vertex* at = self.vertices
        cdef uint32_t place = at[other].first, above, is_stretch
        while not at[v].first <= place < at[v].end:
            above = at[v].parent & ~COVERED
            # Covered stretches are shortened, so that none is walked many times.
            is_stretch = at[v].parent & at[above].parent & COVERED
            at[v].parent = at[above].parent if is_stretch else above | COVERED
            v = at[v].parent & ~COVERED
