"""Seeded shards of documents for the benchmark, and a check of what was kept of them.

corpora.py KIND COUNT ENDING    writes eight parts to shards/. Each document names its `family`.
corpora.py check OUT            exits 1 unless OUT has each family's first, and hardly any other
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

SHARDS, ROWS_AT_ONCE, WORDS = 8, 5000, 50_000
MOST_MISSED = 0.005
RANDOM = np.random.default_rng(0)
_LETTERS = RANDOM.integers(ord("a"), ord("z") + 1, (WORDS, 9), np.uint8)
VOCABULARY = pa.array([row[: RANDOM.integers(2, 10)].tobytes().decode() for row in _LETTERS])

Documents = tuple[list[Any], Any]  # the numbers of each one's words, and its family


def pages(first: int, lengths: tuple[int, int] = (200, 801)) -> Documents:
    """A fifth are copies of another, with one word in 200 changed and one added."""
    own = [_words(length) for length in RANDOM.integers(*lengths, ROWS_AT_ONCE * 4 // 5)]
    origins = RANDOM.integers(0, len(own), ROWS_AT_ONCE // 5)
    copies = [np.append(own[origin], 0) for origin in origins]
    for words in copies:
        words[RANDOM.integers(0, len(words), len(words) // 200)] = 0
    return own + copies, first + np.append(np.arange(len(own)), origins)


def notes(first: int) -> Documents:
    return pages(first, (30, 71))


def unlike(first: int) -> Documents:
    return list(_words((ROWS_AT_ONCE, 200))), first + np.arange(ROWS_AT_ONCE)


def copies(first: int) -> Documents:
    return [np.arange(200)] * ROWS_AT_ONCE, np.zeros(ROWS_AT_ONCE, int)


def fillings(first: int) -> Documents:
    """Each has eight words of its own in two places, so any two have a similarity near 0.85."""
    words = np.tile(np.arange(200), (ROWS_AT_ONCE, 1))
    words[:, np.r_[60:64, 140:144]] = _words((ROWS_AT_ONCE, 8))
    return list(words), np.zeros(ROWS_AT_ONCE, int)


def write(kind: Callable[[int], Documents], count: int, ending: str) -> None:
    """The documents of each lot are dealt out to all the parts."""
    Path("shards").mkdir()
    with ExitStack() as files:
        sinks = [_sink(f"shards/part-{n}.{ending}", files) for n in range(SHARDS)]
        for table in _tables(kind, count):
            for sink, rows in zip(
                sinks, np.array_split(RANDOM.permutation(len(table)), SHARDS), strict=True
            ):
                sink(table.take(rows))


def check(output: str) -> None:
    """Rows are compared in order, by a hash of all their columns."""
    given, found = (_families_and_hashes(folder) for folder in ("shards", output))
    is_kept = np.isin(given["hash"], found["hash"])
    firsts = np.unique(given["family"], return_index=True)[1]
    missed = len(found["hash"]) - len(firsts)
    if not (is_kept[firsts].all() and np.array_equal(given["hash"][is_kept], found["hash"])):
        sys.exit(f"Error: {output} has lost or changed a document")
    if missed > MOST_MISSED * (len(is_kept) - len(firsts)):
        sys.exit(f"Error: {output} has {missed:,} copies left")


def _words(shape: Any) -> Any:
    """Their frequencies fall as in a language."""
    return (WORDS ** RANDOM.random(shape)).astype(int)


def _tables(kind: Callable[[int], Documents], count: int) -> Iterator[pa.Table]:
    for first in range(0, count, ROWS_AT_ONCE):
        words, families = kind(first)
        offsets = np.cumsum([0, *map(len, words)], dtype=np.int32)
        lists = pa.ListArray.from_arrays(offsets, VOCABULARY.take(np.concatenate(words)))
        ids = pa.array(first + np.arange(len(words))).cast(pa.string())
        yield pa.table({"id": ids, "family": families, "text": pc.binary_join(lists, " ")})


def _sink(name: str, files: ExitStack) -> Callable[[pa.Table], object]:
    if name.endswith(".parquet"):
        schema = pa.schema({"id": pa.string(), "family": pa.int64(), "text": pa.string()})
        return files.enter_context(pq.ParquetWriter(name, schema)).write_table
    file = files.enter_context(pa.output_stream(name))
    line = '{{"id": "{id}", "family": {family}, "text": "{text}"}}\n'
    return lambda table: file.write("".join(map(line.format_map, table.to_pylist())).encode())


def _families_and_hashes(folder: str) -> dict[str, Any]:
    parts = sorted(map(str, Path(folder).glob("part-*")))
    if parts[0].endswith(".parquet"):
        source = f"read_parquet({parts})"
    else:
        columns = {"id": "VARCHAR", "family": "BIGINT", "text": "VARCHAR"}
        source = f"read_json({parts}, columns = {columns})"
    query = f"SELECT family, hash(id, family, text) AS hash FROM {source}"
    return duckdb.execute(query).fetchnumpy()


if __name__ == "__main__":
    kinds: list[Callable[[int], Documents]] = [pages, notes, unlike, copies, fillings]
    if sys.argv[1] == "check":
        check(sys.argv[2])
    else:
        write({kind.__name__: kind for kind in kinds}[sys.argv[1]], int(sys.argv[2]), sys.argv[3])
