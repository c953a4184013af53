"""Simulated annealing over small graphs: it takes any change that is no worse, and some that are."""

include "small_graphs.pyx"
include "hashing.pxi"

from libc.math cimport log


cdef class Annealer(Runner):
    """Unless it `keeps_tree`, any edge may go anywhere, and a loop stands for no edge."""
    cdef bint for_steps, keeps_tree
    cdef uint64_t state
    cdef Py_ssize_t rows
    cdef uint32_t[:, ::1] changed
    cdef uint32_t[::1] side

    def prepare(self, bint for_steps, bint keeps_tree, uint64_t seed):
        self.for_steps, self.keeps_tree, self.state = for_steps, keeps_tree, mix(seed + 1)
        self.changed = np.empty((self.most_edges, 2), np.uint32)
        self.side = np.empty(self.n, np.uint32)

    def anneal(self, uint32_t[:, ::1] graph, uint32_t[:, ::1] best, Py_ssize_t tries, double warmth):
        """Change `graph` in place, and keep the best one met in `best`.

        Both are rows of two vertices. `best` holds a graph at the start too.
        """
        if graph.shape[0] != best.shape[0] or self.side is None:
            raise ValueError("prepare it first, and give two graphs of one size")
        self.measure(graph), self.measure(best)  # which checks them
        self.rows = graph.shape[0]
        cdef uint32_t* changed = &self.changed[0, 0]
        cdef Py_ssize_t size = 8 * self.rows
        cdef double tried, score = self.score(&graph[0, 0]), best_score = self.score(&best[0, 0])
        with nogil:
            for _ in range(tries):
                memcpy(changed, &graph[0, 0], size)
                self.change(changed)
                tried = self.score(changed)
                if tried >= score + warmth * log((self.pick(1 << 30) + 1.0) / (1 << 30)):
                    score = tried
                    memcpy(&graph[0, 0], changed, size)
                    if score > best_score:
                        best_score = score
                        memcpy(&best[0, 0], changed, size)

    cdef double score(self, const uint32_t* ends) noexcept nogil:
        cdef Outcome outcome = self.run_on(ends, self.rows)
        if self.for_steps:  # a busy last step suggests that a small change adds a step
            return outcome.steps + outcome.late_work / (outcome.late_work + self.n / 4.0)
        return outcome.longest / <double>max(outcome.first, 1)

    cdef Py_ssize_t pick(self, Py_ssize_t count) noexcept nogil:
        self.state += 0x9E3779B97F4A7C15ULL
        return scale(fold(self.state, self.state ^ 0xD6E8FEB86659FD93ULL), count)

    cdef void change(self, uint32_t* ends) noexcept nogil:
        cdef Py_ssize_t move = self.pick(8), v = self.pick(self.n), u = self.pick(self.n)
        if move < 4 and move % 2:
            u = min(self.n - 1, max(0, v + self.pick(7) - 3))
        if move < 2:
            self.swap(ends, v, u)
        elif move < 4:
            self.shift(ends, v, u)
        elif self.keeps_tree or (self.for_steps and self.pick(2)):  # slow graphs are connected
            self.regraft(ends, self.pick(2 * self.rows), move % 2)
        else:
            self.move_end(ends, self.pick(2 * self.rows), v, move)

    cdef void swap(self, uint32_t* ends, uint32_t v, uint32_t u) noexcept nogil:
        for at in range(2 * self.rows):
            ends[at] = u if ends[at] == v else v if ends[at] == u else ends[at]

    cdef void shift(self, uint32_t* ends, uint32_t v, uint32_t u) noexcept nogil:
        """Move v to the place of u in the order of the vertices."""
        for at in range(2 * self.rows):
            if ends[at] == v:
                ends[at] = u
            elif min(v, u) <= ends[at] <= max(v, u):
                ends[at] += 1 if u < v else -1

    cdef void move_end(self, uint32_t* ends, Py_ssize_t at, uint32_t v, Py_ssize_t move) noexcept nogil:
        """Anywhere, to where another edge ends, or onto the other end, which takes the edge out."""
        ends[at] = v if move < 6 else ends[self.pick(2 * self.rows)] if move == 6 else ends[at ^ 1]

    cdef void regraft(self, uint32_t* ends, Py_ssize_t at, bint both_ends) noexcept nogil:
        """Cut a tree at one edge, and join the two sides again elsewhere."""
        cdef Py_ssize_t row, v
        for v in range(self.n):
            self.side[v] = v
        for row in range(self.rows):
            if row != at // 2:
                self.side[self.top(ends[2 * row])] = self.top(ends[2 * row + 1])
        ends[at] = self.beside(ends[at])
        if both_ends:
            ends[at ^ 1] = self.beside(ends[at ^ 1])

    cdef uint32_t top(self, uint32_t v) noexcept nogil:
        while self.side[v] != v:
            self.side[v] = self.side[self.side[v]]
            v = self.side[v]
        return v

    cdef uint32_t beside(self, uint32_t v) noexcept nogil:
        """Any vertex on the side of v."""
        cdef uint32_t other = self.pick(self.n)
        while self.top(other) != self.top(v):
            other = self.pick(self.n)
        return other
