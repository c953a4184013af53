"""The input as E_1: both directions of every edge, sorted, without duplicates or loops."""

from dataclasses import dataclass

from streamsort._kernels import two_stage as kernels
from streamsort._kernels.packing import both_directions
from streamsort.algorithms.interface import Edges
from streamsort.algorithms.windows import span, window_start
from streamsort.arrays import to_batch
from streamsort.engine import Engine, Kernel, Stream

WINDOW = 1 << 32  # if the ids span less, an edge fits one word and sorts twice as fast
WORTH_RANKING = 1 << 18  # edges, if their ids span more
NARROW, WIDE = ("vu",), ("v", "u")


@dataclass(frozen=True)
class FirstEdges:
    edges: Stream
    loops: Stream
    vertices: int
    base: int  # subtracted from every id
    columns: tuple[str, ...]


def first_edges(engine: Engine, source: Edges) -> FirstEdges:
    with engine.phase("read"):
        records, base, columns = _load(engine, source)
    kernel = Kernel("sort the edges", kernels.first_edges, [columns] * 2, kernels.CURSOR_WORDS)
    scan = engine.scan(kernel, engine.sort(records, may_deduplicate=True))
    source.release()
    edges, loops = scan.streams
    return FirstEdges(edges, loops, scan.state[kernels.VERTICES_WORD], base, columns)


def _load(engine: Engine, source: Edges) -> tuple[Stream, int, tuple[str, ...]]:
    """Guess a window from the first batch. Should an id fall outside it, read again."""
    writer, base, low, high = engine.writer(), None, 1 << 64, 0
    guessed_right = True
    for edges in source.batches():
        least, greatest = span(edges)
        low, high = min(low, least), max(high, greatest)
        if high - low >= WINDOW:
            break
        base = window_start(low, high, WINDOW) if base is None else base
        guessed_right = base <= low and high < base + WINDOW
        if guessed_right:
            writer.write(to_batch(both_directions(edges, base, 1), NARROW))
    if guessed_right and high - low < WINDOW:
        return writer.finish(), base or 0, NARROW
    engine.discard(writer.finish())
    if high - low >= WINDOW and WORTH_RANKING <= source.estimate < WINDOW and source.rank(True):
        return _load(engine, source)
    base, columns = (low, NARROW) if high - low < WINDOW else (0, WIDE)
    both = (both_directions(edges, base, len(columns)) for edges in source.batches())
    return engine.store(to_batch(records, columns) for records in both), base, columns
