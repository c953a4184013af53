"""What columns are usually called."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

from streamsort.graph.provenance import has_output_columns
from streamsort.tables.text.layout import NUMBER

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
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+", name)]


def plain(name: str) -> str:
    """In lower case, with nothing between its words."""
    return "".join(words(name))


def is_attribute(name: str) -> bool:
    found = set(words(name))
    return bool(found & _ATTRIBUTE_WORDS) and not found & _ID_WORDS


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
    # Two names are a pair if they differ in one word only.
    around: dict[tuple[tuple[str, ...], ...], list[tuple[str, int]]] = defaultdict(list)
    for column, name in enumerate(names):
        parts = tuple(
            words(re.sub(r"(?i)^(source|target|src|dst|from|to)(?=id|node)", r"\1_", name))
        )
        for at, word in enumerate(parts[:8]):
            around[parts[:at], parts[at + 1 :]].append((word, column))
    ranked: dict[int, list[tuple[int, int]]] = defaultdict(list)
    known = {word for pair in _PAIRS | _SIDES | _SIDES_OF_IDS for word in pair}
    for (before, after), found in around.items():
        sides = [side for side in found if side[0] in known][:16]
        for left, source in sides:
            for right, target in sides:
                if (rank := _rank((left, right), {*before, *after})) is not None:
                    ranked[rank].append((source, target))
    return ranked[min(ranked)] if ranked else []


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


def is_header(row: Sequence[str]) -> bool:
    """Whether a row of text holds names that edges, vertices or labels are known to have."""
    names = [value.strip() for value in row]
    if has_output_columns(names):
        return True
    if any(map(NUMBER.fullmatch, names)):
        return False
    if any(plain(name) in VERTEX_NAMES or neo4j_role(name) for name in names):
        return True
    # Pairs such as u,v and node1,node2 are as likely to be an edge.
    return any(
        len(row[source]) > 1 and not re.fullmatch(r"[a-zA-Z_ ]+\d", row[source])
        for source, _ in endpoint_pairs(tuple(row))
    )
