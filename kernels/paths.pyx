"""Whether two nodes are connected, and by which shortest path. Nodes are numbered from 0."""

from libc.errno cimport EIO, errno
from libc.stdint cimport uint32_t, uint64_t
from posix.unistd cimport pread

import os

import numpy as np

cdef enum:
    AT_ONCE = 4096  # neighbours that are read from the file


cdef class Sets:
    """A union-find. An edge is one word, with an end in each half."""
    cdef uint32_t[::1] parent

    def __cinit__(self, Py_ssize_t count):
        self.parent = np.arange(count, dtype=np.uint32)

    cdef inline uint32_t root(self, uint32_t node) noexcept nogil:
        while self.parent[node] != node:
            self.parent[node] = self.parent[self.parent[node]]
            node = self.parent[node]
        return node

    def are_apart(self, const uint64_t[::1] edges):
        apart = np.empty(edges.shape[0], np.uint8)
        cdef unsigned char[::1] view = apart
        cdef Py_ssize_t i
        with nogil:
            for i in range(edges.shape[0]):
                view[i] = self.root(edges[i] >> 32) != self.root(<uint32_t>edges[i])
        return apart.view(bool)

    def unite(self, const uint64_t[::1] edges, uint32_t one, uint32_t other):
        """Take all the edges. Gives the place of the one that joins two nodes, or else None."""
        cdef Py_ssize_t i, joining = -1
        cdef uint32_t low, high
        with nogil:
            one, other = self.root(one), self.root(other)
            for i in range(edges.shape[0]):
                low, high = self.root(edges[i] >> 32), self.root(<uint32_t>edges[i])
                low, high = min(low, high), max(low, high)
                self.parent[high] = low
                if one != other:
                    one, other = self.root(one), self.root(other)
                    joining = i if one == other else -1
        return None if joining < 0 else joining

    def first_apart(self):
        """The least node that is not with node 0, or else None."""
        cdef Py_ssize_t node
        for node in range(1, self.parent.shape[0]):
            if self.parent[node] == node:
                return node


cdef class Search:
    """Breadth first. The neighbours of node v are numbers `starts[v]` to `starts[v + 1]` of a file.

    The first of those numbers are `held` in memory, and the others are read as they are needed.
    """
    cdef const uint64_t[::1] starts
    cdef const uint32_t[::1] held
    cdef int file
    cdef uint32_t[::1] before, queue  # `before` is one more than the node, and 0 until it is seen
    cdef Py_ssize_t visited, seen

    def __cinit__(self, const uint64_t[::1] starts, const uint32_t[::1] held, int file, start):
        self.starts, self.held, self.file = starts, held, file
        self.before = np.zeros(starts.shape[0] - 1, np.uint32)
        self.queue = np.empty(starts.shape[0] - 1, np.uint32)
        self.queue[0] = start
        self.before[start] = start + 1
        self.seen = 1

    def advance(self, Py_ssize_t most, uint32_t goal):
        """Visit up to `most` further nodes. Says whether the search is over."""
        cdef Py_ssize_t stop = self.visited + most
        cdef int error = 0
        with nogil:
            while self.visited < min(stop, self.seen) and not self.before[goal] and not error:
                error = self.visit(self.queue[self.visited])
                self.visited += 1
        if error:
            raise OSError(error, os.strerror(error))
        return self.before[goal] != 0 or self.visited == self.seen

    def path_from(self, uint32_t node):
        """Back to the start, or nothing if the node was not reached. It ends the search."""
        cdef Py_ssize_t count = 0
        while self.before[node]:
            self.queue[count] = node
            count += 1
            if self.before[node] == node + 1:
                break
            node = self.before[node] - 1
        return np.asarray(self.queue)[:count]

    cdef int visit(self, uint32_t node) noexcept nogil:
        """0, or the number of an error."""
        cdef uint32_t piece[AT_ONCE]
        cdef const uint32_t* neighbours
        cdef uint64_t at = self.starts[node], stop = self.starts[node + 1]
        cdef Py_ssize_t count, i
        while at < stop:
            if stop <= <uint64_t>self.held.shape[0]:
                neighbours, count = &self.held[at], stop - at
            else:
                count = pread(self.file, piece, 4 * min(stop - at, <uint64_t>AT_ONCE), 4 * at)
                if count < 4:
                    return errno if count < 0 else EIO
                neighbours, count = piece, count // 4
            for i in range(count):
                if neighbours[i] >= self.before.shape[0]:  # the file is damaged
                    return EIO
                if not self.before[neighbours[i]]:
                    self.before[neighbours[i]] = node + 1
                    self.queue[self.seen] = neighbours[i]
                    self.seen += 1
            at += count
        return 0
