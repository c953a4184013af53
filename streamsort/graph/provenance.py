"""How a table of labels was made. It is stored with the table, for the run that reads it next."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace

from streamsort.options import InputOptions
from streamsort.tables.label_names import OUTPUT_COLUMNS, has_output_columns, split_name
from streamsort.tables.table import Table

FORMAT_VERSION = 2  # 1 has none of link's fields but `numbered_rows`
KEY = "streamsort"
_MIN_SIZE_KEY = "streamsort.min_size"  # all that labels without a format version may carry
_SPARK_KEY = b"org.apache.spark.sql.parquet.row.metadata"


@dataclass(frozen=True, kw_only=True)
class Provenance:
    format_version: int = FORMAT_VERSION
    id_type: str
    dataset: str | None = None  # the id space, where there is only one and so no column of them
    weight: str | None = None
    threshold: str | None = None  # as text, since JSON has no infinity
    thresholds: list[str] | None = None  # in its place, where there is a column for each
    max_weight: str | None = None
    max_degree: int | None = None
    min_size: int = 1
    likely_id_column: str | None = None  # of the records, going by the names of the edges' columns
    ids_unknown: bool = False  # it is built on labels that may have been link's, but did not say
    # The rest is link's. A column goes by its name or, if it has none of its own, by its number.
    id_column: str | None = None
    numbered_rows: int | None = None  # how many records there were, if their ids are row numbers
    row_digests: dict[str, str] | None = None  # and then a hash of each column of their keys
    keys: list[list[list[str]]] | None = None  # the columns of each alternative of each key
    ignore_case: bool = False
    max_group: int | None = None
    null: list[str] | None = None

    @property
    def columns(self) -> list[str]:
        """Those of the records that it names."""
        of_keys = (name for key in self.keys or () for names in key for name in names)
        return [*filter(None, [self.id_column]), *of_keys, *(self.row_digests or ())]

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


def ids_are_unknown(labels: Table) -> bool:
    """Whether they could be link's, with no record or one that does not say what their ids are."""
    made = provenance_of(labels)
    if made is None:
        return has_output_columns(labels.names) or not labels.rows
    if made.format_version == 1:
        return all(fact is None for fact in (made.weight, made.max_degree, made.numbered_rows))
    return made.ids_unknown


def number_text(number: float | None) -> str | None:
    return None if number is None else str(number).removesuffix(".0")


def is_earlier_output(table: Table, options: InputOptions) -> bool:
    """A table with an output's columns is one, unless the user names them as the ends."""
    return has_output_columns(table.names) and not names_output_columns(options)


def names_output_columns(options: InputOptions) -> bool:
    return {str(options.source).lower(), str(options.target).lower()} == {*OUTPUT_COLUMNS[:2]}


def column_name(kind: str, threshold: str | None) -> str:
    return kind if threshold is None else f"{kind}_{threshold}"


def thresholds_of(table: Table) -> list[str]:
    """Those for which an output has a column."""
    kinds = map(split_name, table.names if has_output_columns(table.names) else ())
    return [threshold for kind, threshold in kinds if kind == "component" and threshold]


def made_by(table: Table, column: int) -> Provenance | None:
    """How one column of components was made."""
    made, threshold = provenance_of(table), split_name(table.names[column])[1]
    return replace(made, threshold=threshold, thresholds=None) if made and made.thresholds else made


def min_size_of(table: Table) -> int:
    made, written = provenance_of(table), table.metadata.get(_MIN_SIZE_KEY.encode(), b"")
    return made.min_size if made else int(written) if written.isdigit() else 1


def _stored(metadata: Mapping[bytes, bytes]) -> str | bytes | None:
    if KEY.encode() not in metadata and _SPARK_KEY in metadata:  # Spark stores it with a column
        return json.loads(metadata[_SPARK_KEY])["fields"][0]["metadata"].get(KEY)
    return metadata.get(KEY.encode())
