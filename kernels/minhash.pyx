"""Texts to words, words to shingles, and shingles to the least value under each of 128 hashes.

Every constant here is a part of the result, so none may change.
"""

include "hashing.pxi"

from libc.stdint cimport int32_t, uint16_t, uint32_t
from libc.string cimport memmove

import numpy as np

cdef extern from *:
    """
    #define HASHES 128
    /* One loop, compiled for each kind of processor. The compiler makes vectors of it. */
    #define LOWER(name, target) target static void name( \\
            uint32_t* least, const uint32_t* times, const uint32_t* plus, \\
            const uint32_t* shingles, Py_ssize_t count) { \\
        for (int first = 0; first < HASHES; first += 32) { \\
            uint32_t held[32]; \\
            for (int i = 0; i < 32; i++) held[i] = least[first + i]; \\
            for (Py_ssize_t at = 0; at < count; at++) { \\
                _Pragma("GCC unroll 8") \\
                for (int i = 0; i < 32; i++) { \\
                    uint32_t value = times[first + i] * shingles[at] + plus[first + i]; \\
                    held[i] = value < held[i] ? value : held[i]; \\
                } \\
            } \\
            for (int i = 0; i < 32; i++) least[first + i] = held[i]; \\
        } \\
    }
    LOWER(lower_plain, )
    #if defined(__x86_64__)
    LOWER(lower_avx2, __attribute__((target("avx2"))))
    LOWER(lower_avx512, __attribute__((target("avx512f"))))
    static int widest_path(void) {
        return __builtin_cpu_supports("avx512f") ? 2 : __builtin_cpu_supports("avx2") ? 1 : 0;
    }
    #else
    #define lower_avx2 lower_plain
    #define lower_avx512 lower_plain
    static int widest_path(void) { return 0; }
    #endif
    """
    enum: HASHES
    void lower_plain(uint32_t*, const uint32_t*, const uint32_t*, const uint32_t*, Py_ssize_t) noexcept nogil
    void lower_avx2(uint32_t*, const uint32_t*, const uint32_t*, const uint32_t*, Py_ssize_t) noexcept nogil
    void lower_avx512(uint32_t*, const uint32_t*, const uint32_t*, const uint32_t*, Py_ssize_t) noexcept nogil
    int widest_path()

ctypedef void (*Lower)(
    uint32_t*, const uint32_t*, const uint32_t*, const uint32_t*, Py_ssize_t
) noexcept nogil

cpdef enum Kind:  # of a character
    UNKNOWN  # not looked up yet
    SEPARATOR
    LETTER
    WORD  # by itself

cpdef enum Outcome:
    SIGNED
    WORDLESS
    TO_LOOK_UP  # it has characters that are UNKNOWN
    TO_NORMALISE  # it has some that fold by their neighbours, or is not valid UTF-8

cdef enum:
    HELD_WORDS = 1024
    LONGEST_SHINGLE = 100
    POINT_BITS = 21
    LAST_POINT = 0x10FFFF

PATHS = 1 + widest_path()  # plain, AVX2 and AVX-512, as far as this processor has them
MOST_WORDS = LONGEST_SHINGLE

cdef uint64_t FOR_LETTERS = 0x9FB21C651E98DF25ULL, FOR_WORDS = 0xC2B2AE3D27D4EB4FULL
cdef uint32_t TIMES[HASHES]
cdef uint32_t PLUS[HASHES]
cdef uint8_t ASCII[128]  # in lower case, or 0 for a separator

for number in range(HASHES):
    TIMES[number] = (mix(2 * number + 1) >> 32) | 1
    PLUS[number] = mix(2 * number + 2) >> 32
for number in range(128):
    ASCII[number] = ord(chr(number).lower()) if chr(number).isalnum() else 0


cdef struct Signer:
    Lower lower
    Py_ssize_t shingle, count  # words in a shingle, and words held
    bint has_shingles
    uint64_t word  # as far as it has come
    uint64_t words[HELD_WORDS + 8]
    uint32_t least[HASHES]


cdef void prepare(Signer* s, Py_ssize_t shingle, int path) except *:
    assert 0 <= path < PATHS and 1 <= shingle <= LONGEST_SHINGLE
    s.lower = lower_avx512 if path == 2 else lower_avx2 if path == 1 else lower_plain
    s.shingle = shingle


cdef inline void begin(Signer* s) noexcept nogil:
    cdef Py_ssize_t at
    s.count, s.word, s.has_shingles = 0, 0, False
    for at in range(HASHES):
        s.least[at] = 0xFFFFFFFFU


cdef void take_shingles(Signer* s, bint is_last) noexcept nogil:
    """Of the held words. The last few stay, as the next shingles begin with them."""
    cdef uint32_t shingles[HELD_WORDS + 8]
    cdef Py_ssize_t size = s.shingle, at
    cdef uint64_t rolling = 0, leaving = 1
    if s.count < size:
        if s.has_shingles or not (is_last and s.count):
            return
        size = s.count
    for at in range(size - 1):
        rolling = rolling * FOR_WORDS + mix(s.words[at])
        leaving *= FOR_WORDS
    for at in range(s.count - size + 1):
        rolling = rolling * FOR_WORDS + mix(s.words[at + size - 1])
        shingles[at] = mix(rolling) >> 32
        rolling -= leaving * mix(s.words[at])
    s.lower(s.least, TIMES, PLUS, shingles, s.count - size + 1)
    memmove(s.words, s.words + s.count - size + 1, 8 * (size - 1))
    s.count, s.has_shingles = size - 1, True


cdef inline Py_ssize_t decode(const uint8_t* text, Py_ssize_t left, uint32_t* point) noexcept nogil:
    """The bytes of a character past ASCII, or 0 if they are not valid."""
    cdef Py_ssize_t size = 2 if text[0] < 0xE0 else 3 if text[0] < 0xF0 else 4, at
    if text[0] < 0xC2 or text[0] > 0xF4 or size > left:
        return 0
    point[0] = text[0] & (0x7F >> size)
    for at in range(1, size):
        if text[at] & 0xC0 != 0x80:
            return 0
        point[0] = point[0] << 6 | text[at] & 0x3F
    if point[0] < (0x80 if size == 2 else 0x800 if size == 3 else 0x10000):
        return 0
    return 0 if point[0] > LAST_POINT or 0xD800 <= point[0] < 0xE000 else size


cdef Outcome take_words(
    Signer* s, const uint8_t* text, Py_ssize_t size,
    const uint64_t* folds, const uint8_t* kinds, uint8_t* wanted,
) noexcept nogil:
    cdef Py_ssize_t at = 0, step, count = s.count
    cdef uint64_t word = s.word, letter, folded
    cdef uint32_t point = 0
    cdef Outcome outcome = SIGNED
    while at < size:
        if text[at] < 0x80:  # with no branch on where words end, which could not be foreseen
            letter = ASCII[text[at]]
            s.words[count] = word
            count += (letter == 0) & (word != 0)
            word = (word + letter) * FOR_LETTERS & -<uint64_t>(letter != 0)
            at += 1
        else:
            step = decode(text + at, size - at, &point)
            if not step:
                return TO_NORMALISE
            at += step
            folded = 0 if kinds[point] == UNKNOWN else folds[point] if folds else point
            if kinds[point] != UNKNOWN and not folded:
                return TO_NORMALISE
            if not folded:
                wanted[point >> 8], outcome = 1, TO_LOOK_UP
            while folded:
                letter, folded = folded & ((1 << POINT_BITS) - 1), folded >> POINT_BITS
                if kinds[letter] == UNKNOWN:
                    wanted[letter >> 8], outcome = 1, TO_LOOK_UP
                if kinds[letter] != LETTER and word:
                    s.words[count], count, word = word, count + 1, 0
                if kinds[letter] == LETTER:
                    word = (word + letter) * FOR_LETTERS
                elif kinds[letter] == WORD:
                    s.words[count], count = letter * FOR_LETTERS, count + 1
        if count >= HELD_WORDS:
            s.count = count
            take_shingles(s, False)
            count = s.count
    s.count, s.word = count, word
    return outcome


cdef Outcome finish(Signer* s, Outcome outcome, uint16_t* signature) noexcept nogil:
    cdef Py_ssize_t at
    if outcome != SIGNED:
        return outcome
    s.words[s.count] = s.word
    s.count += s.word != 0
    take_shingles(s, True)
    for at in range(HASHES):
        signature[at] = mix(s.least[at]) >> 48
    return SIGNED if s.has_shingles else WORDLESS


def sign(
    const int32_t[::1] offsets, const uint8_t[::1] data, Py_ssize_t shingle,
    const uint64_t[::1] folds, const uint8_t[::1] kinds, uint8_t[::1] wanted, int path,
):
    """Sixteen bits of each text's least hashes, and its `Outcome`.

    `folds` has up to three characters for each, or 0. `wanted` is set for each block of 256
    characters in which the `kinds` lacked one.
    """
    cdef Py_ssize_t count = offsets.shape[0] - 1, row
    cdef uint16_t[:, ::1] signatures = np.empty((count, HASHES), np.uint16)
    cdef uint8_t[::1] outcomes = np.empty(count, np.uint8)
    cdef Outcome outcome
    cdef Signer s
    prepare(&s, shingle, path)
    with nogil:
        for row in range(count):
            begin(&s)
            outcome = take_words(
                &s, &data[offsets[row]], offsets[row + 1] - offsets[row],
                &folds[0], &kinds[0], &wanted[0],
            )
            outcomes[row] = finish(&s, outcome, &signatures[row, 0])
    return np.asarray(signatures), np.asarray(outcomes)


def sign_pieces(
    pieces, Py_ssize_t shingle, const uint8_t[::1] kinds, uint8_t[::1] wanted, int path,
    uint16_t[::1] signature,
):
    """The same for one text, which is normalised already and comes as pieces of bytes."""
    cdef Outcome outcome = SIGNED
    cdef bytes piece
    cdef Signer s
    prepare(&s, shingle, path)
    begin(&s)
    for piece in pieces:
        if take_words(&s, piece, len(piece), NULL, &kinds[0], &wanted[0]) != SIGNED:
            outcome = TO_LOOK_UP
    return finish(&s, outcome, &signature[0])
