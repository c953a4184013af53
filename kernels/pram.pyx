"""Algorithm 1 in Burkhardt, "Graph connectivity in log steps using label propagation".

An edge (v, u) is the word v << 32 | u. Each thread calls `step` on its own slice of the edges.
"""

from libc.stdint cimport uint8_t, uint32_t, uint64_t

cdef extern from *:
    """
    static inline void atomic_minimum(uint32_t* word, uint32_t value) {
        uint32_t seen = __atomic_load_n(word, __ATOMIC_RELAXED);
        while (value < seen && !__atomic_compare_exchange_n(
            word, &seen, value, 1, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {}
    }
    """
    void atomic_minimum(uint32_t* word, uint32_t value) noexcept nogil
    void fetch_early "__builtin_prefetch"(const void* address) noexcept nogil

cdef enum:
    LOOKAHEAD = 16


cdef uint64_t replace_edges(
    uint64_t* edges, Py_ssize_t count, const uint32_t* labels, uint32_t* following, bint shared
) noexcept nogil:
    cdef uint64_t v, u, counter = 0
    cdef uint32_t label
    cdef Py_ssize_t i
    for i in range(count):
        if i + LOOKAHEAD < count:
            fetch_early(labels + (edges[i + LOOKAHEAD] >> 32))
            fetch_early(following + <uint32_t>edges[i + LOOKAHEAD])
        v, u = edges[i] >> 32, <uint32_t>edges[i]
        label = labels[v]
        if u != label:  # label propagation
            if shared:
                atomic_minimum(&following[u], label)
            elif label < following[u]:
                following[u] = label
            edges[i] = u << 32 | label
            counter += label != v
        else:  # symmetrization
            edges[i] = u << 32 | v
    return counter


def step(uint64_t[::1] edges, const uint32_t[::1] labels, uint32_t[::1] following, bint shared):
    """E_k to E_(k+1) in place, with L_k in `labels` and L_(k+1) in `following`.

    Returns the paper's counter. `shared` says that other threads write to `following` too.
    """
    cdef uint64_t counter
    with nogil:
        counter = replace_edges(&edges[0], edges.shape[0], &labels[0], &following[0], shared)
    return counter


def interleave(const uint64_t[::1] source, const uint64_t[::1] target, uint64_t[::1] words):
    """Put each pair's two ids next to each other, and give the least and the greatest."""
    cdef uint64_t least = <uint64_t>-1, greatest = 0, v, u
    cdef Py_ssize_t i
    with nogil:
        for i in range(source.shape[0]):
            v, u = source[i], target[i]
            words[2 * i], words[2 * i + 1] = v, u
            least, greatest = min(least, v, u), max(greatest, v, u)
    return least, greatest


def first_edges(uint64_t[::1] words, uint64_t base, uint32_t[::1] labels, uint8_t[::1] seen):
    """Pairs of ids to E_1 in place, less `base` and without loops. Lowers the labels to L_1."""
    cdef Py_ssize_t i, count = 0
    cdef uint64_t v, u
    with nogil:
        for i in range(0, words.shape[0], 2):
            if i + 2 * LOOKAHEAD < words.shape[0]:
                v, u = words[i + 2 * LOOKAHEAD], words[i + 2 * LOOKAHEAD + 1]
                fetch_early(&labels[max(v, u) - base])
            v, u = words[i] - base, words[i + 1] - base
            seen[v] = seen[u] = 1
            if v != u:
                words[count], words[count + 1] = v << 32 | u, u << 32 | v
                count += 2
                labels[max(v, u)] = min(labels[max(v, u)], min(v, u))
    return count
