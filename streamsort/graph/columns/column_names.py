"""What columns are usually called."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

from streamsort.tables.label_names import has_output_columns
from streamsort.tables.table import Likeness
from streamsort.tables.text.spellings import NUMBER

_PAIRS = {
    tuple(pair.split("/"))
    for pair in (
        "source/target src/dst src/tgt src/trg src/dest source/dest source/destination from/to "
        "origin/destination head/tail subject/object parent/child citing/cited caller/callee "
        "follower/followee sender/receiver sender/recipient"
    ).split()
}
_SIDES = {("l", "r"), ("left", "right"), ("ltable", "rtable"), ("u", "v")}
_SIDES_OF_IDS = {("1", "2"), ("0", "1"), ("a", "b"), ("x", "y"), ("start", "end")}
_ORDER_MARKS = [
    tuple(pair.split("/"))
    for pair in (
        "1/2 01/02 0/1 a/b x/y i/j i/ii l/r left/right one/two first/second "
        "\u0430/\u0431 \u03b1/\u03b2 \uff11/\uff12 \u4e00/\u4e8c \u7532/\u4e59"  # other scripts
    ).split()
]
_KINDS_OF_THING = set(
    "user customer author actor student patient gene protein item product order movie film book "
    "song paper course drug chemical disease document tag store".split()
)
_ID_WORDS = {"id", "ids", "uid", "uuid", "guid", "node", "nodeid", "vertex", "key", "idx"}
_ID_ADJECTIVES = {"unique", "record", "rec"}
_ATTRIBUTE_WORDS = set(
    "weight weights wt w score prob probability similarity sim distance dist cost value count "
    "rating amount time timestamp ts date day month year valid type label kind relation size "
    "confidence length capacity created updated sign note notes comment".split()
)
_GENERIC = re.compile(r"(f|_?c|col|column|field|v|x|var)?[ _]?\d+", re.I)
_NEO4J = re.compile(r".*:(START_ID|END_ID|ID)(?:\((.*)\))?(?:\{.*\})?", re.I)
VERTEX_NAMES = ("vertex", "uniqueid", "id", "node", "nodeid", "vertexid", "recordid")


def words(name: str) -> list[str]:
    spaced = "".join(
        f" {letter}" if letter.isupper() and before.islower() else letter
        for before, letter in zip(" " + name, name, strict=False)
    )
    # Chinese has no spaces, so its marks of order are set apart.
    spaced = re.sub("[\u4e00\u4e8c\u7532\u4e59]$", r" \g<0>", spaced)
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+", spaced)]


def plain(name: str) -> str:
    """In lower case, with nothing between its words."""
    return "".join(words(name))


def index_of(names: Sequence[str], wanted: str) -> int | None:
    """The first column that has this name in lower case."""
    return next((at for at, name in enumerate(names) if name.lower() == wanted), None)


def is_attribute(name: str) -> bool:
    found = set(words(name))
    return bool(found & _ATTRIBUTE_WORDS) and not found & _ID_WORDS


def is_id(name: str) -> bool:
    return bool({*words(name)} & (_ID_WORDS | {"index", "row", "no", "number"}))


def is_generic(name: str) -> bool:
    return bool(_GENERIC.fullmatch(name))


def is_row_number(name: str) -> bool:
    """What pandas and R call the index that they write."""
    return name in ("", "Unnamed: 0") or name.startswith("__index_level_")


def neo4j_role(name: str) -> tuple[str, str | None] | None:
    """START_ID, END_ID or ID, and the id space, in a header for Neo4j's importer."""
    match = _NEO4J.fullmatch(name)
    return (match[1].upper(), match[2]) if match else None


@lru_cache(64)  # every part of a folder asks the same
def endpoint_pairs(names: tuple[str, ...]) -> list[tuple[int, int]]:
    """The pairs of columns whose names are most like an edge's two ends."""
    roles = [(neo4j_role(name) or ("", None))[0] for name in names]
    if "START_ID" in roles and "END_ID" in roles:
        return [(roles.index("START_ID"), roles.index("END_ID"))]
    ranked: dict[int, list[tuple[int, int]]] = defaultdict(list)
    known = {word for pair in _PAIRS | _SIDES | _SIDES_OF_IDS for word in pair}
    for (before, after), found in _differing_in_one_word(names).items():
        sides = [side for side in found if side[0] in known][:16]
        for left, source in sides:
            for right, target in sides:
                if (rank := _rank((left, right), {*before, *after})) is not None:
                    ranked[rank].append((source, target))
    return ranked[min(ranked)] if ranked else []


def _differing_in_one_word(
    names: Sequence[str],
) -> dict[tuple[tuple[str, ...], ...], list[tuple[str, int]]]:
    """For the words before and after one place in a name: each word there, with its column."""
    around: dict[tuple[tuple[str, ...], ...], list[tuple[str, int]]] = defaultdict(list)
    for column, name in enumerate(names):
        apart = re.sub(r"(?i)^(source|target|src|dst|from|to)(?=id|node)", r"\1_", name)
        parts = tuple(words(apart))
        for at, word in enumerate(parts[:8]):
            around[parts[:at], parts[at + 1 :]].append((word, column))
    return around


def _rank(pair: tuple[str, str], rest: set[str]) -> int | None:
    if pair not in _PAIRS and pair not in _SIDES and not (pair in _SIDES_OF_IDS and rest):
        return None
    if rest == {"unique", "id"}:  # Splink's ids win, since all its columns end in _l and _r
        return 0
    if rest <= _ID_WORDS | _ID_ADJECTIVES:
        return 1
    if rest & _ID_WORDS:
        return 2
    return 3 if pair in _PAIRS and not rest & _ATTRIBUTE_WORDS else None


@lru_cache(64)
def pairs_by_form(names: tuple[str, ...]) -> list[tuple[int, int]]:
    """Names in any language that differ only in a mark of order: genome1 and genome2."""
    found = []
    for rest, marked in _differing_in_one_word(names).items():
        stem, marks = {*rest[0], *rest[1]}, dict(marked)
        if stem and not stem & _ATTRIBUTE_WORDS and len(marked) == 2:  # three would be a series
            found += [(marks[a], marks[b]) for a, b in _ORDER_MARKS if {a, b} == marks.keys()]
    return sorted(pair for pair in found if not is_generic(names[pair[0]]))


def is_end(name: str) -> bool:
    return any(word in pair for word in words(name)[:1] for pair in _PAIRS)


def suggest_two_tables(source: str, target: str) -> bool:
    left, right = ({*words(name)} - _ID_WORDS for name in (source, target))
    differing = left - right, right - left
    if all(side and side <= _KINDS_OF_THING for side in differing):
        return True
    return all(differing) and all(any(re.search("table|^tbl", w) for w in s) for s in (left, right))


def recognise(row: Sequence[str]) -> Likeness:
    """How much a row of text looks like the header of edges, vertices or labels."""
    names = tuple(value.strip() for value in row)
    if has_output_columns(names):
        return Likeness.KNOWN
    if any(map(NUMBER.fullmatch, names)):
        return Likeness.NONE
    if any(plain(name) in VERTEX_NAMES or neo4j_role(name) for name in names):
        return Likeness.KNOWN
    # Pairs such as u,v and node1,node2 are as likely to be an edge.
    sources = [names[source] for source, _ in endpoint_pairs(names)]
    if any(len(name) > 1 and not re.fullmatch(r"[a-zA-Z_ ]+\d", name) for name in sources):
        return Likeness.KNOWN
    return Likeness.PAIRED if pairs_by_form(names) else Likeness.NONE
