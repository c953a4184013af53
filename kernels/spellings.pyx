"""What a field of text spells: an integer, a whole number, or one of a few words."""

from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.string cimport memcmp, memset

import numpy as np

cpdef enum Spelling:
    WHOLE         # a whole number that the type holds
    ROUNDED       # a whole number that may have lost digits
    OUT_OF_RANGE  # an integer that the type does not hold
    OTHER

cdef uint64_t EXACT_BELOW = 1ULL << 53  # from here up, a float cannot tell integers apart

cdef struct Decimal:
    uint64_t digits  # the mantissa without its last zeros, if it has at most 19 digits
    int significant  # how many digits that is
    int power        # the value is digits * 10**power
    int last_place   # the power of the last digit that is written
    bint signed_exponent, capital_exponent


cdef inline bint is_digit(uint8_t c) noexcept nogil:
    return <uint8_t>(c - 48) <= 9


cdef inline Spelling integer(
    const uint8_t* text, Py_ssize_t size, bint unsigned, bint plain, uint64_t* result
) noexcept nogil:
    """A `plain` integer is written as it would be printed: no 007, and no -0."""
    cdef uint64_t value = 0, digit, most = <uint64_t>-1 if unsigned else <uint64_t>-1 >> 1
    cdef bint negative = size > 0 and text[0] == c"-", other, large = negative and unsigned
    cdef Py_ssize_t at = negative
    other = at == size or (plain and text[at] == c"0" and size > 1)
    while at < size:
        digit = <uint8_t>(text[at] - 48)
        other |= digit > 9
        if value >= 1844674407370955161ULL:  # the next digit may pass 2**64
            large |= value > 1844674407370955161ULL or digit > 5
        value = 10 * value + digit
        at += 1
    result[0] = -value if negative else value
    return OTHER if other else OUT_OF_RANGE if large or value > most + negative else WHOLE


cdef bint decimal(const uint8_t* text, Py_ssize_t size, Decimal* d) noexcept nogil:
    """Whether this is an unsigned number as programs write floats, such as 2.0 or 1,5e+07."""
    cdef Py_ssize_t at = 0, mark = -1
    cdef int zeros = 0, places = 0, exponent = 0, sign = 1
    memset(d, 0, sizeof(Decimal))
    if not 2 <= size <= 64 or not is_digit(text[0]) or (text[0] == c"0" and is_digit(text[1])):
        return False
    while at < size and (is_digit(text[at]) or (mark < 0 and text[at] in b".,")):
        if not is_digit(text[at]):
            mark = at
        elif text[at] == c"0":
            zeros += d.significant > 0
        else:
            d.significant += zeros + 1
            if d.significant <= 19:
                d.digits = d.digits * power_of_ten(zeros + 1) + text[at] - 48
            zeros = 0
        places += 0 <= mark < at
        at += 1
    if at == size and (mark < 0 or (text[mark] == c"," and places != 1)):
        return False  # the comma of 1,000 may group thousands
    if at < size:
        if text[at] not in b"eE":
            return False
        d.capital_exponent = text[at] == c"E"
        d.signed_exponent = at + 1 < size and text[at + 1] in b"+-"
        sign = -1 if d.signed_exponent and text[at + 1] == c"-" else 1
        at += 1 + d.signed_exponent
        if not 1 <= size - at <= 3:
            return False
        for at in range(at, size):
            if not is_digit(text[at]):
                return False
            exponent = 10 * exponent + text[at] - 48
    d.last_place = sign * exponent - places
    d.power = d.last_place + zeros
    return True


cdef inline uint64_t power_of_ten(int power) noexcept nogil:
    cdef uint64_t value = 1
    for _ in range(power):
        value *= 10
    return value


cdef inline bint may_be_rounded(const Decimal* d, Py_ssize_t size) noexcept nogil:
    """For a number whose last digits are not written, by the habits of those who write so."""
    cdef int length = d.significant + d.power
    if d.last_place <= 0 or not d.signed_exponent:  # Java writes as many digits as it takes
        return False
    if d.capital_exponent:  # a spreadsheet rounds to what its cell shows
        return d.significant > 1 or length > 11
    # R uses an exponent only where that is shorter, and C's %g rounds to six digits.
    return size > length or d.significant == 6


cdef Spelling whole_float(
    const uint8_t* text, Py_ssize_t size, bint unsigned, uint64_t* result
) noexcept nogil:
    cdef bint negative = size > 0 and text[0] == c"-"
    cdef Decimal d
    result[0] = 0
    if not decimal(text + negative, size - negative, &d) or (d.significant and d.power < 0):
        return OTHER
    if not d.significant:
        return WHOLE
    if d.significant + d.power > 16 or may_be_rounded(&d, size - negative):
        return ROUNDED
    d.digits *= power_of_ten(d.power)
    result[0] = -d.digits if negative else d.digits
    return ROUNDED if d.digits >= EXACT_BELOW else OUT_OF_RANGE if negative and unsigned else WHOLE


def integers(const int32_t[::1] offsets, const uint8_t[::1] data, bint unsigned, bint plain):
    """The values as 64-bit words, and the first row that is no such integer, or -1."""
    cdef uint64_t[::1] values = np.empty(offsets.shape[0] - 1, np.uint64)
    cdef Py_ssize_t row, size, failed = -1
    with nogil:
        for row in range(values.shape[0]):
            size = offsets[row + 1] - offsets[row]
            if integer(&data[offsets[row]], size, unsigned, plain, &values[row]) != WHOLE:
                failed = row
                break
    return np.asarray(values), failed


def whole_numbers(const int32_t[::1] offsets, const uint8_t[::1] data, bint unsigned, bint floats):
    """The values as 64-bit words, and each one's `Spelling`. With `floats`, 2.0 is 2."""
    cdef uint64_t[::1] values = np.empty(offsets.shape[0] - 1, np.uint64)
    cdef uint8_t[::1] spellings = np.empty(offsets.shape[0] - 1, np.uint8)
    cdef Py_ssize_t row, size
    with nogil:
        for row in range(values.shape[0]):
            size = offsets[row + 1] - offsets[row]
            spellings[row] = integer(&data[offsets[row]], size, unsigned, True, &values[row])
            if floats and spellings[row] == OTHER:
                spellings[row] = whole_float(&data[offsets[row]], size, unsigned, &values[row])
    return np.asarray(values), np.asarray(spellings)


def among(
    const int32_t[::1] offsets, const uint8_t[::1] data,
    const int32_t[::1] word_offsets, const uint8_t[::1] words,
):
    """Which values are one of a few words. Most are told from all by their length or first byte."""
    cdef uint8_t[::1] found = np.zeros(offsets.shape[0] - 1, np.uint8)
    cdef uint64_t lengths[256]
    cdef uint64_t any_length = 0, bit
    cdef Py_ssize_t row, word, size
    memset(lengths, 0, sizeof(lengths))
    for word in range(word_offsets.shape[0] - 1):
        size = word_offsets[word + 1] - word_offsets[word]
        lengths[words[word_offsets[word]] if size else 0] |= 1ULL << min(size, 63)
        any_length |= 1ULL << min(size, 63)
    with nogil:
        for row in range(found.shape[0]):
            size = offsets[row + 1] - offsets[row]
            bit = 1ULL << min(size, 63)
            if any_length & bit and lengths[data[offsets[row]] if size else 0] & bit:
                for word in range(word_offsets.shape[0] - 1):
                    if word_offsets[word + 1] - word_offsets[word] == size:
                        found[row] |= not memcmp(&words[word_offsets[word]], &data[offsets[row]], size)
    return np.asarray(found).view(bool)
