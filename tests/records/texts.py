"""Seeded texts, and their exact similarity by the manual's own words."""

import json
import unicodedata
from itertools import groupby

SCRIPTS = {
    "ascii": ("abcdefghijklmnopqrstuvwxyz0123", " "),
    "latin": ("aeiouäéñßøstrﬁ", ", "),
    "greek": ("αβγδεσςΟΣΆ", "\xa0"),
    "hindi": ("कखगतनमि्ाे", " "),
    "han": ("".join(map(chr, range(0x4E00, 0x5200))) + "のはカ", ""),
    "thai": ("".join(map(chr, range(0xE01, 0xE2F))) + "\u0e31\u0e48", ""),
}
_ALONE = ("CJK UNIFIED", "HIRAGANA", "KATAKANA", "THAI")


def words(text):
    def kind(pair):
        at, character = pair
        if unicodedata.category(character)[0] not in "LMN":
            return None
        return at if unicodedata.name(character, "").startswith(_ALONE) else "letter"

    runs = groupby(enumerate(unicodedata.normalize("NFKC", text).casefold()), kind)
    return ["".join(character for _, character in run) for own, run in runs if own is not None]


def shingles(text, size=5):
    own = words(text)
    return {tuple(own[at : at + size]) for at in range(max(1, len(own) - size + 1))} - {()}


def jaccard(one, other, size=5):
    one, other = shingles(one, size), shingles(other, size)
    return len(one & other) / len(one | other)


def new_words(random, count, script="ascii"):
    letters, space = SCRIPTS[script]
    return ["".join(random.choices(letters, k=6 if space else 1)) for _ in range(count)]


def page(random, count=60):
    return " ".join(new_words(random, count))


def pair_at(random, share, script="ascii", shingles=160):
    """Two texts with a common start, whose similarity is about `share`."""
    apart = round(shingles * (1 - share) / 2)
    start = new_words(random, shingles - 2 * apart + 4, script)
    return [SCRIPTS[script][1].join(start + new_words(random, apart, script)) for _ in range(2)]


def json_lines(texts, **more):
    return "".join(json.dumps({"text": text, **more}) + "\n" for text in texts)
