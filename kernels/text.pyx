"""Lines of delimited text to fields, and fields to Arrow columns."""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy, memset

import numpy as np

cdef enum:
    TAB = 9
    LF = 10
    CR = 13
    SPACE = 32

cpdef enum Doubt:
    CERTAIN
    COMMENT     # the row begins with a comment mark
    SWALLOWING  # the row runs over several lines, each of which would pass for a row

cdef enum:  # what is returned in place of a position
    UNCLOSED = -1   # the field goes on past the end of the text
    MISQUOTED = -2  # its quotes hold a delimiter or a line break, and close before it ends
    LOOSE = -3      # its quotes close before it ends, and so are a part of the value

cdef struct Splitter:
    const uint8_t* text
    Py_ssize_t size
    int64_t line
    uint8_t delimiter  # SPACE stands for any run of spaces and tabs
    int quote, escape, plain_escape  # -1 for none; the last is the escape outside quotes
    bint comments, attributes, keeps_empty
    uint8_t blank[256]
    uint8_t stop[256]
    uint8_t stop_or_escape[256]


cdef void configure(Splitter* s, const uint8_t[::1] text, dialect):
    s.text, s.size, s.delimiter = &text[0], text.shape[0], ord(dialect.delimiter)
    s.quote = ord(dialect.quote) if dialect.quote else -1
    s.escape = ord(dialect.escape) if dialect.escape else -1
    s.plain_escape = s.escape if dialect.escapes_everywhere else -1
    s.comments, s.attributes, s.keeps_empty = dialect.comments, dialect.attributes, dialect.keeps_empty
    memset(s.blank, 0, 256)
    memset(s.stop, 0, 256)
    s.blank[SPACE] = s.stop[LF] = s.stop[CR] = s.stop[s.delimiter] = 1
    s.blank[TAB] = s.delimiter != TAB
    s.stop[TAB] |= s.delimiter == SPACE
    memcpy(s.stop_or_escape, s.stop, 256)
    if s.plain_escape >= 0:
        s.stop_or_escape[s.plain_escape] = 1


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


cdef inline bint is_escaped(const Splitter* s, uint8_t c) noexcept nogil:
    """Before any other character, as in \\N, the escape stands for itself."""
    return s.stop[c] or c == s.quote or c == s.escape


cdef Py_ssize_t quoted_field(
    Splitter* s, Py_ssize_t at, int32_t* start, int32_t* end
) noexcept nogil:
    cdef const uint8_t* text = s.text
    cdef Py_ssize_t scan = at + 1, breaks = 0
    cdef bint escaped = False, spans = False
    while scan < s.size and (text[scan] != s.quote or text[scan + 1] == s.quote):
        if text[scan] == s.quote or (text[scan] == s.escape and is_escaped(s, text[scan + 1])):
            escaped = True
            scan += 1
        spans |= ends_line(text[scan]) or (text[scan] == s.delimiter and s.delimiter != SPACE)
        breaks += text[scan] == CR or (text[scan] == LF and text[scan - 1] != CR)
        scan += 1
    if scan >= s.size:
        return UNCLOSED
    if not (s.stop[text[scan + 1]] or s.stop[text[past_blanks(s, scan + 1)]]):
        return MISQUOTED if spans else LOOSE
    start[0], end[0] = ~(at + 1) if escaped else at + 1, scan
    s.line += breaks
    return past_blanks(s, scan + 1)


cdef inline Py_ssize_t plain_field(
    Splitter* s, Py_ssize_t at, int32_t* start, int32_t* end
) noexcept nogil:
    cdef Py_ssize_t first = at
    cdef bint escaped = False
    while True:
        while not s.stop_or_escape[s.text[at]]:
            at += 1
        if s.text[at] != s.plain_escape:
            break
        escaped = True
        s.line += s.text[at + 1] == LF
        at += 1 + is_escaped(s, s.text[at + 1])
        if at >= s.size:
            return UNCLOSED
    start[0], end[0] = ~first if escaped else first, trimmed(s, first, at)
    return past_blanks(s, at) if s.delimiter == SPACE else at


cdef inline Py_ssize_t split_row(
    Splitter* s, Py_ssize_t at, int32_t* starts, int32_t* ends, int* count, int* filled
) noexcept nogil:
    """Gives where the row's last line ends. Its last field that is not empty is the filled-th."""
    cdef const uint8_t* text = s.text
    cdef bint runs = s.delimiter == SPACE
    cdef Py_ssize_t after
    cdef int field = 0, last = 0
    while True:
        after = LOOSE
        if text[at] == s.quote:
            after = quoted_field(s, at, starts + field, ends + field)
        elif field >= 2 and text[at] == c"{" and (runs or s.attributes):  # NetworkX's attributes
            after = line_end(s, at)
            starts[field], ends[field] = at, after
        elif field >= 2 and runs and s.comments and text[at] == c"#":
            if text[at + 1] <= SPACE or text[at + 1] == c"#":
                at = line_end(s, at)
                break
        at = plain_field(s, at, starts + field, ends + field) if after == LOOSE else after
        if at < 0:
            break
        if ends[field] != starts[field] or (s.keeps_empty and after != LOOSE):
            last = field + 1
        field += 1
        if ends_line(text[at]):
            break
        if not runs:
            at = past_blanks(s, at + 1)
    count[0], filled[0] = field, last
    return at


cdef bint each_line_is_a_row(
    const Splitter* s, Py_ssize_t at, Py_ssize_t end, int least, int most
) noexcept nogil:
    cdef int count = 1
    cdef Py_ssize_t first = at
    for at in range(first, end + 1):
        if ends_line(s.text[at]):
            if at > first and not ends_line(s.text[at - 1]) and not least <= count <= most:
                return False
            count = 1
        elif s.stop[s.text[at]]:
            count += s.delimiter != SPACE or not s.stop[s.text[at + 1]]
    return True


def split(const uint8_t[::1] text, dialect, int64_t line, int least, int most):
    """Find the fields of `text`, which ends with a line break, up to a row whose quotes are open.

    Field k is text[starts[k]:ends[k]], its start complemented if it holds escapes. Row r has the
    fields from firsts[r] on. Empty rows are left out, and so are comments, except those that
    would pass for a row of `least` to `most` fields.
    """
    cdef Py_ssize_t size = text.shape[0], at = 0, done = 0, fields = 0, kept = 0, first
    cdef int32_t[::1] starts = np.empty(size + 1, np.int32), ends = np.empty(size + 1, np.int32)
    cdef int32_t[:, ::1] rows = np.empty((5, size // 2 + 2), np.int32)
    cdef int count, filled
    cdef Doubt doubt
    cdef Splitter s
    configure(&s, text, dialect)
    s.line = 0
    with nogil:
        while done < size:
            first, rows[3, kept] = past_blanks(&s, done), s.line
            doubt = COMMENT if s.comments and text[first] in b"#%" else CERTAIN
            at = split_row(&s, first, &starts[fields], &ends[fields], &count, &filled)
            if doubt:  # a comment ends with its line, whatever quotes it holds
                filled = filled if at >= 0 and count >= least and filled <= most else 0
                at, s.line = line_end(&s, first), rows[3, kept]
            elif at < 0:
                s.line = rows[3, kept]
                break
            elif s.line > rows[3, kept] and each_line_is_a_row(&s, first, at, least, most):
                doubt = SWALLOWING
            if filled:
                rows[0, kept], rows[1, kept], rows[2, kept], rows[4, kept] = fields, filled, done, doubt
                kept, fields = kept + 1, fields + count
            done = next_line(&s, at)
        rows[0, kept] = fields
    table = np.asarray(rows)
    return {
        "starts": np.asarray(starts), "ends": np.asarray(ends),
        "firsts": table[0, :kept], "counts": np.diff(table[0, : kept + 1]),
        "filled": table[1, :kept], "positions": table[2, :kept], "lines": table[3, :kept],
        "doubts": table[4, :kept], "consumed": done, "next_line": line + s.line,
        "misquoted": at == MISQUOTED,
    }


cdef Py_ssize_t unescape(
    const Splitter* s, Py_ssize_t at, Py_ssize_t end, uint8_t* value
) noexcept nogil:
    cdef bint quoted = s.text[end] == s.quote
    cdef Py_ssize_t size = 0
    while at < end:
        if s.text[at] == s.escape:
            at += is_escaped(s, s.text[at + 1])
        elif quoted:
            at += s.text[at] == s.quote
        value[size] = s.text[at]
        size, at = size + 1, at + 1
    return size


def gather(
    const uint8_t[::1] text, dialect, const int32_t[::1] starts, const int32_t[::1] ends,
    const int32_t[::1] firsts, const int32_t[::1] counts, int column,
):
    """One column as Arrow's offsets and data. A row that has no such field gives no bytes."""
    cdef int32_t[::1] offsets = np.empty(firsts.shape[0] + 1, np.int32)
    cdef uint8_t[::1] data = np.empty(text.shape[0] + 16, np.uint8)
    cdef Py_ssize_t row, at, end, used = 0, roomy = text.shape[0] - 16
    cdef Splitter s
    configure(&s, text, dialect)
    with nogil:
        offsets[0] = 0
        for row in range(firsts.shape[0]):
            if column < counts[row]:
                at, end = starts[firsts[row] + column], ends[firsts[row] + column]
                if at < 0:
                    used += unescape(&s, ~at, end, &data[used])
                else:
                    if end - at <= 16 and at <= roomy:  # a copy of fixed size needs no call
                        memcpy(&data[used], &text[at], 16)
                    else:
                        memcpy(&data[used], &text[at], end - at)
                    used += end - at
            offsets[row + 1] = used
    return np.asarray(offsets), np.asarray(data)[:used]


def gather_as_written(
    const uint8_t[::1] text, dialect, const int32_t[::1] ends, const int32_t[::1] firsts,
    const int32_t[::1] counts, const int32_t[::1] positions, int column,
):
    """Like `gather`, but with all that stands between the delimiters: quotes and padding too."""
    cdef int32_t[::1] offsets = np.zeros(firsts.shape[0] + 1, np.int32)
    cdef uint8_t[::1] data = np.empty(text.shape[0], np.uint8)
    cdef Py_ssize_t row, field, at, size
    cdef Splitter s
    configure(&s, text, dialect)
    with nogil:
        for row in range(firsts.shape[0]):
            size = 0
            if column < counts[row]:
                field = firsts[row] + column
                at = next_stop(&s, ends[field - 1]) + 1 if column else positions[row]
                size = next_stop(&s, ends[field]) - at
                memcpy(&data[offsets[row]], &text[at], size)
            offsets[row + 1] = offsets[row] + size
    return np.asarray(offsets), np.asarray(data)[: offsets[firsts.shape[0]]]


cdef inline Py_ssize_t next_stop(const Splitter* s, Py_ssize_t at) noexcept nogil:
    while not s.stop[s.text[at]]:
        at += 1
    return at
