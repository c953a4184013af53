"""A shorter spelling of ids that keeps their order, and that any string has.

The prefixes are sorted, and none begins with another. A code's first byte is 2i + 1 for an id that
begins with prefix i, which is then left out, and 2i for any other id between prefixes i - 1 and i.

After a prefix, a form may expect a fixed number of hexadecimal digits. They are packed, and EXACT
follows. Any other ending is written as the packed ending next to it in order, then BEFORE or
AFTER, and then itself.
"""

include "hashing.pxi"

from libc.stdint cimport int32_t
from libc.string cimport memset

import numpy as np

cdef enum:
    BEFORE, EXACT, AFTER

cdef enum:
    MOST_DIGITS = 128
    UUID_LENGTH = 36

cdef uint64_t ONES = 0x0101010101010101ULL

cdef packed struct Form:
    int32_t digits  # a multiple of 8, or 0 for no form
    int32_t dashes  # 1 for a UUID
    int32_t letter  # a or A


cdef inline bint is_dash(const Form* form, Py_ssize_t at) noexcept nogil:
    return form.dashes and (at == 8 or at == 13 or at == 18 or at == 23)


# Eight digits are handled as one little-endian word.

cdef inline uint64_t load(const uint8_t* text, Py_ssize_t size) noexcept nogil:
    cdef uint64_t word = 0
    memcpy(&word, text, size)
    return word


cdef inline uint64_t spelt(uint64_t values, uint8_t letter) noexcept nogil:
    cdef uint64_t is_letter = (values + 6 * ONES) >> 4 & ONES
    return values + 48 * ONES + is_letter * (letter - 58)


cdef inline uint64_t pack_word(uint64_t text, uint8_t letter, uint8_t* code) noexcept nogil:
    """Gives 0 if all eight characters are digits."""
    cdef uint64_t values = ((text & 15 * ONES) + 9 * (text >> 6 & ONES)) & 15 * ONES
    cdef uint64_t packed = (values << 4 | values >> 8) & 0x00FF00FF00FF00FFULL
    packed = (packed | packed >> 8) & 0x0000FFFF0000FFFFULL
    packed |= packed >> 16
    memcpy(code, &packed, 4)
    return spelt(values, letter) ^ text


cdef inline uint64_t unpack_word(const uint8_t* code, uint8_t letter) noexcept nogil:
    cdef uint64_t spread = load(code, 4)
    spread = (spread | spread << 16) & 0x0000FFFF0000FFFFULL
    spread = (spread | spread << 8) & 0x00FF00FF00FF00FFULL
    return spelt((spread >> 4 | spread << 8) & 15 * ONES, letter)


cdef inline bint pack(const uint8_t* text, int digits, uint8_t letter, uint8_t* code) noexcept nogil:
    cdef uint64_t wrong = 0
    cdef int at
    for at in range(digits // 8):
        wrong |= pack_word(load(text + 8 * at, 8), letter, code + 4 * at)
    return wrong == 0


cdef inline bint pack_exactly(
    const Form* form, const uint8_t* text, Py_ssize_t size, uint8_t* code
) noexcept nogil:
    cdef uint8_t letter = form.letter
    if not form.dashes:
        return size == form.digits and pack(text, form.digits, letter, code)
    if size != UUID_LENGTH or not text[8] == text[13] == text[18] == text[23] == c"-":
        return False
    return 0 == (
        pack_word(load(text, 8), letter, code)
        | pack_word(load(text + 9, 4) | load(text + 14, 4) << 32, letter, code + 4)
        | pack_word(load(text + 19, 4) | load(text + 24, 4) << 32, letter, code + 8)
        | pack_word(load(text + 28, 8), letter, code + 12)
    )


cdef uint8_t pack_neighbour(
    const Form* form, const uint8_t* text, Py_ssize_t size, uint8_t* code
) noexcept nogil:
    """Gives the side of it on which the text lies."""
    cdef uint8_t bare[MOST_DIGITS]
    cdef uint8_t side = AFTER, last = form.letter + 5
    cdef int known = 0, c
    cdef Py_ssize_t at
    for at in range(form.digits + 4 * form.dashes):
        c = text[at] if at < size else -1
        if is_dash(form, at):
            if c == c"-":
                continue
            side = BEFORE if c < c"-" else AFTER
        elif c"0" <= c <= c"9" or form.letter <= c <= last:
            bare[known] = c
            known += 1
            continue
        elif c < c"0":
            side = BEFORE
        elif c < form.letter:
            bare[known] = c"9"
            known += 1
        break
    memset(bare + known, c"0" if side == BEFORE else last, form.digits - known)
    pack(bare, form.digits, form.letter, code)
    return side


cdef inline void unpack(const Form* form, const uint8_t* code, uint8_t* text) noexcept nogil:
    cdef uint64_t word
    cdef int at
    for at in range(form.digits // 8):
        word = unpack_word(code + 4 * at, form.letter)
        if form.dashes and 0 < at < 3:
            text[0] = text[5] = c"-"
            memcpy(text + 1, &word, 4)
            memcpy(text + 6, <uint8_t*>&word + 4, 4)
            text += 10
        else:
            memcpy(text, &word, 8)
            text += 8


cdef class Coder:
    cdef const int32_t[::1] starts
    cdef const uint8_t[::1] prefixes
    cdef const int32_t[:, ::1] forms
    cdef uint8_t first_from[256]  # for a first byte, how many prefixes are below all such ids
    cdef Py_ssize_t count, most_added, most_saved

    def __cinit__(self, starts, prefixes, forms):
        """`forms` has a row for each prefix, with the fields of `Form`."""
        self.starts, self.prefixes, self.forms, self.count = starts, prefixes, forms, len(forms)
        self.most_added = 2 + forms[:, 0].max() // 2
        self.most_saved = np.diff(starts).max() + forms[:, 0].max() + 4
        firsts = [prefixes[at] for at, end in zip(starts, starts[1:]) if at < end]
        for byte in range(256):
            self.first_from[byte] = sum([first < byte for first in firsts])

    cdef inline uint8_t class_of(self, const uint8_t* text, Py_ssize_t size) noexcept nogil:
        cdef Py_ssize_t at = self.first_from[text[0]] if size else 0, length
        cdef int order
        while at < self.count:
            length = self.starts[at + 1] - self.starts[at]
            if size >= length and same_bytes(text, &self.prefixes[self.starts[at]], length):
                return 2 * at + 1
            order = memcmp(text, &self.prefixes[self.starts[at]], min(size, length))
            if order <= 0:
                break
            at += 1
        return 2 * at

    def encode(self, const int32_t[::1] offsets, const uint8_t[::1] data):
        cdef Py_ssize_t rows = offsets.shape[0] - 1, row, size, length, used = 0
        cdef int32_t[::1] ends = np.empty(rows + 1, np.int32)
        cdef uint8_t[::1] codes = np.empty(offsets[rows] - offsets[0] + rows * self.most_added, "u1")
        cdef const uint8_t* text
        cdef const Form* form
        cdef uint8_t kind, side
        with nogil:
            ends[0] = 0
            for row in range(rows):
                text, size = &data[offsets[row]], offsets[row + 1] - offsets[row]
                codes[used] = kind = self.class_of(text, size)
                used += 1
                if kind & 1:
                    length = self.starts[kind // 2 + 1] - self.starts[kind // 2]
                    text, size, form = text + length, size - length, <Form*>&self.forms[kind // 2, 0]
                    if form.digits:
                        if pack_exactly(form, text, size, &codes[used]):
                            side, size = EXACT, 0
                        else:
                            side = pack_neighbour(form, text, size, &codes[used])
                        used += form.digits // 2 + 1
                        codes[used - 1] = side
                copy_bytes(&codes[used], text, size)
                used += size
                ends[row + 1] = used
        return np.asarray(ends), np.asarray(codes)[:used]

    def decode(self, const int32_t[::1] offsets, const uint8_t[::1] codes):
        cdef Py_ssize_t rows = offsets.shape[0] - 1, row, size, length, used = 0
        cdef int32_t[::1] ends = np.empty(rows + 1, np.int32)
        cdef uint8_t[::1] data = np.empty(offsets[rows] - offsets[0] + rows * self.most_saved, "u1")
        cdef const uint8_t* code
        cdef const Form* form
        cdef uint8_t kind
        with nogil:
            ends[0] = 0
            for row in range(rows):
                kind = codes[offsets[row]]
                code, size = &codes[offsets[row] + 1], offsets[row + 1] - offsets[row] - 1
                if kind & 1:
                    length = self.starts[kind // 2 + 1] - self.starts[kind // 2]
                    copy_bytes(&data[used], &self.prefixes[self.starts[kind // 2]], length)
                    used, form = used + length, <Form*>&self.forms[kind // 2, 0]
                    if form.digits:
                        if code[form.digits // 2] == EXACT:
                            unpack(form, code, &data[used])
                            used += form.digits + 4 * form.dashes
                        code, size = code + form.digits // 2 + 1, size - form.digits // 2 - 1
                copy_bytes(&data[used], code, size)
                used += size
                ends[row + 1] = used
        return np.asarray(ends), np.asarray(data)[:used]
