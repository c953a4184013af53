"""The column of --similar, and the one pass that signs its texts."""

import threading
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from typing import Any

import pyarrow as pa
import xxhash

from streamsort._kernels.buckets import hashes
from streamsort.base.arrays import Words, offsets_and_data, to_numpy
from streamsort.base.strings import NO_BYTES
from streamsort.engine import Batch, Engine, Flow, Stream
from streamsort.engine.streams.checkpoints import Saved
from streamsort.graph.ids.id_values import plain
from streamsort.graph.ids.types import family
from streamsort.options import SHINGLE, SIMILARITY, KeyOptions
from streamsort.records.columns.missing import Missing
from streamsort.records.copying.columns import Holder, read_type
from streamsort.records.similar.banding import Banding
from streamsort.records.similar.signatures import signatures_of
from streamsort.tables.columnar.unpacking import within_buffers
from streamsort.tables.compression import decompressing_bytes
from streamsort.tables.lookup import find, lasting_name
from streamsort.tables.table import Table

PART = "signatures"  # of a checkpoint
MOST_LOTS = 500  # each is saved by itself, and a checkpoint lists them all
SIGNED_ROWS = 8192
READER_BYTES = 24_000_000  # of one part's batches, beside what its format needs

SignedLot = tuple[Stream, list[int], int]  # with the rows of each part, and the damaged texts


class Texts:
    """Refuses at once a column that is not text."""

    def __init__(
        self, engine: Engine, tables: Sequence[Table], linking: KeyOptions, missing: Missing
    ) -> None:
        self._engine, self._missing, self._chains = engine, missing, linking.chains
        self.banding = Banding(linking.similarity or SIMILARITY)
        self.shingle = linking.shingle or SHINGLE
        self._tables = [table for table in tables if table.rows]
        self._name = name = str(linking.similar)
        holders = [(table, text_column(table, name)) for table in self._tables or tables[:1]]
        self.column = lasting_name(holders)

    @property
    def record(self) -> dict[str, Any]:
        """As the labels keep it."""
        found = {"column": self.column, "similarity": self.banding.similarity}
        return found | {"shingle": self.shingle, "chains": self._chains}

    def sign(self) -> None:
        """Goes on from the checkpoint. Afterwards, each table knows its number of rows."""
        engine, checkpoints = self._engine, self._engine.checkpoints
        step = -(-len(self._tables) // MOST_LOTS) or 1
        lots = [self._tables[at : at + step] for at in range(0, len(self._tables), step)]
        done = checkpoints.parts.get(PART) or Saved({}, {"rows": [], "damaged": 0})
        left = lots[len(done.streams) :]
        with closing(self._signed_lots(left)) as signed:
            for (stream, rows, damaged), lot in zip(signed, left, strict=True):
                facts = {
                    "rows": done.values["rows"] + rows,
                    "damaged": done.values["damaged"] + damaged,
                }
                done = Saved(done.streams | {str(len(done.streams)): stream}, facts)
                checkpoints.save(f"the signatures of {lot[-1].file.name}", {PART: done})
        self._saved = done
        for table, rows in zip(self._tables, done.values["rows"], strict=True):
            _note_rows(table, rows)
        if count := done.values["damaged"]:
            first = self._tables[0].file
            engine.warn(
                f"{first.found_by or first.name}: {count:,} of the documents "
                f"{'has' if count == 1 else 'have'} invalid UTF-8, or half of a surrogate pair. "
                "That separates words, and a line that gets no new value is copied as it is."
            )

    def signatures(self) -> Flow:
        """Each row's `signature`, which is empty if it has no word, and its text's `digest`."""
        first, *others = list(self._saved.streams.values()) or [self._engine.store([])]
        return self._engine.flow(first, "read the signatures").chain(*others)

    def digests(self) -> dict[str, Any]:
        """What binds labels by row number to these texts."""
        found, cursor = TextDigests(self.column), self.signatures().select("digest").cursor()
        for table in self._tables:
            for count in table.row_counts():
                found.add(table, to_numpy(cursor.take(count)[0]))
        cursor.finish()
        return found.result()

    def _signed_lots(self, lots: Sequence[Sequence[Table]]) -> Generator[SignedLot, None, None]:
        """With several lots, each worker has one. With one, the workers share its batches."""
        engine, is_stopped = self._engine, threading.Event()
        if not lots:
            return
        readable = [[self._readable(table) for table in lot] for lot in lots]
        needs = max(table.decoding_bytes([at])[0] for lot in readable for table, at in lot)
        needs += max(decompressing_bytes(lot[0].file) if lot[0].text_file else 0 for lot in lots)
        total = sum(table.rows for lot in lots for table in lot)
        with engine.memory.lease("the readers of the texts") as lease:
            turns = threading.Semaphore(max(1, lease.size // (READER_BYTES + needs)))

            def in_turn(lot: list[Holder]) -> SignedLot:
                with turns:
                    return self._signed_lot(lot, is_stopped)

            with closing(engine.pool.map(in_turn, readable)) as signed:
                try:
                    yield from engine.read_input(
                        signed, "sign the texts", lambda _: 0, total, False
                    )
                finally:
                    is_stopped.set()  # so that no worker finishes a long part first

    def _readable(self, table: Table) -> Holder:
        column = text_column(table, self._name)
        return within_buffers(table, [column], self._engine), column

    def _signed_lot(self, lot: list[Holder], is_stopped: threading.Event) -> SignedLot:
        engine, counts, damaged = self._engine, list[int](), 0

        def batches() -> Iterator[Batch]:
            nonlocal damaged
            for table, column in lot:
                documents = table.text_file and table.text_file.documents
                before = documents.damaged if documents else 0
                counts.append(0)
                for batch, invalid in engine.pool.map(self._signed, texts_of(table, column)):
                    if is_stopped.is_set():
                        raise KeyboardInterrupt
                    counts[-1] += len(batch["digest"])
                    damaged += invalid
                    engine.progress.advance(len(batch["digest"]))
                    yield batch
                damaged += documents.damaged - before if documents else 0

        stream = engine.store(batches())
        return stream, counts, damaged

    def _signed(self, texts: pa.Array) -> tuple[Batch, int]:
        values, have_words, invalid = signatures_of(texts, self.shingle)
        if self._missing.tokens.words:
            have_words = have_words & self._missing.are_there(texts)
        signatures = self.banding.stored(values, have_words)
        return {"signature": signatures, "digest": _digests_of(texts)}, invalid


class TextDigests:
    """A hash of the hashes of the rows, so that parts can be read side by side."""

    def __init__(self, column: str) -> None:
        self._column, self._spaces = column, dict[str, Any]()

    def add(self, table: Table, digests: Words) -> None:
        own = self._spaces.setdefault(table.file.space or "", xxhash.xxh3_64())
        own.update(digests.astype("<u8").data)

    def result(self) -> dict[str, Any]:
        spaces = {space: own.hexdigest() for space, own in self._spaces.items()}
        return {"column": self._column, "spaces": spaces}


def read_text_digests(engine: Engine, tables: Sequence[Table], name: str) -> dict[str, str]:
    """By id space."""
    found = TextDigests(name)
    columns = [(table, text_column(table, name)) for table in tables if table.rows]
    readable = [(t, within_buffers(t, [at], engine), at) for t, at in columns]
    pieces = ((t, _digests_of(texts)) for t, own, at in readable for texts in texts_of(own, at))
    for table, digests in engine.read_input(pieces, "check the texts", lambda piece: len(piece[1])):
        found.add(table, digests)
    return found.result()["spaces"]


def text_column(table: Table, name: str) -> int:
    column = find(table, name, "--similar")
    kind = read_type(table, column)
    if family(getattr(kind, "storage_type", kind)) not in ("text", "null"):
        raise table.error(
            f"--similar needs text, and column {table.names[column]!r} holds {kind}. Name another, "
            "or make text of it with --define."
        )
    return column


def texts_of(table: Table, column: int) -> Iterator[pa.Array]:
    for rows in table.read([column]):
        table.check_unchanged(midway=True)
        texts = plain(rows.columns[0]).cast(pa.string())
        yield from (texts[at : at + SIGNED_ROWS] for at in range(0, len(texts), SIGNED_ROWS))
    table.check_unchanged()


def _digests_of(texts: pa.Array) -> Words:
    """A missing text counts as an empty one."""
    return hashes(*offsets_and_data(texts.view(pa.binary()).fill_null(NO_BYTES)), 0)


def _note_rows(table: Table | None, rows: int) -> None:
    """So that no pass is needed to count them."""
    while table is not None:
        table.rows, table.rows_exact = rows, True
        table = getattr(table, "source", None)
