"""Lines of text to fields, and fields to Arrow columns and integers."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

import numpy as np

cdef enum:
    TAB = 9
    LF = 10
    CR = 13
    SPACE = 32
    QUOTE = 34
    HASH = 35
    PERCENT = 37
    BRACE = 123

cdef struct Splitter:
    const uint8_t* text
    Py_ssize_t size
    int64_t line
    uint8_t delimiter  # SPACE stands for any run of spaces and tabs
    uint8_t blank[256]
    uint8_t stop[256]


cdef inline bint ends_line(uint8_t c) noexcept nogil:
    return c == LF or c == CR


cdef inline Py_ssize_t past_blanks(const Splitter* s, Py_ssize_t at) noexcept nogil:
    while True:
        if s.blank[s.text[at]]:
            at += 1
        elif s.text[at] == 0xC2 and s.text[at + 1] == 0xA0:  # a no-break space
            at += 2
        else:
            return at


cdef inline Py_ssize_t trimmed(const Splitter* s, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
    while end > start:
        if s.blank[s.text[end - 1]]:
            end -= 1
        elif s.text[end - 1] == 0xA0 and s.text[end - 2] == 0xC2:
            end -= 2
        else:
            break
    return end


cdef inline Py_ssize_t line_end(const Splitter* s, Py_ssize_t at) noexcept nogil:
    while not ends_line(s.text[at]):
        at += 1
    return at


cdef inline Py_ssize_t next_line(Splitter* s, Py_ssize_t end) noexcept nogil:
    s.line += 1
    return end + 1 + (s.text[end] == CR and end + 1 < s.size and s.text[end + 1] == LF)


cdef inline bint is_remark(const Splitter* s, Py_ssize_t at) noexcept nogil:
    """A comment mark that no id would begin with: doubled, or with nothing attached."""
    return s.text[at + 1] == s.text[at] or s.text[at + 1] <= SPACE


cdef Py_ssize_t count_fields(const Splitter* s, Py_ssize_t at) noexcept nogil:
    cdef Py_ssize_t count = 1
    cdef bint quoted = False
    while not ends_line(s.text[at]):
        quoted ^= s.text[at] == QUOTE
        if s.stop[s.text[at]] and not quoted:
            count += s.delimiter != SPACE or not s.stop[s.text[at + 1]]
        at += 1
    return count


def split(
    const uint8_t[::1] text, uint8_t delimiter, bint comments, int64_t line, int width,
    bint quoted_is_present,
):
    """Find the fields of `text`, which ends with a line break. Empty rows are left out.

    Field k is text[starts[k]:ends[k]], its start complemented if it holds doubled quotes. Row r has
    the fields from firsts[r] on, and the last that is not empty is its filled[r]-th. Stops before a
    row whose quotes do not close. `doubt` is the first comment that would pass for `width` fields.
    """
    cdef Py_ssize_t size = text.shape[0]
    cdef int32_t[::1] starts = np.empty(size + 1, np.int32), ends = np.empty(size + 1, np.int32)
    cdef int32_t[:, ::1] rows = np.empty((4, size // 2 + 2), np.int32)
    cdef Py_ssize_t at = 0, done = 0, fields = 0, count = 0, first, filled, start, end, scan
    cdef Py_ssize_t skipped = 0, doubt = -1, breaks
    cdef int64_t row_line = line, doubt_line = 0
    cdef bint doubled, spans, unclosed = False, misquoted = False, runs = delimiter == SPACE
    cdef Splitter s
    s.text, s.size, s.line, s.delimiter = &text[0], size, line, delimiter
    memset(s.blank, 0, 256)
    memset(s.stop, 0, 256)
    s.blank[SPACE] = s.stop[LF] = s.stop[CR] = s.stop[delimiter] = 1
    s.blank[TAB] = delimiter != TAB
    s.stop[TAB] |= runs
    with nogil:
        while done < size:
            first, filled = fields, 0
            at = past_blanks(&s, done)
            if comments and (text[at] == HASH or text[at] == PERCENT):
                if doubt < 0 and not is_remark(&s, at) and count_fields(&s, at) == width:
                    doubt, doubt_line = done, s.line
                skipped += 1
                done = next_line(&s, line_end(&s, at))
                row_line = s.line
                continue
            while True:
                start, end = at, -1
                if text[at] == QUOTE:
                    scan, breaks, doubled, spans = at + 1, 0, False, False
                    while scan < size and (text[scan] != QUOTE or text[scan + 1] == QUOTE):
                        doubled |= text[scan] == QUOTE
                        spans |= ends_line(text[scan]) or (text[scan] == delimiter and not runs)
                        breaks += text[scan] == CR or (text[scan] == LF and text[scan - 1] != CR)
                        scan += 1 + (text[scan] == QUOTE)
                    unclosed = scan >= size
                    if unclosed:
                        break
                    if s.stop[text[scan + 1]] or s.stop[text[past_blanks(&s, scan + 1)]]:
                        start, end = ~(at + 1) if doubled else at + 1, scan
                        at = past_blanks(&s, scan + 1)
                        s.line += breaks
                    elif spans:  # otherwise the quotes are a part of the value
                        misquoted = True
                        break
                elif runs and fields - first >= 2:
                    if text[at] == BRACE:  # NetworkX's attributes
                        at = end = line_end(&s, at)
                    elif comments and text[at] == HASH and is_remark(&s, at):
                        at = line_end(&s, at)
                        break
                if end < 0:
                    while not s.stop[text[at]]:
                        at += 1
                    end = trimmed(&s, start, at)
                    if runs:
                        at = past_blanks(&s, at)
                starts[fields], ends[fields] = start, end
                fields += 1
                if end != start or (quoted_is_present and text[end] == QUOTE):
                    filled = fields - first
                if ends_line(text[at]):
                    break
                if not runs:
                    at = past_blanks(&s, at + 1)
            if unclosed or misquoted:
                fields = first
                break
            if filled:
                rows[0, count], rows[1, count] = first, filled
                rows[2, count], rows[3, count] = done, row_line - line
                count += 1
            else:
                fields = first
            done = next_line(&s, at)
            row_line = s.line
        rows[0, count] = fields
    table = np.asarray(rows)
    return {
        "starts": np.asarray(starts), "ends": np.asarray(ends),
        "firsts": table[0, :count], "counts": np.diff(table[0, : count + 1]),
        "filled": table[1, :count], "positions": table[2, :count], "lines": table[3, :count],
        "consumed": done, "next_line": row_line, "misquoted": misquoted, "comments": skipped,
        "doubt": (doubt, doubt_line) if doubt >= 0 else None,
    }


def gather(
    const uint8_t[::1] text, const int32_t[::1] starts, const int32_t[::1] ends,
    const int32_t[::1] firsts, const int32_t[::1] counts, int column,
):
    """One column as Arrow's offsets and data. A row that has no such field gives no bytes."""
    cdef int32_t[::1] offsets = np.empty(firsts.shape[0] + 1, np.int32)
    cdef uint8_t[::1] data = np.empty(text.shape[0] + 16, np.uint8)
    cdef Py_ssize_t row, at, end, used = 0, roomy = text.shape[0] - 16
    with nogil:
        offsets[0] = 0
        for row in range(firsts.shape[0]):
            if column < counts[row]:
                at, end = starts[firsts[row] + column], ends[firsts[row] + column]
                if at < 0:
                    at = ~at
                    while at < end:
                        data[used] = text[at]
                        used += 1
                        at += 1 + (text[at] == QUOTE)
                else:
                    if end - at <= 16 and at <= roomy:  # a copy of fixed size needs no call
                        memcpy(&data[used], &text[at], 16)
                    else:
                        memcpy(&data[used], &text[at], end - at)
                    used += end - at
            offsets[row + 1] = used
    return np.asarray(offsets), np.asarray(data)[:used]


def integers(const int32_t[::1] offsets, const uint8_t[::1] data, bint unsigned, bint plain):
    """The values as 64-bit words, and the first row that is no such integer, or -1.

    A `plain` integer is written as it would be printed. An empty value gives 0.
    """
    cdef uint64_t[::1] values = np.empty(offsets.shape[0] - 1, np.uint64)
    cdef Py_ssize_t row, at, end, failed = -1
    cdef uint64_t value, digit, most = <uint64_t>-1 if unsigned else <uint64_t>-1 >> 1
    cdef bint negative, bad
    with nogil:
        for row in range(values.shape[0]):
            at, end, value = offsets[row], offsets[row + 1], 0
            if at < end:
                negative = data[at] == 45
                at += negative
                bad = at == end or end - at > 20 or (negative and unsigned)
                bad = bad or (plain and data[at] == 48 and (negative or end - at > 1))
                while at < end:
                    digit = <uint8_t>(data[at] - 48)
                    bad |= digit > 9
                    if value >= 1844674407370955161ULL:  # the next digit may pass 2**64
                        bad |= value > 1844674407370955161ULL or digit > 5
                    value = 10 * value + digit
                    at += 1
                if bad or value > most + negative:
                    failed = row
                    break
                if negative:
                    value = -value
            values[row] = value
    return np.asarray(values), failed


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
