"""Edge lists below a header that declares the vertices and the length."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from streamsort._kernels.spellings import integers
from streamsort.base.arrays import offsets_and_data, to_arrow
from streamsort.tables.table import Rows, Table
from streamsort.tables.text.decoding import TextFile, utf8_blocks
from streamsort.tables.text.fields import Dialect, Fields, split_blocks


class DeclaredTable(Table):
    _first_field = 0  # where a row's source is
    _least_fields = 2

    def __init__(self, source: TextFile, sample: bytes) -> None:
        super().__init__(source.file)
        self._source = source
        self.names = ["source", "target", "weight"]
        self.types = [pa.int64(), pa.int64(), pa.string()]
        self._header_lines = self._read_header(sample.splitlines())

    @abstractmethod
    def _read_header(self, lines: list[bytes]) -> int:
        """Take in what the header declares, and say how many lines it has."""

    def _entries(self, fields: Fields) -> Fields:
        return fields

    def read(self, columns: Sequence[int]) -> Iterator[Rows]:
        blocks, dialect = utf8_blocks(self._source), Dialect(" ", quote="")
        done = 0
        for fields in split_blocks(self.file.name, blocks, dialect, skip=self._header_lines):
            fields = self._entries(fields)
            if done + len(fields) > self.rows:
                problem = f"the header promises only {self.rows:,} entries. Correct the header."
                raise self.error(problem, fields.place(self.rows - done))
            if where := fields.first_place(fields.filled < self._first_field + self._least_fields):
                raise self.error("the entry is incomplete. Mend it, or copy the file again.", where)
            done += len(fields)
            yield Rows([self._column(fields, column) for column in columns], fields.place)
        if done < self.rows:
            raise self.error(
                f"the header promises {self.rows:,} entries, and the file ends after {done:,}. "
                "Copy or download it again, or correct the header."
            )

    def _column(self, fields: Fields, column: int) -> pa.Array:
        text = fields.column(self._first_field + column)
        if column == 2:
            return text
        values, failed = integers(*offsets_and_data(text), True, False)
        assert self.declared
        last = self.declared.targets if column else self.declared.sources
        outside = np.flatnonzero(values - np.uint64(1) >= last)
        if failed >= 0 or len(outside):
            raise self.error(
                f"a vertex must be a number from 1 to {last:,}, as the header "
                "declares. Mend the line or the header.",
                fields.place(failed if failed >= 0 else int(outside[0])),
            )
        return to_arrow(values.view(np.int64))
