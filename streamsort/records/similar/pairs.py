"""From signatures to links.

1. Of the texts that have one signature, all are linked to the first, which alone goes on.
2. Those that share the hash of a band are a bucket. Most buckets have one member, and are dropped.
3. The others' members fetch their signatures, and each is compared with a few before it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streamsort._kernels.buckets import Comparer, band_hashes, hashes, joins_centre
from streamsort.base.arrays import offsets_and_data
from streamsort.base.strings import lengths
from streamsort.engine import Batch, Engine, Flow, Stream
from streamsort.engine.operators.columns import joined_batches, rows_where, sliced
from streamsort.graph.crossing import with_end_labels
from streamsort.graph.ids.ranking import PAIR_COLUMNS
from streamsort.records.similar.banding import HASHES, Banding

LINK_COLUMNS = (*PAIR_COLUMNS, "agreed")  # the lesser id, the greater, and their equal hashes
COMPARED_ROWS = 4096


class Found(NamedTuple):
    links: Stream  # each pair once, in order
    figures: dict[str, int]


def with_words(signatures: Flow, vertices: Stream, engine: Engine) -> Flow:
    """`row`, `vertex` and `signature`. `vertices` has the vertex of each row."""
    rows = signatures.zip(engine.flow(vertices).select(vertex="source")).enumerate("row")
    rows = rows.select("row", "vertex", "signature")
    return rows.filter(lambda rows: lengths(rows["signature"]) > 0)


def similar_pairs(
    engine: Engine, documents: Flow, banding: Banding, lists_all: bool, chains: bool
) -> Found:
    """Unless it `lists_all`, a bucket gives only enough links to join its members as all would."""
    with engine.scope() as scope:
        copies, count = _copies(engine, documents)
        distinct = documents.merge_join(copies, "row", {}, found="is_copy")
        distinct = distinct.filter(lambda rows: ~rows["is_copy"])
        comparer = Comparer(banding.cutoff, lists_all or not chains)
        links = _once_each(
            _checked(engine, distinct, _members(distinct, banding), banding, comparer)
        )
        links = links if chains else _to_centres(engine, links)
        if copies.records or not chains:
            of_copies = engine.flow(copies).select(*LINK_COLUMNS)
            links = _once_each(engine.drain(links, "list the links").chain(of_copies))
        scope.keep(links)
    figures = {"documents": count, "copies": copies.records, "links": links.records}
    return Found(links, figures | {"large_buckets": comparer.large_buckets})


def _copies(engine: Engine, documents: Flow) -> tuple[Stream, int]:
    """In order of `row`, a link for each text whose signature a lesser id has too. Counts all."""

    def hashed(rows: Batch) -> Batch:
        buffers = offsets_and_data(rows["signature"])
        words = {"first": hashes(*buffers, 1), "second": hashes(*buffers, 2)}
        return words | {"target": rows["vertex"], "row": rows["row"]}

    words = documents.map(hashed).store()
    copies = (
        engine.drain(words, "find equal signatures")
        .sort("first", "second", "target", "row")
        .with_first("first", "second", source="target", first_row="row")
        .filter(lambda rows: rows["row"] != rows["first_row"])
        .extend(agreed=lambda rows: np.full(len(rows["row"]), HASHES, np.uint8))
        .sort_words("row", carrying=LINK_COLUMNS)
    )
    return copies.store(), words.records


def _members(documents: Flow, banding: Banding) -> Flow:
    """`bucket` and `row`, in order, for the buckets that have several."""
    bands, band_bytes = banding.bands, banding.rows * banding.hash_bytes

    def banded(rows: Batch) -> Batch:
        buckets = band_hashes(banding.as_rows(rows["signature"]), bands, band_bytes)
        return {"bucket": buckets.ravel(), "row": rows["row"].repeat(bands)}

    def in_company(batches: Iterator[Batch]) -> Iterator[Batch]:
        last: list[Batch] = []
        was_given = False
        for batch in (joined_batches([*last, more]) for more in batches):
            are_equal = batch["bucket"][1:] == batch["bucket"][:-1]
            is_shared = np.append(are_equal, False) | np.append(was_given, are_equal)
            last[:], is_last_shared = [sliced(batch, -1)], bool(is_shared[-1])
            is_shared[0] &= not was_given
            was_given = is_last_shared
            yield rows_where(batch, is_shared)

    ordered = documents.in_batches_of(COMPARED_ROWS).map(banded).sort_words("bucket", "row")
    return ordered.transform(in_company)


def _checked(
    engine: Engine, documents: Flow, members: Flow, banding: Banding, comparer: Comparer
) -> Flow:
    def links(rows: Batch) -> Batch:
        found = comparer.links(rows["bucket"], rows["vertex"], banding.as_rows(rows["signature"]))
        return dict(zip(LINK_COLUMNS, found, strict=True))

    if not (stored := members.store()).records:
        return engine.flow(stored)
    wanted = engine.flow(stored, "list the candidates").select("row").distinct()
    candidates = (
        documents.merge_join(wanted, "row", {}, found="is_wanted")
        .filter(lambda rows: rows["is_wanted"])
        .select("row", "vertex", "signature")
    )
    return (
        engine.drain(stored, "compare the candidates")
        .enumerate("place")
        .join(candidates, "row", {"vertex": np.uint64(0), "signature": None}, sorted_by="place")
        .in_batches_of(COMPARED_ROWS)
        .map(links)
    )


def _once_each(links: Flow) -> Stream:
    """Two ids that have several texts each get their best link."""
    apart = links.filter(lambda rows: rows["source"] != rows["target"])
    worst_last = apart.extend(differing=lambda rows: HASHES - rows["agreed"])
    ordered = worst_last.sort(*PAIR_COLUMNS, "differing").first_of_runs(*PAIR_COLUMNS)
    return ordered.select(*LINK_COLUMNS).store()


def _to_centres(engine: Engine, links: Stream) -> Stream:
    """In order of id, each takes its best link to an earlier centre, or else becomes a centre."""

    def both_ends(batches: Iterator[Batch]) -> Iterator[Batch]:
        return ({"vertex": batch[end]} for batch in batches for end in PAIR_COLUMNS)

    ranks = engine.flow(links).transform(both_ends).distinct().enumerate("rank").store()
    size = ranks.records // 8 + 1
    ranked = with_end_labels(engine.drain(links, "choose the centres"), ranks, "rank")
    best_first = ranked.extend(differing=lambda rows: HASHES - rows["agreed"])
    ordered = best_first.sort("target", "differing", "source").store()
    with engine.memory.lease("the centres", size, size):
        joined = np.zeros(size, np.uint8)
        taken = engine.drain(ordered, "choose the centres").filter(
            lambda rows: joins_centre(joined, rows["source_label"], rows["target_label"])
        )
        return (
            taken.extend(agreed=lambda r: r["agreed"].astype(np.uint8))
            .select(*LINK_COLUMNS)
            .store()
        )
