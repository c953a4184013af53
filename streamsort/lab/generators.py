"""Seeded graphs, made a batch at a time."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from streamsort._kernels.synthetic import hashed, permuted, rmat
from streamsort.base.arrays import Columns, Words, to_arrow
from streamsort.base.errors import InputError
from streamsort.base.sizing import Sizes
from streamsort.engine.resources.memory import usable_threads
from streamsort.engine.resources.pool import ahead
from streamsort.lab.slow_trees import slow_tree
from streamsort.storage.destination import destination_of
from streamsort.tables.writing.output_format import Format

SIZES = {
    "path": ("vertices",),
    "slow-path": ("vertices",),
    "slow-tree": ("vertices",),
    "comb": ("vertices",),
    "swell": ("vertices",),
    "star": ("vertices",),
    "tree": ("vertices",),
    "grid": ("rows", "columns"),
    "random": ("vertices", "edges"),
    "rmat": ("scale", "edges"),
}
ID_TYPES = {"plain": pa.int64(), "hashed": pa.int64(), "text": pa.string()}
RMAT_EDGES_PER_ID = 16
MOST = 1 << 40  # vertices or edges
_BOUNDS = {"edges": (0, MOST), "scale": (1, 40), "vertices": (2, MOST)}
MOST_SLOW_TREE = 1 << 24  # it is made in memory
_LEAST_VERTICES = dict.fromkeys(("slow-path", "slow-tree", "comb"), 5)
# These edges are repeated at every third vertex. The streams that they lead to grow as n log n.
_PATTERNS = {"comb": ((0, 3), (1, 3), (2, 4)), "swell": ((0, 1), (0, 5), (2, 5), (2, 7))}
_ONE = np.uint64(1)


@dataclass(frozen=True)
class Generated:
    ids: int  # they are 0 to this, less one; a random or R-MAT graph leaves some out
    edges: int
    ends: Callable[[Words], Columns]  # of the edges at these positions

    def batches(self, size: int | None = None) -> Iterator[Columns]:
        size = size or 8 * Sizes.current().batch_records  # a row group of pyarrow's
        for start in range(0, self.edges, size):
            yield self.ends(np.arange(start, min(start + size, self.edges), dtype=np.uint64))


def graph(kind: str, *, shuffle: bool = False, seed: int = 0, **sizes: int | None) -> Generated:
    """`sizes` are those that SIZES lists for the kind. R-MAT is always shuffled, as in Graph500."""
    given = _checked(kind, sizes)
    keys = np.random.SeedSequence(seed % 2**64).generate_state(3, np.uint64).tolist()
    n = given.get("vertices", 0)
    if kind == "path":
        made = Generated(n, n - 1, lambda at: (at, at + _ONE))
    elif kind == "slow-path":
        made = _slow_path(n)
    elif kind == "slow-tree":
        made = _slow_tree(n)
    elif kind in _PATTERNS:
        made = _repeated(_PATTERNS[kind], n)
    elif kind == "star":
        made = Generated(n, n - 1, lambda at: (np.zeros_like(at), at + _ONE))
    elif kind == "tree":
        made = Generated(n, n - 1, lambda at: (hashed(at, keys[0]) % (at + _ONE), at + _ONE))
    elif kind == "random":
        edges, count = given.get("edges", n), np.uint64(n)
        made = Generated(n, edges, lambda at: tuple(hashed(at, key) % count for key in keys[:2]))
    elif kind == "grid":
        made = _grid(given["rows"], given["columns"])
    else:
        scale = given["scale"]
        edges = given.get("edges", RMAT_EDGES_PER_ID << scale)
        made = Generated(1 << scale, edges, lambda at: rmat(at, scale, keys[0]))
    if max(made.ids, made.edges) > MOST:
        raise InputError(f"The graph would have over {MOST:,} vertices or edges. Ask for less.")
    if not shuffle and kind != "rmat":
        return made
    return replace(
        made, ends=lambda at: tuple(permuted(e, made.ids, keys[2]) for e in made.ends(at))
    )


def write(made: Generated, output: str | os.PathLike[str], ids: str = "plain") -> None:
    """As the columns src and dst."""
    if ids not in ID_TYPES:
        raise InputError(f"--ids {ids!r} is unknown. Use {', '.join(ID_TYPES)}.")
    kind = Format.of(os.fspath(output))
    schema = pa.schema(dict.fromkeys(("src", "dst"), ID_TYPES[ids]))
    batches = (
        pa.RecordBatch.from_arrays([_ids(end, ids) for end in ends], schema=schema)
        for ends in made.batches(2 * Sizes.current().batch_records if ids == "text" else None)
    )
    with destination_of(output).open() as file:
        if kind.kind != "parquet":
            kind.write(file, schema, batches)
            return
        with pq.ParquetWriter(file, schema) as writer:  # pyarrow's defaults, like a user's file
            for batch in ahead(batches, usable_threads(None)):
                writer.write_batch(batch)


def _checked(kind: str, sizes: dict[str, int | None]) -> dict[str, int]:
    if kind not in SIZES:
        raise InputError(f"There is no kind of graph {kind!r}. Use {', '.join(SIZES)}.")
    given = {name: size for name, size in sizes.items() if size is not None}
    for name, size in given.items():
        least, most = _BOUNDS.get(name, (1, MOST))
        if name not in SIZES[kind]:
            raise InputError(
                f"--{name} does not apply to {kind}. It takes --{' and --'.join(SIZES[kind])}."
            )
        if not least <= size <= most:
            raise InputError(f"--{name} must be from {least} to {most:,}, not {size}.")
    if missing := [name for name in SIZES[kind] if name not in given and name != "edges"]:
        raise InputError(f"{kind} needs --{' and --'.join(missing)}.")
    if (fewest := _LEAST_VERTICES.get(kind)) and given["vertices"] < fewest:
        raise InputError(f"{kind} needs {fewest} vertices or more, not {given['vertices']}.")
    return given


def _slow_path(n: int) -> Generated:
    """0, 1, n - 2, n - 3, n - 1, and then down from n - 4 to 2: see docs/bounds.md."""
    start = np.array([0, 1, n - 2, n - 3, n - 1], np.uint64)

    def vertex(at: Words) -> Words:
        return np.where(at < 5, start[np.minimum(at, np.uint64(4))], np.uint64(n + 1) - at)

    return Generated(n, n - 1, lambda at: (vertex(at), vertex(at + _ONE)))


def _slow_tree(most_vertices: int) -> Generated:
    if most_vertices > MOST_SLOW_TREE:
        raise InputError(f"slow-tree can have up to {MOST_SLOW_TREE:,} vertices. Ask for less.")
    tree = [ends.astype(np.uint64) for ends in slow_tree(most_vertices)]
    return Generated(len(tree[0]) + 1, len(tree[0]), lambda at: tuple(ends[at] for ends in tree))


def _repeated(pattern: tuple[tuple[int, int], ...], n: int) -> Generated:
    """All the copies of the pattern's first edge, then those of its second, and so on."""
    firsts = np.cumsum([0, *(len(range(greater, n, 3)) for _, greater in pattern)], dtype=np.uint64)
    offsets = np.array(pattern, np.uint64).T

    def ends(at: Words) -> Columns:
        edge = firsts.searchsorted(at, "right") - 1
        return tuple(np.uint64(3) * (at - firsts[edge]) + own[edge] for own in offsets)

    return Generated(n, int(firsts[-1]), ends)


def _grid(rows: int, columns: int) -> Generated:
    """The paper's: numbered from 1 row by row, with vertex 0 joined to the first of each row."""
    cells, width = np.uint64(min(rows * columns, MOST)), np.uint64(columns)

    def ends(at: Words) -> Columns:
        along = at < cells  # then come the edges down the columns
        left = np.where(at % width == 0, np.uint64(0), at)
        cell = np.where(along, at, at - cells + width) + _ONE
        return np.where(along, left, cell - width), cell

    return Generated(rows * columns + 1, (2 * rows - 1) * columns, ends)


def _ids(ends: Words, ids: str) -> pa.Array:
    if ids != "text":
        return to_arrow((ends if ids == "plain" else hashed(ends, 0)).view(np.int64))
    from streamsort.tables.text.writer import as_text

    words = np.stack([hashed(ends, 0), hashed(ends, 1 << 63)], axis=1)
    storage = pa.Array.from_buffers(pa.binary(16), len(ends), [None, pa.py_buffer(words)])
    return as_text(pa.ExtensionArray.from_storage(pa.uuid(), storage))
