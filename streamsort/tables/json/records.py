"""Objects with all their keys, lists and inner objects. A first pass over them finds the types."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from functools import partial
from itertools import islice
from typing import Any

import pyarrow as pa

from streamsort.base.sizing import Sizes
from streamsort.storage.files import File
from streamsort.tables.json.blocks import CONVERSION_ERRORS, Block, line_blocks
from streamsort.tables.json.shapes import (
    MOST_KEYS,
    Fields,
    Shape,
    add_fields,
    is_name,
    shape_of,
    shape_of_array,
)
from streamsort.tables.json.values import by_key
from streamsort.tables.lookup import places_of
from streamsort.tables.opening.added_columns import stored_and_added, with_columns
from streamsort.tables.table import Rows, Table, shared
from streamsort.tables.text.decoding import TextFile, estimate_rows, utf8_blocks

START_BLOCKS = 4

Wanted = Callable[[str], bool]


class ObjectTable(Table):
    """Its columns are the first MOST_KEYS keys, and any later one that was asked for."""

    fields: Fields
    has_other_keys = False  # which are no columns
    is_brief = False  # only its first lines have been seen
    _as_spelt = False

    def __init__(self, file: File) -> None:
        super().__init__(file)
        fields: Fields = {}
        self.scan(fields)
        self._describe(fields)

    @abstractmethod
    def blocks(self) -> Iterator[Block]: ...

    def scan(self, fields: Fields, wanted: Wanted = lambda key: False) -> None:
        """Count the rows, and add the shapes of their keys to `fields`."""
        self.rows, self.has_other_keys = 0, False
        for block in self.blocks():
            self.rows += len(block)
            arrays = block.all_columns(fields)
            if arrays is not None and len(fields.keys() | arrays.keys()) <= MOST_KEYS:
                add_fields(fields, {key: shape_of_array(array) for key, array in arrays.items()})
            else:
                self._add_records(fields, block, wanted)

    def with_fields(self, fields: Fields) -> "ObjectTable":
        """The table as of this shape, which must hold its values."""
        table = copy(self)
        table._describe(fields)
        return table

    def with_lists(self, column: int) -> Table:
        if column not in self.irregular:
            return self
        name = self.names[column]
        return self.with_fields(self.fields | {name: self.fields[name].as_lists()})

    def for_text(self, delimiter: str) -> Table:
        table = copy(self)
        table.types = [pa.string() if kind.num_fields else kind for kind in self.types]
        return table

    def check_all_keys(self, cure: str = "Write a .jsonl file, or nest some keys.") -> None:
        """Refuse to go on if the columns leave out a key."""
        if self.has_other_keys:
            raise self.error(
                f"the objects have more than the limit of {MOST_KEYS:,} keys, or a key that is not "
                f"valid text, and so make no columns. {cure}"
            )

    def read(self, columns: Sequence[int]) -> Iterator[Rows]:
        kinds = {
            self.names[at]: pa.string() if self._as_spelt else self.types[at] for at in columns
        }
        schema, width = pa.schema(kinds), sum(self.fields[name].leaves for name in kinds)
        for whole in self.blocks():
            for block in whole.cut(Sizes.current().batch_cells // width + 1):
                arrays = dict(zip(kinds, block.columns(schema, self._as_spelt), strict=True))
                originals = partial(self._originals, block)
                yield Rows(
                    [arrays[self.names[at]] for at in columns], block.place, originals=originals
                )

    def _originals(self, block: Block, column: int) -> list[Any]:
        name = self.names[column]
        return [record.get(name) for record in block.records()]

    def _describe(self, fields: Fields) -> None:
        self.has_names = bool(fields)
        self.fields = fields = fields or dict.fromkeys(("column 1", "column 2"), Shape())
        self.names, self.types = shared(fields), shared(shape.type for shape in fields.values())
        self.irregular = {
            column: shape.element is not None
            for column, shape in enumerate(fields.values())
            if not shape.is_regular
        }

    def _add_records(self, fields: Fields, block: Block, wanted: Wanted) -> None:
        for key, values in by_key(block.records()).items():
            if key not in fields and not (
                (len(fields) < MOST_KEYS or wanted(key)) and is_name(key)
            ):
                self.has_other_keys = True
                continue
            try:
                add_fields(fields, {key: shape_of(values)})
            except CONVERSION_ERRORS as error:
                raise self.error(
                    f"Arrow has no type for the values of {key!r} ({str(error)[:200]}). Make them "
                    "numbers or text.",
                    f"{block.place(0)} or soon after",
                ) from None


class JsonRecordsTable(ObjectTable):
    """Of documents whose types are not needed, only the first lines show the columns."""

    kind = "JSON Lines"
    text_file: TextFile

    def __init__(self, source: TextFile, sample: bytes, start_only: bool = False) -> None:
        self.text_file, self.metadata = source, source.file.note()
        documents = source.documents
        is_brief = start_only or (documents and not documents.needs_types)
        self._most_blocks = (START_BLOCKS if start_only else 1) if is_brief else None
        super().__init__(source.file)
        if not start_only:
            self._most_blocks = None
        if is_brief and documents and not places_of(self.names, documents.column):
            super().__init__(source.file)  # the first lines lack it
        elif is_brief and self.rows:
            self.rows, self.rows_exact = estimate_rows(source.file, sample), False
            self.is_brief = True

    def blocks(self) -> Iterator[Block]:
        source = self.text_file
        blocks = line_blocks(self.file.name, utf8_blocks(source), documents=source.documents)
        return islice(blocks, self._most_blocks)

    def for_text(self, delimiter: str) -> Table:
        table = copy(self)
        table._as_spelt = True
        return ObjectTable.for_text(table, delimiter)


def objects_of(table: Table) -> ObjectTable | None:
    """The table without its partitions' columns, if it holds objects."""
    stored, _ = stored_and_added(table)
    return stored if isinstance(stored, ObjectTable) else None


def with_one_shape(tables: Sequence[Table], wanted: Wanted) -> list[Table]:
    """The tables, of which all that hold objects now have the same columns and types.

    A key that is `wanted` is a column however many keys come before it. One that no part of a
    named input has is `absent` there.
    """
    parts = [part for part in map(objects_of, tables) if part and part.rows and part.rows_exact]
    fields: Fields = {}
    for part in (part for part in parts if part.has_names):
        if len(add_fields(fields, part.fields)) > MOST_KEYS:
            break
    if len(fields) > MOST_KEYS or any(part.has_other_keys for part in parts):
        fields = {}
        for part in parts:
            part.scan(fields, wanted)
    keys: dict[object, set[str]] = defaultdict(set)
    for part in parts:
        own = fields if part.has_other_keys else fields.keys() & part.fields.keys()
        keys[part.file.named_input].update(own)

    def reshaped(table: Table) -> Table:
        stored, added = stored_and_added(table)
        if not (isinstance(stored, ObjectTable) and stored.rows and stored.rows_exact):
            return table
        # A partition gives its value to a part that lacks the key, though another part has it.
        partitions = {name.casefold() for name in added}
        own = {k: v for k, v in fields.items() if k.casefold() not in partitions}
        table = stored.with_fields(fields if len(own) == len(fields) else own)
        present = keys[table.file.named_input]
        table.absent = frozenset(at for at, key in enumerate(own) if key not in present)
        return with_columns(table, added)

    return list(map(reshaped, tables))
