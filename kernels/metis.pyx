"""METIS's lists of neighbours to edges."""

from libc.stdint cimport int64_t, uint8_t

import numpy as np

cdef enum:
    TAB = 9
    LF = 10
    CR = 13
    SPACE = 32
    PERCENT = 37


def adjacency(const uint8_t[::1] text, int64_t[::1] state, int64_t vertices, int skip, int stride):
    """METIS's lists as (vertex, neighbour, weight), and where the first fault is, or -1.

    `text` ends with a blank, perhaps inside a line. The state carries the lines seen, the lists
    finished, the numbers seen in this line (-1 in a comment), the last byte and the last neighbour.
    """
    cdef int64_t[:, ::1] found = np.empty((3, text.shape[0] // 2 + 1), np.int64)
    cdef int64_t lines = state[0], lists = state[1], field = state[2], last = state[3]
    cdef int64_t neighbour = state[4], value
    cdef Py_ssize_t at = 0, count = 0, fault = -1, start
    cdef uint8_t c
    with nogil:
        while at < text.shape[0]:
            c = text[at]
            if c == CR or (c == LF and last != CR):
                if field > 0 and (field < skip or (field - skip) % stride):
                    fault = at
                    break
                lines += 1
                lists += field >= 0
                field = 0
            elif c == PERCENT and field == 0:
                field = -1
            elif field >= 0 and c != SPACE and c != TAB and c != LF:
                start, value = at, 0
                while 48 <= text[at] <= 57 and at - start < 18:
                    value = 10 * value + text[at] - 48
                    at += 1
                if at == start or text[at] > SPACE or lists >= vertices:
                    fault = start
                    break
                if field >= skip:
                    if (field - skip) % stride == 0:
                        neighbour = value
                        if not 1 <= value <= vertices:
                            fault = start
                            break
                    if (field - skip) % stride == stride - 1:
                        found[0, count], found[1, count] = lists + 1, neighbour
                        found[2, count] = value
                        count += 1
                field += 1
                last = c
                continue
            last = c
            at += 1
    state[0], state[1], state[2], state[3], state[4] = lines, lists, field, last, neighbour
    return tuple(np.asarray(found)[:, :count]), fault
