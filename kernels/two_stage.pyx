"""The scans of Algorithm 2 in Burkhardt, "Graph connectivity in log steps using label propagation".

Stage 1 of the listing adds four kinds of record to E'. Two of them, ((v, l(v)), NEW) and
((v, u), OLD), are records of E_k itself and so are in order already. They are not written:
stage 2 reads E_k again and marks it again. Only the other two go through the sort.

Each scan takes its state as a block of zeroed words from the engine, and keeps nothing else.
"""

include "records.pxi"

cdef enum Mark:
    IGNORED  # an edge of a v with l(v) = v
    NEW      # the edge (v, l(v))
    OLD      # any other edge of v

cdef struct Neighbourhood:
    uint64_t last_v  # starts at 0 rather than infinity: vertex 0 is always its own label
    uint64_t label   # l(last_v)

cdef struct StageOne:
    Neighbourhood at
    uint64_t old_edges

cdef struct StageTwo:
    Neighbourhood at
    Edge last  # starts as the loop (0, 0), which no E_k holds

cdef struct Cursor:
    Edge last
    uint64_t vertices

STAGE_ONE_WORDS = sizeof(StageOne) // 8
STAGE_TWO_WORDS = sizeof(StageTwo) // 8
CURSOR_WORDS = sizeof(Cursor) // 8
OLD_EDGES_WORD = sizeof(Neighbourhood) // 8
VERTICES_WORD = sizeof(Edge) // 8


cdef inline Mark mark(Neighbourhood* at, Edge e) noexcept nogil:
    """The branches of stage 1, for the next edge (v, u) of E_k."""
    if e.v != at.last_v:
        at.label = min(e.v, e.u)
        at.last_v = e.v
        if e.u == at.label:
            return NEW
    elif e.v != at.label:
        return OLD
    return IGNORED


cdef inline StageOne scan_one(StageOne state, Records edges, Records* out) noexcept nogil:
    cdef Records new = out[0]
    cdef Py_ssize_t i
    cdef Edge e
    cdef Mark kind
    for i in range(edges.count):
        e = get(&edges, i)
        kind = mark(&state.at, e)
        if kind == NEW:  # symmetrization
            add(&new, e.u, e.v)
        elif kind == OLD:  # label propagation
            add(&new, e.u, state.at.label)
            state.old_edges += 1
    out[0] = new
    return state


cdef inline StageTwo scan_two(
    StageTwo state, Records edges, Records new, Records* out
) noexcept nogil:
    cdef Records following = out[0]
    cdef Py_ssize_t i = 0, j = 0
    cdef Edge e
    cdef Mark kind
    while i < edges.count or j < new.count:
        # On a tie E_k goes first, so that an OLD edge is met before its NEW copies.
        if j == new.count or (i < edges.count and not precedes(&new, j, &edges, i)):
            e = get(&edges, i)
            kind = mark(&state.at, e)
            i += 1
        else:
            e = get(&new, j)
            kind = NEW
            j += 1
        if kind == NEW and not same(e, state.last):  # NEW, and neither OLD nor a repeat
            add(&following, e.v, e.u)
        if kind != IGNORED:
            state.last = e
    out[0] = following
    return state


def stage_one(uint64_t[::1] state, tuple edges):
    """E_k to the NEW records that need sorting: (l(v), v) and (u, l(v))."""
    cdef Records source = view(edges)
    cdef StageOne* block = <StageOne*>&state[0]
    cdef Output new = Output(len(edges), source.count)
    with nogil:
        block[0] = scan_one(block[0], source, &new.records)
    return new.filled()


def stage_two(uint64_t[::1] state, tuple edges, tuple new):
    """E_k and the sorted NEW records to E_(k+1)."""
    cdef Records source = view(edges), moved = view(new)
    cdef StageTwo* block = <StageTwo*>&state[0]
    cdef Output following = Output(len(edges), source.count + moved.count)
    with nogil:
        # The same call twice, so that the compiler makes a quicker copy for the one-column form.
        if source.second == moved.second == following.records.second == NULL:
            block[0] = scan_two(block[0], source, moved, &following.records)
        else:
            block[0] = scan_two(block[0], source, moved, &following.records)
    return following.filled()


def first_edges(uint64_t[::1] state, tuple edges):
    """Sorted edges to E_1 and, apart, the loops; both without repeats. Counts the vertices."""
    cdef Cursor* cursor = <Cursor*>&state[0]
    cdef Records source = view(edges)
    cdef Output simple = Output(len(edges), source.count), loops = Output(len(edges), source.count)
    cdef Py_ssize_t i
    cdef Edge e
    with nogil:
        for i in range(source.count):
            e = get(&source, i)
            if cursor.vertices and same(e, cursor.last):
                continue
            cursor.vertices += cursor.vertices == 0 or e.v != cursor.last.v
            cursor.last = e
            add(&loops.records if e.v == e.u else &simple.records, e.v, e.u)
    return simple.filled() + loops.filled()


def labels(uint64_t[::1] state, tuple edges, tuple loops):
    """E_k and the loops to the two columns v and l(v)."""
    cdef Cursor* cursor = <Cursor*>&state[0]
    cdef Records stars = view(edges), lone = view(loops)
    cdef Output labelled = Output(2, stars.count + lone.count)
    cdef Py_ssize_t i = 0, j = 0
    cdef Edge e
    with nogil:
        while i < stars.count or j < lone.count:
            if j == lone.count or (i < stars.count and precedes(&stars, i, &lone, j)):
                e = get(&stars, i)
                i += 1
            else:
                e = get(&lone, j)
                j += 1
            if cursor.vertices == 0 or e.v != cursor.last.v:
                add(&labelled.records, e.v, min(e.v, e.u))
                cursor.vertices += 1
                cursor.last = e
    return labelled.filled()
