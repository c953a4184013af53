"""Sorting words in memory. numpy's AVX-512 sort is some eight times slower on AMD's Zen 4."""

from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy, memset

import numpy as np

cdef extern from *:
    int leading_zeros "__builtin_clzll"(uint64_t word) noexcept nogil
    int trailing_zeros "__builtin_ctzll"(uint64_t word) noexcept nogil
    void prefetch "__builtin_prefetch"(const void* address) noexcept nogil

cdef enum:
    DIGIT_BITS = 11
    DIGITS = 2048
    SPARE_WORDS = 1 << 20  # longer runs are first divided in place
    FEW_PAIRS = 24


cdef uint64_t varying_bits(const uint64_t* keys, Py_ssize_t count) noexcept nogil:
    """0 if the keys are in order already."""
    cdef uint64_t bits = 0
    cdef Py_ssize_t i = 1
    while i < count and keys[i - 1] <= keys[i]:
        i += 1
    if i >= count:
        return 0
    for i in range(count):
        bits |= keys[i] ^ keys[0]
    return bits


cdef void by_digits(uint64_t* keys, uint64_t* spare, Py_ssize_t count, uint64_t bits) noexcept nogil:
    """Least significant digit first, skipping the bits that all keys share."""
    cdef uint32_t places[DIGITS]
    cdef uint64_t* source = keys
    cdef uint64_t* target = spare
    cdef uint64_t key
    cdef uint32_t total
    cdef Py_ssize_t i, digit
    cdef int shift
    while bits:
        shift = trailing_zeros(bits)
        bits &= ~(<uint64_t>(DIGITS - 1) << shift)
        memset(places, 0, sizeof(places))
        for i in range(count):
            places[source[i] >> shift & (DIGITS - 1)] += 1
        total = 0
        for digit in range(DIGITS):
            places[digit], total = total, total + places[digit]
        for i in range(count):
            key = source[i]
            digit = key >> shift & (DIGITS - 1)
            target[places[digit]] = key
            prefetch(target + places[digit] + 8)
            places[digit] += 1
        source, target = target, source
    if source != keys:
        memcpy(keys, source, 8 * count)


cdef void in_order(
    uint64_t* keys, Py_ssize_t count, uint64_t* spare, Py_ssize_t room
) noexcept nogil:
    cdef uint64_t key, bits = varying_bits(keys, count)
    if count <= room or not bits:
        by_digits(keys, spare, count, bits)
        return
    # Swap each key into the part for its leading byte (the "American flag" sort).
    cdef Py_ssize_t heads[256]
    cdef Py_ssize_t ends[256]
    cdef Py_ssize_t i, part, home, total = 0
    cdef int shift = max(0, 56 - leading_zeros(bits))
    memset(ends, 0, sizeof(ends))
    for i in range(count):
        ends[keys[i] >> shift & 255] += 1
    for part in range(256):
        heads[part] = total
        total += ends[part]
        ends[part] = total
    total = 0
    for part in range(256):
        while heads[part] < ends[part]:
            for i in range(heads[part], ends[part]):
                key = keys[i]
                home = key >> shift & 255
                keys[i] = keys[heads[home]]
                keys[heads[home]] = key
                heads[home] += 1
                prefetch(keys + heads[home] + 8)
        in_order(keys + total, ends[part] - total, spare, room)
        total = ends[part]


def sort(uint64_t[::1] keys, uint64_t[::1] spare=None):
    """Quickest with a `spare` as long as the keys."""
    if spare is None:
        spare = np.empty(min(keys.shape[0], SPARE_WORDS), np.uint64)
    with nogil:
        in_order(&keys[0], keys.shape[0], &spare[0], spare.shape[0])


def without_repeats(uint64_t[::1] keys):
    """Move the distinct values of sorted `keys` to its front, and say how many they are."""
    cdef Py_ssize_t i, kept = min(1, keys.shape[0])
    cdef uint64_t key, last
    with nogil:
        last = keys[0] if kept else 0
        for i in range(1, keys.shape[0]):
            key = keys[i]
            keys[kept] = key
            kept += key != last
            last = key
    return kept


cdef struct Pair:
    uint64_t words[2]


cdef void by_insertion(Pair* pairs, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i, at
    cdef Pair pair
    for i in range(1, count):
        pair, at = pairs[i], i
        while at and (
            pair.words[0] < pairs[at - 1].words[0]
            or (pair.words[0] == pairs[at - 1].words[0] and pair.words[1] < pairs[at - 1].words[1])
        ):
            pairs[at] = pairs[at - 1]
            at -= 1
        pairs[at] = pair


cdef void by_leading_digit(Pair* pairs, Pair* spare, Py_ssize_t count) noexcept nogil:
    """Divides by the first digit in which the pairs differ. Fewer pairs get a shorter digit."""
    cdef uint32_t ends[DIGITS]
    cdef uint64_t first_bits = 0, second_bits = 0, mask
    cdef uint32_t total = 0
    cdef Py_ssize_t i, digit
    cdef int word, width, shift
    if count <= FEW_PAIRS:
        by_insertion(pairs, count)
        return
    for i in range(count):
        first_bits |= pairs[i].words[0] ^ pairs[0].words[0]
        second_bits |= pairs[i].words[1] ^ pairs[0].words[1]
    if not first_bits | second_bits:
        return
    word, width = not first_bits, min(<int>DIGIT_BITS, 63 - leading_zeros(count))
    shift = max(0, 64 - leading_zeros(first_bits or second_bits) - width)
    mask = (1 << width) - 1
    memset(ends, 0, sizeof(uint32_t) << width)
    for i in range(count):
        ends[pairs[i].words[word] >> shift & mask] += 1
    for digit in range(1 << width):
        ends[digit], total = total, total + ends[digit]
    for i in range(count):
        digit = pairs[i].words[word] >> shift & mask
        spare[ends[digit]] = pairs[i]
        ends[digit] += 1
    memcpy(pairs, spare, count * sizeof(Pair))
    total = 0
    for digit in range(1 << width):
        if ends[digit] > total + 1:
            by_leading_digit(pairs + total, spare, ends[digit] - total)
        total = ends[digit]


cdef void break_ties(
    Pair* pairs, Pair* spare, Py_ssize_t count, const uint64_t* keys, Py_ssize_t rows, int left
) noexcept nogil:
    """Pairs whose first words are alike go by `keys`, and then by the `left` columns after it."""
    cdef Py_ssize_t i, start = 0, end
    cdef uint64_t alike
    while start < count:
        alike, end = pairs[start].words[0], start + 1
        while end < count and pairs[end].words[0] == alike:
            end += 1
        if end > start + 1:
            for i in range(start, end):
                pairs[i].words[0] = keys[pairs[i].words[1]]
            by_leading_digit(pairs + start, spare, end - start)
            if left:
                break_ties(pairs + start, spare, end - start, keys + rows, rows, left - 1)
            for i in range(start, end):
                pairs[i].words[0] = alike
        start = end


def sort_pairs(uint64_t[:, ::1] pairs, const uint64_t[:, ::1] further=None):
    """Fewer than 2³² rows of two words, by the first and then the second.

    With `further` columns of keys, the second word is a place in those, and they decide before it.
    """
    cdef uint64_t[:, ::1] room = np.empty((pairs.shape[0], 2), np.uint64)
    cdef Pair* first = <Pair*>&pairs[0, 0]
    cdef Pair* spare = <Pair*>&room[0, 0]
    cdef Py_ssize_t count = pairs.shape[0]
    with nogil:
        by_leading_digit(first, spare, count)
        if further is not None and further.shape[0]:
            break_ties(first, spare, count, &further[0, 0], further.shape[1], further.shape[0] - 1)


def ranks(pieces, Py_ssize_t count):
    """The distinct ones among `count` words, in order, and the place of each word among them."""
    cdef uint64_t[:, ::1] pairs = np.empty((count, 2), np.uint64)
    cdef const uint64_t[::1] words
    cdef Py_ssize_t i, filled = 0, last = 0
    for words in pieces:
        assert filled + words.shape[0] <= count
        with nogil:
            for i in range(words.shape[0]):
                pairs[filled + i, 0], pairs[filled + i, 1] = words[i], filled + i
        filled += words.shape[0]
    assert 0 < filled == count
    sort_pairs(pairs)
    cdef uint64_t[::1] distinct = np.empty(count, np.uint64)
    cdef uint32_t[::1] places = np.empty(count, np.uint32)
    with nogil:
        distinct[0] = pairs[0, 0]
        for i in range(count):
            last += pairs[i, 0] != distinct[last]
            distinct[last], places[pairs[i, 1]] = pairs[i, 0], last
    return np.asarray(distinct)[: last + 1], np.asarray(places)
