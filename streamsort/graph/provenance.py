"""How a table of labels was made. It is stored with the table, for the run that reads it next."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields

from streamsort.options import InputOptions
from streamsort.tables.table import Table

FORMAT_VERSION = 1
KEY = "streamsort"
OUTPUT_COLUMNS = ("vertex", "component", "space", "component_space", "size")
_MIN_SIZE_KEY = "streamsort.min_size"  # all that labels without a format version may carry
_SPARK_KEY = b"org.apache.spark.sql.parquet.row.metadata"


@dataclass(frozen=True, kw_only=True)
class Provenance:
    format_version: int = FORMAT_VERSION
    id_type: str
    dataset: str | None = None  # the id space, where there is only one and so no column of them
    weight: str | None = None
    threshold: str | None = None  # as text, since JSON has no infinity
    max_weight: str | None = None
    min_size: int = 1
    numbered_rows: int | None = None  # how many records there were, if their ids are row numbers

    def to_metadata(self) -> dict[str, str]:
        cut = {_MIN_SIZE_KEY: str(self.min_size)} if self.min_size > 1 else {}
        return {KEY: json.dumps(asdict(self)), **cut}


def provenance_of(table: Table) -> Provenance | None:
    try:
        stored = _stored(table.metadata)
        if stored is None:
            return None
        facts = json.loads(stored)
        if facts["format_version"] > FORMAT_VERSION:
            raise table.error("a newer streamsort wrote these labels. Upgrade to read them.")
        return Provenance(**{f.name: facts[f.name] for f in fields(Provenance) if f.name in facts})
    except (ValueError, LookupError, TypeError) as error:
        problem = "the record of how these labels were made is damaged. Write them again."
        raise table.error(problem) from error


def number_text(number: float | None) -> str | None:
    return None if number is None else str(number).removesuffix(".0")


def is_earlier_output(table: Table, options: InputOptions) -> bool:
    """A table with an output's columns is one, unless the user names them as the ends."""
    return has_output_columns(table.names) and not names_output_columns(options)


def names_output_columns(options: InputOptions) -> bool:
    return {str(options.source).lower(), str(options.target).lower()} == {*OUTPUT_COLUMNS[:2]}


def has_output_columns(names: Sequence[str]) -> bool:
    lowered = {name.lower() for name in names}
    return {"vertex", "component"} <= lowered <= {*OUTPUT_COLUMNS}


def min_size_of(table: Table) -> int:
    made, written = provenance_of(table), table.metadata.get(_MIN_SIZE_KEY.encode(), b"")
    return made.min_size if made else int(written) if written.isdigit() else 1


def _stored(metadata: Mapping[bytes, bytes]) -> str | bytes | None:
    if KEY.encode() not in metadata and _SPARK_KEY in metadata:  # Spark stores it with a column
        return json.loads(metadata[_SPARK_KEY])["fields"][0]["metadata"].get(KEY)
    return metadata.get(KEY.encode())
