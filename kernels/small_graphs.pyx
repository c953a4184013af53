"""Whole runs on graphs of a few vertices, by the same scans as large ones, with streams in memory."""

include "two_stage.pyx"
include "pram.pyx"

from libc.string cimport memset

MARKS = {IGNORED: "ignored", NEW: "NEW", OLD: "OLD"}


def marks(tuple edges):
    """What stage 1 makes of each edge of E_k."""
    cdef Records source = view(edges)
    cdef Neighbourhood at = Neighbourhood(0, 0)
    return [MARKS[mark(&at, get(&source, i))] for i in range(source.count)]


cdef struct Outcome:
    Py_ssize_t steps
    Py_ssize_t first  # |E_1|
    Py_ssize_t longest
    Py_ssize_t late_work  # the propagations of the last step that had any


cdef class Runner:
    """For graphs on the vertices 0 to n - 1. It gives up, with that count, at `most_steps`."""
    cdef Py_ssize_t n, most_edges, most_steps
    cdef bint in_stages
    cdef uint64_t[:, ::1] streams
    cdef uint32_t[:, ::1] tables

    def __cinit__(self, Py_ssize_t n, Py_ssize_t most_edges, Py_ssize_t most_steps, bint in_stages):
        self.n, self.most_edges, self.most_steps, self.in_stages = n, most_edges, most_steps, in_stages
        # A stream grows by at most n in a step.
        self.streams = np.empty((4, 2 * most_edges + n * (most_steps + 1)), np.uint64)
        self.tables = np.empty((3, n + 1), np.uint32)

    cdef void sort(self, uint64_t* keys, Py_ssize_t count) noexcept nogil:
        cdef uint32_t* places = &self.tables[0, 0]
        cdef uint64_t* spare = &self.streams[3, 0]
        cdef Py_ssize_t i, half, digit
        for half in range(2):  # by u, then by v
            memset(places, 0, 4 * (self.n + 1))
            for i in range(count):
                places[<uint32_t>(keys[i] >> 32 * half) + 1] += 1
            for i in range(self.n):
                places[i + 1] += places[i]
            for i in range(count):
                digit = <uint32_t>(keys[i] >> 32 * half)
                spare[places[digit]] = keys[i]
                places[digit] += 1
            keys, spare = spare, keys

    cdef Outcome run(self, Py_ssize_t count) noexcept nogil:
        """On the `count` edges at the start of streams[1], in both directions and without loops."""
        cdef Records edges = Records(&self.streams[0, 0], NULL, 0)
        cdef Records new = Records(&self.streams[1, 0], NULL, count)
        cdef Records following = Records(&self.streams[2, 0], NULL, 0)
        cdef StageOne one, fresh_one = StageOne(Neighbourhood(0, 0), 0)
        cdef StageTwo fresh_two = StageTwo(Neighbourhood(0, 0), Edge(0, 0))
        cdef Outcome outcome = Outcome(0, 0, 0, 0)
        while True:
            self.sort(new.first, new.count)
            following.count = 0
            scan_two(fresh_two, edges, new, &following)  # the first time, this only drops repeats
            edges, following = following, edges
            outcome.steps += 1
            outcome.first = outcome.first or edges.count
            outcome.longest = max(outcome.longest, edges.count)
            if not self.in_stages:
                return self.run_in_place(edges, outcome)
            new.count = 0
            one = scan_one(fresh_one, edges, &new)
            if one.old_edges == 0 or outcome.steps == self.most_steps:
                return outcome
            outcome.late_work = one.old_edges

    cdef Outcome run_in_place(self, Records edges, Outcome outcome) noexcept nogil:
        cdef uint32_t* current = &self.tables[1, 0]
        cdef uint32_t* following = &self.tables[2, 0]
        cdef Py_ssize_t i, counter
        cdef Edge e
        for i in range(self.n):
            following[i] = i
        for i in range(edges.count):
            e = get(&edges, i)
            following[e.v] = min(following[e.v], e.u)
        while True:
            for i in range(self.n):
                current[i] = following[i]
            counter = replace_edges(edges.first, edges.count, current, following, False)
            if counter == 0 or outcome.steps == self.most_steps:
                return outcome
            outcome.steps += 1
            outcome.late_work = counter

    cdef Outcome run_on(self, const uint32_t* ends, Py_ssize_t rows) noexcept nogil:
        cdef Records both = Records(&self.streams[1, 0], NULL, 0)
        cdef Py_ssize_t i
        for i in range(0, 2 * rows, 2):
            if ends[i] != ends[i + 1]:
                add(&both, ends[i], ends[i + 1])
                add(&both, ends[i + 1], ends[i])
        return self.run(both.count)

    def measure(self, const uint32_t[:, ::1] ends):
        """(steps, |E_1|, the longest E_k, late work) for rows of two vertices."""
        if ends.shape[0] > self.most_edges or ends.shape[1] != 2:
            raise ValueError("more edges than this runner has room for")
        if np.max(ends, initial=0) >= self.n:
            raise ValueError("a vertex is out of range")
        cdef Outcome outcome = self.run_on(&ends[0, 0], ends.shape[0])
        return outcome.steps, outcome.first, outcome.longest, outcome.late_work

    def measure_subsets(self, const uint32_t[:, ::1] pairs, Py_ssize_t start, Py_ssize_t stop):
        """The same, as columns, for the subsets of `pairs` whose bit masks are in a range."""
        cdef Py_ssize_t[:, ::1] found = np.empty((4, stop - start), np.intp)
        cdef Records both = Records(&self.streams[1, 0], NULL, 0)
        cdef Py_ssize_t mask, i
        cdef Outcome outcome
        with nogil:
            for mask in range(start, stop):
                both.count = 0
                for i in range(pairs.shape[0]):
                    if mask >> i & 1:
                        add(&both, pairs[i, 0], pairs[i, 1])
                        add(&both, pairs[i, 1], pairs[i, 0])
                outcome = self.run(both.count)
                i = mask - start
                found[0, i], found[1, i] = outcome.steps, outcome.first
                found[2, i], found[3, i] = outcome.longest, outcome.late_work
        return tuple(np.asarray(found))
