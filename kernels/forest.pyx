"""Union-find in which every root is the least id of its tree."""

include "hashing.pxi"
include "records.pxi"

from libc.stdint cimport uint32_t

cdef enum:
    AHEAD = 16  # how many edges before its use a word is prefetched
    BLOCK = 64  # look-ups whose cache misses overlap


# Dense ids index an array. parent[i] is 0 for an id not seen, and else its parent's index + 1.

def unite_dense(uint32_t[::1] parent, tuple edges, uint64_t base):
    """Rem's algorithm with splicing. Every id, less `base`, must be an index of `parent`."""
    cdef Records e = view(edges)
    cdef Py_ssize_t i
    cdef uint32_t x, y, up_x, up_y
    with nogil:
        for i in range(e.count):
            if i + 2 * AHEAD < e.count:
                prefetch(&parent[e.first[i + 2 * AHEAD] - base])
                prefetch(&parent[e.second[i + 2 * AHEAD] - base])
                prefetch(&parent[0] + parent[e.first[i + AHEAD] - base] - 1)
                prefetch(&parent[0] + parent[e.second[i + AHEAD] - base] - 1)
            x, y = e.first[i] - base, e.second[i] - base
            if parent[x] == 0:
                parent[x] = x + 1
            if parent[y] == 0:
                parent[y] = y + 1
            up_x, up_y = parent[x], parent[y]
            while up_x != up_y:
                if up_x < up_y:
                    x, y, up_x, up_y = y, x, up_y, up_x
                parent[x] = up_y
                if up_x == x + 1:
                    break
                x = up_x - 1
                up_x = parent[x]


def dense_labels(uint32_t[::1] parent, Py_ssize_t start, Py_ssize_t stop, uint64_t base):
    """(vertex, root) for the indices from `start` to `stop`, once those before are done."""
    cdef Output labelled = Output(2, stop - start)
    cdef Py_ssize_t i
    with nogil:
        for i in range(start, stop):
            if i + AHEAD < stop:
                prefetch(&parent[0] + parent[i + AHEAD] - 1)
            if parent[i]:
                parent[i] = parent[parent[i] - 1]
                add(&labelled.records, base + i, base + parent[i] - 1)
    return labelled.filled()


# Any other ids are keys of a hash table.

cdef packed struct Slot:
    uint64_t key
    uint32_t parent  # one of the states below, or CHILD + its parent's slot

cdef enum:
    EMPTY, ALONE, ROOT, LINKED, CHILD  # LINKED: a root whose tree has a neighbour below the range

SLOT_BYTES = sizeof(Slot)


cdef class HashedForest:
    """Holds at most `room` vertices, in a third more slots."""
    cdef readonly Py_ssize_t room, count, size
    cdef uint8_t[::1] memory
    cdef uint64_t[::1] notes  # for a LINKED root, its least neighbour; after `rank`, a root's rank
    cdef Slot* slots
    cdef uint64_t seed

    def __cinit__(self, Py_ssize_t room, uint64_t seed):
        self.room, self.size, self.seed = room, room + room // 3 + 1, seed
        self.memory = np.zeros(self.size * sizeof(Slot), np.uint8)
        self.notes = np.empty(self.size, np.uint64)  # no memory until it is written
        self.slots = <Slot*>&self.memory[0]

    cdef inline Py_ssize_t home(self, uint64_t key) noexcept nogil:
        return scale(mix(key ^ self.seed), self.size)

    cdef inline Py_ssize_t place(self, uint64_t key) noexcept nogil:
        """The key's slot, made if it has none. -1 if there is no room."""
        cdef Py_ssize_t at = self.home(key)
        while self.slots[at].parent != EMPTY:
            if self.slots[at].key == key:
                return at
            at = at + 1 if at + 1 < self.size else 0
        if self.count == self.room:
            return -1
        self.slots[at] = Slot(key, ALONE)
        self.count += 1
        return at

    cdef inline Py_ssize_t root(self, Py_ssize_t at) noexcept nogil:
        cdef Py_ssize_t up
        while self.slots[at].parent >= CHILD:
            up = self.slots[at].parent - CHILD
            if self.slots[up].parent < CHILD:
                return up
            self.slots[at].parent = self.slots[up].parent
            at = self.slots[up].parent - CHILD
        return at

    cdef inline void climb(self, Py_ssize_t* found, Py_ssize_t count) noexcept nogil:
        """Move a block of slots two levels up, with their cache misses in parallel."""
        cdef Py_ssize_t k, level
        for level in range(2):
            for k in range(count):
                if self.slots[found[k]].parent >= CHILD:
                    found[k] = self.slots[found[k]].parent - CHILD
                    prefetch(&self.slots[found[k]])

    cdef void roots(self, const uint64_t* keys, Py_ssize_t count, Py_ssize_t* found) noexcept nogil:
        """The roots of at most BLOCK keys, all of which are in the table."""
        cdef Py_ssize_t k
        for k in range(count):
            prefetch(&self.slots[self.home(keys[k])])
        for k in range(count):
            found[k] = self.place(keys[k])
        self.climb(found, count)
        for k in range(count):
            found[k] = self.root(found[k])

    def unite(self, tuple edges, uint64_t floor):
        """Add edges until the table is full, and say how many went in.

        Of an edge whose second end is below `floor`, only the first end is added.
        """
        cdef Records e = view(edges)
        cdef Py_ssize_t ends[2 * BLOCK]
        cdef Py_ssize_t done = 0, block, k, x, y, pairs
        cdef bint full = False
        with nogil:
            while done < e.count and not full:
                block, pairs = min(<Py_ssize_t>BLOCK, e.count - done), 0
                for k in range(done, done + block):
                    prefetch(&self.slots[self.home(e.first[k])])
                    if e.second[k] >= floor:
                        prefetch(&self.slots[self.home(e.second[k])])
                for k in range(block):
                    x = self.place(e.first[done])
                    y = self.place(e.second[done]) if e.second[done] >= floor else x
                    full = x < 0 or y < 0
                    if full:
                        break
                    if x != y:
                        ends[pairs], ends[pairs + 1] = x, y
                        pairs += 2
                    done += 1
                for k in range(pairs):
                    if self.slots[ends[k]].parent >= CHILD:
                        prefetch(&self.slots[self.slots[ends[k]].parent - CHILD])
                for k in range(0, pairs, 2):
                    x, y = self.root(ends[k]), self.root(ends[k + 1])
                    if x != y:
                        if self.slots[x].key < self.slots[y].key:
                            x, y = y, x
                        self.slots[x].parent, self.slots[y].parent = CHILD + y, ROOT
        return done

    def edges(self, Py_ssize_t start, Py_ssize_t stop):
        """A run of slots as edges with the same components: (vertex, root), or a loop if alone."""
        cdef Output forest = Output(2, stop - start)
        cdef Py_ssize_t at
        stop = min(stop, self.size)
        with nogil:
            for at in range(start, stop):
                if at + AHEAD < stop and self.slots[at + AHEAD].parent >= CHILD:
                    prefetch(&self.slots[self.slots[at + AHEAD].parent - CHILD])
                if self.slots[at].parent == ALONE or self.slots[at].parent >= CHILD:
                    add(&forest.records, self.slots[at].key, self.slots[self.root(at)].key)
        return forest.filled()

    def keys(self):
        cdef uint64_t[::1] keys = np.empty(self.count + 1, np.uint64)
        cdef Py_ssize_t at, count = 0
        with nogil:
            for at in range(self.size):
                keys[count] = self.slots[at].key
                count += self.slots[at].parent != EMPTY
        return np.asarray(keys)[:count]

    def at_roots(self, const uint64_t[::1] keys, bint ranked):
        """Each key's root or, once `rank` has seen every key, that root's rank."""
        cdef uint64_t[::1] values = np.empty(keys.shape[0], np.uint64)
        cdef Py_ssize_t found[BLOCK]
        cdef Py_ssize_t first = 0, block, k
        with nogil:
            while first < keys.shape[0]:
                block = min(<Py_ssize_t>BLOCK, keys.shape[0] - first)
                self.roots(&keys[first], block, found)
                for k in range(block):
                    values[first + k] = self.notes[found[k]] if ranked else self.slots[found[k]].key
                first += block
        return np.asarray(values)

    def forward(self, tuple edges):
        """Give each tree its least neighbour l below the range; its other such u become (u, l).

        Every edge must lead from a key of the table to an id below the range.
        """
        cdef Records e = view(edges)
        cdef Output onward = Output(2, e.count)
        cdef Py_ssize_t found[BLOCK]
        cdef Py_ssize_t first = 0, block, k
        cdef uint64_t u, least
        with nogil:
            while first < e.count:
                block = min(<Py_ssize_t>BLOCK, e.count - first)
                self.roots(e.first + first, block, found)
                for k in range(block):
                    prefetch(&self.notes[found[k]])
                for k in range(block):
                    u = e.second[first + k]
                    least = self.notes[found[k]] if self.slots[found[k]].parent == LINKED else u
                    if u != least:
                        add(&onward.records, max(u, least), min(u, least))
                    self.slots[found[k]].parent, self.notes[found[k]] = LINKED, min(u, least)
                first += block
        return onward.filled()

    def rank(self, const uint64_t[::1] keys, uint64_t first_rank):
        """For the next of all keys in order: their roots' ranks, and (l, rank) of LINKED roots."""
        cdef uint32_t[::1] ranks = np.empty(keys.shape[0], np.uint32)
        cdef Output links = Output(2, keys.shape[0])
        cdef Py_ssize_t found[BLOCK]
        cdef Py_ssize_t first = 0, block, k, at
        with nogil:
            while first < keys.shape[0]:
                block = min(<Py_ssize_t>BLOCK, keys.shape[0] - first)
                self.roots(&keys[first], block, found)
                for k in range(block):
                    prefetch(&self.notes[found[k]])
                for k in range(block):
                    at = found[k]
                    if self.slots[at].key == keys[first + k]:
                        if self.slots[at].parent == LINKED:
                            add(&links.records, self.notes[at], first_rank + first + k)
                        self.notes[at] = first_rank + first + k
                    ranks[first + k] = self.notes[at]
                first += block
        return np.asarray(ranks), links.filled()
