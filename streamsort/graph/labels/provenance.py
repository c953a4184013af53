"""How a table of labels was made. It is stored with the table, for the run that reads it next."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from functools import lru_cache
from typing import Any, ClassVar, Self

from streamsort.tables.table import Table

MIN_SIZE_KEY = "streamsort.min_size"  # all that labels without a format version may carry
_SPARK_KEY = b"org.apache.spark.sql.parquet.row.metadata"
_SINCE = {"rules": 3, "numbered_spaces": 4, "inputs": 4, "define": 4}  # the version of a field
_SINCE |= {"similar": 5, "text_digests": 5}
_parsed = lru_cache(64)(json.loads)  # many ask for a record, and an output's parts have the same


@dataclass(frozen=True, kw_only=True)
class Record:
    """Facts that a table keeps as JSON in its metadata, under `KEY`."""

    KEY: ClassVar[str]
    IF_NEWER: ClassVar[str]  # the messages for one that cannot be read
    IF_DAMAGED: ClassVar[str]

    format_version: int = 1  # its default is the latest

    @classmethod
    def of(cls, table: Table) -> Self | None:
        try:
            stored = _stored(table.metadata, cls.KEY)
            if stored is None:
                return None
            facts = _parsed(stored)
            if facts["format_version"] > cls.format_version:
                raise table.error(cls.IF_NEWER)
            return cls(**{f.name: facts[f.name] for f in fields(cls) if f.name in facts})
        except (ValueError, LookupError, TypeError) as error:
            raise table.error(cls.IF_DAMAGED) from error

    def to_metadata(self) -> dict[str, str]:
        return {self.KEY: json.dumps(asdict(self))}


@dataclass(frozen=True, kw_only=True)
class Provenance(Record):
    KEY = "streamsort"
    IF_NEWER = "a newer streamsort wrote these labels. Upgrade to read them."
    IF_DAMAGED = "the record of how these labels were made is damaged. Write them again."

    format_version: int = 5  # see `_SINCE`. 1 has none of link's fields but `numbered_rows`.
    id_type: str
    dataset: str | None = None  # the id space, where there is only one and so no column of them
    weight: str | None = None
    threshold: str | None = None  # as text, since JSON has no infinity
    thresholds: list[str] | None = None  # in its place, where there is a column for each
    max_weight: str | None = None
    max_degree: int | None = None
    min_size: int = 1
    rules: dict[str, Any] | None = None  # by the names of their options
    likely_id_column: str | None = None  # of the records, going by the names of the edges' columns
    ids_unknown: bool = False  # it is built on labels that may have been link's, but did not say
    # The rest is link's. A column goes by its name or, if it has none of its own, by its number.
    id_column: str | None = None
    numbered_rows: int | None = None  # how many records there were, if their ids are row numbers
    row_digests: dict[str, str] | None = None  # and then a hash of each column of their keys
    numbered_spaces: dict[str, dict[str, Any]] | None = None  # `rows` and `digests` of each space
    inputs: list[list[str]] | None = None  # the name and the space of each, if it was given one
    define: dict[str, str] | None = None
    similar: dict[str, Any] | None = None  # `column`, and the other options of --similar
    text_digests: dict[str, Any] | None = (
        None  # by row number: its `column`, and hashes by `spaces`
    )
    keys: list[list[list[str]]] | None = None  # the columns of each alternative of each key
    ignore_case: bool = False
    max_group: int | None = None
    null: list[str] | None = None

    @property
    def is_linked(self) -> bool:
        return bool(self.keys or self.similar)

    @property
    def may_part_copies(self) -> bool:
        return bool(self.rules) or not (self.similar or {}).get("chains", True)

    @property
    def id_columns(self) -> list[str]:
        """Those that bring records to their labels, by their ids or by their rows."""
        ids = [self.id_column, *self.id_column.split(",")] if self.id_column else []
        return [*ids, *(name for own in self.numbered.values() for name in own["digests"] or ())]

    @property
    def numbered(self) -> dict[str | None, dict[str, Any]]:
        """`numbered_spaces`, also for row numbers that have no space."""
        if self.numbered_spaces or self.numbered_rows is None:
            return {space: own for space, own in (self.numbered_spaces or {}).items()}
        return {None: {"rows": self.numbered_rows, "digests": self.row_digests}}

    def to_metadata(self) -> dict[str, str]:
        """In the earliest version that holds it, so that an earlier release may read it."""
        facts = {name: fact for name, fact in asdict(self).items() if fact or name not in _SINCE}
        facts["format_version"] = min(self.format_version, max(_SINCE.get(n, 2) for n in facts))
        cut = {MIN_SIZE_KEY: str(self.min_size)} if self.min_size > 1 else {}
        return {self.KEY: json.dumps(facts)} | cut


def number_text(number: float | None) -> str | None:
    return None if number is None else str(number).removesuffix(".0")


def column_name(kind: str, threshold: str | None) -> str:
    return kind if threshold is None else f"{kind}_{threshold}"


def _stored(metadata: Mapping[bytes, bytes], key: str) -> str | bytes | None:
    if key.encode() not in metadata and _SPARK_KEY in metadata:  # Spark stores it with a column
        return _parsed(metadata[_SPARK_KEY])["fields"][0]["metadata"].get(key)
    return metadata.get(key.encode())
