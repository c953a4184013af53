"""Seeded inputs for the benchmark, beyond the graphs of `generate`: samples.py KIND COUNT OUT."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from measure import STREAMSORT

ROWS_AT_ONCE = 1 << 20
BANDS = 16
SHARED_PHONE = 5_550_000_000
ENDS = ["src", "dst"]
SOURCES = ["crm", "help", "shop"]
LONG_PREFIXES = (
    "https://crm.example.com/customers/",
    "urn:example:billing:account:",
    "warehouse.public.shop_members.",
)
RANDOM = np.random.default_rng(0)


def people(count: int) -> Iterator[pa.Table]:
    """About a fifth share their email with another, and a tenth have one and the same phone."""
    for ids in _pieces(RANDOM.permutation(count), ROWS_AT_ONCE):
        person = RANDOM.integers(0, 4 * count, len(ids))
        phone = 2_000_000_000 + RANDOM.integers(0, 10 * count, len(ids))
        yield pa.table(
            {
                "id": ids,
                "email": _texts("user", person, "@example.com"),
                "phone": np.where(RANDOM.random(len(ids)) < 0.1, SHARED_PHONE, phone),
                "updated": _times(len(ids)),
            }
        )


def profiles(count: int) -> Iterator[pa.Table]:
    """People of ten columns. Half share their email, and each of six others lacks a third."""
    for ids in _pieces(RANDOM.permutation(count), ROWS_AT_ONCE):
        rows = len(ids)
        optional = {
            "name": _texts("Name ", RANDOM.integers(0, count, rows)),
            "street": _texts("Long Street ", RANDOM.integers(0, 10**5, rows)),
            "city": _texts("City ", RANDOM.integers(0, 1000, rows)),
            "phone": RANDOM.integers(10**9, 10**10, rows),
            "born": _times(rows),
            "score": RANDOM.random(rows),
        }
        email = _texts("user", RANDOM.integers(0, 3 * count // 2, rows), "@example.com")
        whole = {"id": ids, "email": email, "updated": _times(rows), "visits": ids % 100}
        gaps = (pa.array(np.arange(rows), mask=RANDOM.random(rows) < 1 / 3) for _ in optional)
        yield pa.table(whole | {name: pc.take(own, next(gaps)) for name, own in optional.items()})


def namesakes(count: int) -> Iterator[pa.Table]:
    """All share one email. Their names are drawn from half as many."""
    for ids in _pieces(RANDOM.permutation(count), ROWS_AT_ONCE):
        names = _texts("Name ", RANDOM.integers(0, count // 2, len(ids)))
        yield pa.table({"id": ids, "email": pa.repeat("a@example.com", len(ids)), "name": names})


def crm(count: int) -> Iterator[pa.Table]:
    return _contacts(count, 1, lambda mail, phone: {"email": mail, "phone": phone}, "customer_id")


def orders(count: int) -> Iterator[pa.Table]:
    return _contacts(
        count, 2, lambda mail, phone: {"buyer_email": mail, "phone": phone}, "order_id"
    )


def tickets(count: int) -> Iterator[pa.Table]:
    def nested(mail: pa.Array, phone: pa.Array) -> dict[str, pa.Array]:
        return {"requester": pa.StructArray.from_arrays([mail], ["email"]), "phone": phone}

    return _contacts(count, 3, nested, "ticket")


def _contacts(
    count: int, seed: int, columns: Callable[..., dict[str, pa.Array]], id_column: str
) -> Iterator[pa.Table]:
    """One of three sources, with keys as people spell them, and ready-made in `mail` and `tel`."""
    random = np.random.default_rng(seed)
    for ids in _pieces(random.permutation(count), ROWS_AT_ONCE):
        person = random.integers(0, 6 * count, len(ids))
        area, line = random.integers(200, 1000, len(ids)), 10**6 + person % 9_000_000
        spelt = _texts(" User" if seed == 2 else "user", person, "@Example.com")
        phone = pc.binary_join_element_wise(_texts("+1 (", area, ") "), _texts("", line), "")
        ready = {
            "mail": _texts("user", person, "@example.com"),
            "tel": _texts("", area * 10**7 + line),
        }
        yield pa.table({id_column: ids} | columns(spelt, phone) | ready)


def _texts(before: str, numbers: Any, after: str = "") -> pa.Array:
    return pc.binary_join_element_wise(before, pa.array(numbers).cast(pa.string()), after, "")


def bands(count: int) -> Iterator[pa.Table]:
    """Documents of one origin agree in each band half of the time."""
    for ids in _pieces(np.arange(count), ROWS_AT_ONCE):
        origin = RANDOM.integers(0, 2 * count, (len(ids), 1), np.uint64)
        inherited = _hashed(origin * np.uint64(BANDS) + np.arange(BANDS, dtype=np.uint64))
        own = RANDOM.integers(0, 2**64, inherited.shape, np.uint64)
        values = np.where(RANDOM.random(own.shape) < 0.7, inherited, own).ravel()
        offsets = np.arange(0, len(values) + 1, BANDS, dtype=np.int32)
        yield pa.table({"id": ids, "bands": pa.ListArray.from_arrays(offsets, values)})


def documents(count: int) -> Iterator[pa.Table]:
    """Texts are cut from a long run of words, whose frequencies fall as in a language."""
    letters = RANDOM.integers(ord("a"), ord("z") + 1, (50_000, 9), np.uint8)
    words = [row[: RANDOM.integers(2, 10)].tobytes() for row in letters]
    corpus = b" ".join(words[rank % len(words)] for rank in RANDOM.zipf(1.1, 5_000_000)).decode()
    for ids in _pieces(RANDOM.permutation(count), 4096):
        lengths = RANDOM.integers(10_000, 100_000, len(ids))
        starts = RANDOM.integers(0, len(corpus) - lengths)
        texts = [corpus[at : at + length] for at, length in zip(starts, lengths, strict=True)]
        digests = RANDOM.integers(0, 4 * count, len(ids))
        yield pa.table({"id": ids, "digest": digests, "updated": _times(len(ids)), "text": texts})


def uuids(count: int) -> Iterator[pa.Table]:
    """Random edges over 2²² ids for each 10M of them."""
    vertices = count * 2**22 // 10**7
    digits = np.frombuffer(RANDOM.bytes(16 * vertices).hex().encode(), np.uint8).reshape(-1, 32)
    spelt = np.insert(digits, [8, 12, 16, 20], ord("-"), axis=1)
    spelt[:, 14] = ord("4")
    ids = pa.FixedSizeBinaryArray.from_buffers(pa.binary(36), vertices, [None, pa.py_buffer(spelt)])
    for piece in _pieces(range(count), ROWS_AT_ONCE):
        ends = RANDOM.integers(0, vertices, (2, len(piece)))
        yield pa.table([ids.take(end).cast(pa.binary()).cast(pa.string()) for end in ends], ENDS)


def customers(count: int, prefixes: tuple[str, ...] = ("crm-customer-",)) -> Iterator[pa.Table]:
    """Random edges inside groups of four, over three shuffled ids for every four edges."""
    numbers = RANDOM.permutation(3 * count // 4)
    starts = pa.array(prefixes).take(numbers % len(prefixes))
    ids = pc.binary_join_element_wise(starts, pa.array(numbers).cast(pa.string()), "")
    for piece in _pieces(range(count), ROWS_AT_ONCE):
        group = 4 * RANDOM.integers(0, len(ids) // 4, len(piece))
        yield pa.table([ids.take(group + RANDOM.integers(0, 4, len(piece))) for _ in ENDS], ENDS)


def sources(count: int) -> Iterator[pa.Table]:
    return customers(count, LONG_PREFIXES)


def scored(count: int) -> Iterator[pa.Table]:
    """Random edges over half as many integers."""
    for piece in _pieces(range(count), ROWS_AT_ONCE):
        yield _with_scores(pa.table([*RANDOM.integers(0, count // 2, (2, len(piece)))], ENDS))


def scored_customers(count: int) -> Iterator[pa.Table]:
    return map(_with_scores, customers(count))


def three_sources(count: int) -> Iterator[pa.Table]:
    """Splink's predictions for people with a record in each source. A twentieth are false.

    No two have the same score, and the false ones mostly have the lower.
    """
    ids, names = [RANDOM.permutation(count) for _ in SOURCES], pa.array(SOURCES)
    ranks = RANDOM.permutation(3 * count)
    for rows in _pieces(RANDOM.permutation(3 * count), ROWS_AT_ONCE):
        person, left = np.divmod(rows, 3)
        is_false, sides = RANDOM.random(len(rows)) < 0.05, np.sort([left, (left + 1) % 3], axis=0)
        other = np.where(is_false, (person + RANDOM.integers(1, count, len(rows))) % count, person)
        columns = {}
        for end, side, who in zip("lr", sides, (person, other), strict=True):
            columns[f"source_dataset_{end}"] = names.take(side)
            columns[f"unique_id_{end}"] = np.choose(side, [own[who] for own in ids])
        score = (ranks[rows] + 0.5 * is_false) / (6 * count) + np.where(is_false, 1 / 8, 1 / 2)
        yield pa.table({**columns, "match_probability": score})


def weighted_rmat(scale: int) -> Iterator[pa.Table]:
    """`generate rmat`, with random weights."""
    with tempfile.TemporaryDirectory(dir=".") as folder:
        line = ["generate", "rmat", "--scale", str(scale), "-o", edges := f"{folder}/edges.parquet"]
        subprocess.run([*STREAMSORT, *line], check=True)
        for batch in pq.ParquetFile(edges).iter_batches(ROWS_AT_ONCE):
            yield pa.table(batch).append_column("score", pa.array(1 - RANDOM.random(len(batch))))


def passports(count: int) -> Iterator[pa.Table]:
    """Each has its own passport. All share the value of `everyone`, and two each that of `twin`."""
    for ids in _pieces(RANDOM.permutation(count), ROWS_AT_ONCE):
        own = pc.binary_join_element_wise("P", pa.array(ids).cast(pa.string()), "")
        yield pa.table({"id": ids, "everyone": 0 * ids, "twin": ids // 2, "passport": own})


def shuffled_path(count: int) -> Iterator[pa.Table]:
    """Neither the ids nor the rows follow the path."""
    ids = RANDOM.permutation(count + 1)
    for rows in _pieces(RANDOM.permutation(count), ROWS_AT_ONCE):
        yield pa.table([ids[rows], ids[rows + 1]], ENDS)


def path_from_0(count: int) -> Iterator[pa.Table]:
    """A shuffled path with scores, whose ends are 0 and `count`."""
    ids = np.concatenate([[0], 1 + RANDOM.permutation(count - 1), [count]])
    for rows in _pieces(RANDOM.permutation(count), ROWS_AT_ONCE):
        yield _with_scores(pa.table([ids[rows], ids[rows + 1]], ENDS))


def tens(count: int) -> Iterator[pa.Table]:
    """Scored random edges inside groups of ten, over four shuffled ids for every five edges.

    The ids below ten are one such group, and lie on a path too.
    """
    ids = np.append(np.arange(10), 10 + RANDOM.permutation(4 * count // 5 - 10))
    for piece in _pieces(range(count - 9), ROWS_AT_ONCE):
        group = 10 * RANDOM.integers(0, len(ids) // 10, len(piece))
        ends = [ids[group + RANDOM.integers(0, 10, len(piece))] for _ in ENDS]
        yield _with_scores(pa.table(ends, ENDS))
    yield _with_scores(pa.table([ids[:9], ids[1:10]], ENDS))


def named_tens(count: int) -> Iterator[pa.Table]:
    """The same, between ids like `crm-customer-N`."""
    for edges in tens(count):
        ends = (edges[end].cast(pa.string()) for end in ENDS)
        named = [pc.binary_join_element_wise("crm-customer-", end, "") for end in ends]
        yield pa.table([*named, edges["score"]], edges.column_names)


def giant(count: int) -> Iterator[pa.Table]:
    """One component with a vertex for every five edges. A fifth of those hang from it in trees."""
    ids, core = RANDOM.permutation(count // 5), 4 * count // 25
    for rows in _pieces(RANDOM.permutation(count), ROWS_AT_ONCE):
        # Each vertex has an edge to an earlier one, and all further edges are within the core.
        is_first = rows < len(ids)
        source = np.where(is_first, rows, RANDOM.integers(0, core, len(rows)))
        target = RANDOM.integers(0, np.where(is_first, np.maximum(rows, 1), core))
        yield pa.table([ids[source], ids[target]], ENDS)


def matches(count: int) -> Iterator[pa.Table]:
    """Scored pairs of `count` ids, each with one of its `truth`. A twentieth lead elsewhere."""
    ids = RANDOM.permutation(count)  # the same as that of the truth
    for rows in _pieces(np.arange(count), ROWS_AT_ONCE):
        is_false = RANDOM.random(len(rows)) < 0.05
        fellow = rows // 4 * 4 + (rows + 1) % 4
        others = np.where(is_false, RANDOM.integers(0, count, len(rows)), fellow)
        score = np.where(is_false, 0.5, 0.65) + 0.35 * RANDOM.random(len(rows))
        yield pa.table([ids[rows], ids[others], score], [*ENDS, "score"])


def truth(count: int) -> Iterator[pa.Table]:
    """Clusters of four shuffled ids, in shuffled rows."""
    ids = RANDOM.permutation(count)
    for rows in _pieces(RANDOM.permutation(count), ROWS_AT_ONCE):
        yield pa.table({"id": ids[rows], "cluster": rows // 4})


def couples(count: int) -> Iterator[pa.Table]:
    """Components of one edge each, between shuffled ids."""
    for ends in _pieces(RANDOM.permutation(2 * count), 2 * ROWS_AT_ONCE):
        yield pa.table([ends[::2].copy(), ends[1::2].copy()], ENDS)


def yesterday(count: int) -> Iterator[pa.Table]:
    """Edges whose components have about three ids each, which lie far apart."""
    return _day(count, 0)


def today(count: int) -> Iterator[pa.Table]:
    """The same, after a hundredth of the edges have been moved."""
    return _day(count, 0.01)


def _day(count: int, moved_share: float) -> Iterator[pa.Table]:
    for piece in _pieces(range(count), ROWS_AT_ONCE):
        ids = np.arange(piece.start, piece.stop, dtype=np.uint64)
        moved = RANDOM.random(len(ids)) < moved_share
        ids = np.where(moved & (ids % 2 == 0), ids + np.uint64(count), ids)
        others = _hashed(ids + moved) % np.uint64(count // 3) * np.uint64(3)
        is_centre = (ids % 3 == 0) & ~moved
        yield pa.table([ids.view(np.int64), np.where(is_centre, ids, others).view(np.int64)], ENDS)


def _with_scores(edges: pa.Table) -> pa.Table:
    return edges.append_column("score", pa.array(RANDOM.uniform(0.4, 1, len(edges)).round(3)))


def _pieces(values: Any, size: int) -> Iterator[Any]:
    return (values[at : at + size] for at in range(0, len(values), size))


def _times(count: int) -> pa.Array:
    seconds = RANDOM.integers(1_500_000_000, 1_700_000_000, count)
    return pa.array(1000 * seconds, pa.timestamp("ms"), mask=RANDOM.random(count) < 0.05)


def _hashed(words: Any) -> Any:
    words = (words + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    return (words ^ (words >> np.uint64(31))) * np.uint64(0xD6E8FEB86659FD93)


KINDS: dict[str, Callable[[int], Iterator[pa.Table]]] = {
    kind.__name__: kind
    for kind in (
        people,
        profiles,
        namesakes,
        crm,
        orders,
        tickets,
        bands,
        documents,
        uuids,
        customers,
        sources,
        scored,
        scored_customers,
        three_sources,
        weighted_rmat,
        passports,
        couples,
        shuffled_path,
        path_from_0,
        tens,
        named_tens,
        giant,
        matches,
        truth,
        yesterday,
        today,
    )
}

if __name__ == "__main__":
    tables = KINDS[sys.argv[1]](int(sys.argv[2]))
    first = next(tables)
    with pq.ParquetWriter(sys.argv[3], first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)
