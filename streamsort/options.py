"""How the input is to be read."""

import codecs
from dataclasses import dataclass

from streamsort.errors import InputError
from streamsort.graph.provenance import Provenance
from streamsort.numeric import real_number

FORMATS = ("parquet", "arrow", "text", "mtx", "dimacs", "metis")
_FORMAT_ALIASES = {"csv": "text", "tsv": "text", "ipc": "arrow", "feather": "arrow", "gr": "dimacs"}
_DELIMITERS = {"comma": ",", "tab": "\t", "\\t": "\t", "semicolon": ";", "pipe": "|", "space": " "}


@dataclass
class InputOptions:
    """None leaves a choice to the file's content."""

    source: str | None = None
    target: str | None = None
    format: str | None = None
    delimiter: str | None = None
    header: bool | None = None
    comments: bool | None = None
    encoding: str | None = None
    bipartite: bool = False
    vertex_column: str | None = None
    weight: str | None = None
    threshold: float | None = None
    drop_nulls: bool = False

    @property
    def names_output_columns(self) -> bool:
        return {str(self.source).lower(), str(self.target).lower()} == {"vertex", "component"}

    @property
    def threshold_text(self) -> str | None:
        return None if self.threshold is None else str(self.threshold).removesuffix(".0")

    def provenance(self, id_type: str, dataset: str | None, min_size: int) -> Provenance:
        return Provenance(
            id_type=id_type,
            dataset=dataset,
            weight=self.weight,
            threshold=self.threshold_text,
            min_size=min_size,
        )

    def __post_init__(self) -> None:
        if (self.source is None) != (self.target is None):
            raise InputError("--source and --target go together: name both columns.")
        if (self.weight is None) != (self.threshold is None):
            raise InputError("--weight and --threshold go together: give a column and a number.")
        if self.threshold is not None:
            self.threshold = real_number("--threshold", self.threshold)
        for name in ("source", "target", "vertex_column", "weight"):  # a column may be a number
            if getattr(self, name) is not None:
                setattr(self, name, str(getattr(self, name)))
        if self.format is not None:
            self.format = _FORMAT_ALIASES.get(self.format.lower(), self.format.lower())
            if self.format not in FORMATS:
                raise InputError(f"--format {self.format!r} is unknown. Use {', '.join(FORMATS)}.")
        if self.delimiter is not None:
            self.delimiter = _DELIMITERS.get(self.delimiter.lower(), self.delimiter)
            if len(self.delimiter.encode()) != 1 or self.delimiter in '"\r\n':
                raise InputError(
                    f"--delimiter {self.delimiter!r} cannot be used. Give one ASCII character, "
                    "or comma, tab, semicolon, pipe or space."
                )
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
                self.encoding = codecs.lookup(self.encoding).name
            except (LookupError, ValueError):
                raise InputError(
                    f"--encoding {self.encoding!r} is unknown. Try utf-8, utf-16 or windows-1252."
                ) from None
