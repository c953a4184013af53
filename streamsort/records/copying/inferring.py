"""Records copied under --infer-types. They wait on disk until the last has shown the types."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from tempfile import TemporaryFile
from typing import BinaryIO

import pyarrow as pa

from streamsort.base.arrays import with_validity
from streamsort.engine import Engine
from streamsort.graph.ids.types import family
from streamsort.options import ReadOptions
from streamsort.records.copying.copier import has_added_space
from streamsort.records.copying.typed_copying import TypedCopier
from streamsort.tables.table import Table
from streamsort.tables.text.inference import TypeGuess
from streamsort.tables.text.spellings import Vocabulary
from streamsort.tables.writing.output_format import Format
from streamsort.tables.writing.sinks import Sink, add_to_spool, spooled


class InferringCopier(TypedCopier):
    """It writes one output. Empty text and --null tokens are missing where there is a type."""

    _IF_TEXT = "For a type, write all its values in one form, and name missing ones with --null."

    def __init__(
        self, engine: Engine, tables: Sequence[Table], format: Format, reading: ReadOptions
    ) -> None:
        super().__init__(engine, tables, format)
        self._nulls = Vocabulary([*(reading.null or ()), ""])
        has_semicolons = any(table.delimiter == ";" for table in tables)
        self._decimal = reading.decimal or (None if has_semicolons else "point")
        if not any(table.delimiter for table in tables):
            engine.warn("No input is delimited text, so --infer-types changes nothing.")

    def _warn_of_text(self, columns: Iterable[int]) -> None:
        super()._warn_of_text(column for column in columns if not self._is_open(column))

    def _is_open(self, column: int) -> bool:
        """Whether it comes from delimited text. What the other inputs store as text stays so."""
        holders = self._columns.holders(column)
        is_space = column == len(self.names) - 1 and has_added_space(self._tables[0])
        stored = {family(t.types[at]) for t, at in holders if not t.is_spelt(at)} - {"null"}
        is_text = self._specimen[column].type == pa.string() and not is_space
        return is_text and stored != {"text"} and any(table.delimiter for table, _ in holders)

    @contextmanager
    def _encoder(self, file: BinaryIO, schema: pa.Schema) -> Iterator[Sink]:
        columns = filter(self._is_open, range(len(self.names)))
        guesses = {column: TypeGuess(not self.format.is_text, self._decimal) for column in columns}

        def write(batch: pa.RecordBatch) -> None:
            for column, guess in guesses.items():
                guess.see(self._without_nulls(batch[column]))
            add_to_spool(spool, batch)

        with TemporaryFile(dir=self._engine.folder.path) as spool:
            yield write
            typed = {column: guess for column, guess in guesses.items() if guess.type}
            for column, guess in typed.items():
                self.retype(column, guess.type)
            super()._warn_of_text(guesses.keys() - typed.keys())
            added = pa.schema(list(schema)[len(self.names) :])
            with super()._encoder(file, self.schema(added)) as write_typed:
                for batch in spooled(spool):
                    for column, guess in typed.items():
                        values = guess.convert(self._without_nulls(batch[column]))
                        batch = self.replaced(batch, column, values)
                    write_typed(batch)

    def _without_nulls(self, text: pa.Array) -> pa.Array:
        return with_validity(text, ~self._nulls.find(text))
