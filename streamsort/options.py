"""Every option, with its type, default, help and check.

The command line makes its flags from these groups, and the library its keyword arguments.
"""

import codecs
import os
import string
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypedDict, cast

from streamsort.errors import InputError
from streamsort.numeric import real_number, whole_number
from streamsort.option_groups import Group, option
from streamsort.progress import Progress
from streamsort.units import parse_bytes

FORMATS = ("parquet", "arrow", "text", "jsonl", "sif", "mtx", "dimacs", "metis")
ALGORITHMS = ("streamsort", "fast", "pram", "mapreduce")
SPARK_ALGORITHMS = ("fast", "mapreduce")
TASK_BYTES, LEAST_TASK_BYTES, MOST_TASK_BYTES = 128_000_000, 1000, 2_000_000_000
MOST_THREADS = 1024
MOST_THRESHOLDS = 32
_CUTS = "Weights and hubs"  # a panel of the help
_FORMAT_ALIASES = {"csv": "text", "tsv": "text", "ipc": "arrow", "feather": "arrow", "gr": "dimacs"}
_FORMAT_ALIASES |= {"ndjson": "jsonl"}
DELIMITER_NAMES = {
    "comma": ",",
    "\\t": "\t",
    "tab": "\t",
    "semicolon": ";",
    "pipe": "|",
    "space": " ",
}

PathName = str | os.PathLike[str]


class ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


class SparseMatrix(Protocol):
    def tocoo(self) -> Any: ...


class LazyFrame(Protocol):
    def collect_schema(self) -> Any: ...


class Dataset(Protocol):
    def scanner(self) -> Any: ...


Input = PathName | ArrowStream | Iterable[Any] | SparseMatrix | LazyFrame | Dataset
Inputs = Input | Sequence[Input]
# A tuple of columns is one compound value, and a list holds alternatives.
KeySpec = str | tuple[str, ...] | list[str | tuple[str, ...]]


def _column(flag: str, value: object) -> str:
    return str(value)  # a column may be given by its number


def _one_of(allowed: Sequence[str], flag: str, value: str) -> str:
    if value not in allowed:
        raise InputError(f"{flag} {value!r} is unknown. Use {', '.join(allowed)}.")
    return value


def _format(flag: str, value: str) -> str:
    return _one_of(FORMATS, flag, _FORMAT_ALIASES.get(value.lower(), value.lower()))


def _delimiter(flag: str, value: str) -> str:
    value = DELIMITER_NAMES.get(value.lower(), value)
    if len(value.encode()) != 1 or value in '"\r\n':
        raise InputError(
            f"{flag} {value!r} cannot be used. Give one ASCII character, "
            "or comma, tab, semicolon, pipe or space."
        )
    return value


def _mark(flag: str, value: str) -> str:
    value = {"none": "", "backslash": "\\"}.get(value.lower(), value)
    if value and (value not in string.punctuation or len(value) > 1):
        raise InputError(f"{flag} {value!r} cannot be used. Give one punctuation mark, or none.")
    return value


def _texts(flag: str, value: object) -> tuple[str, ...]:
    return tuple(map(str, value)) if isinstance(value, list | tuple | set) else (str(value),)


def _keys(flag: str, value: object) -> list[Any]:
    def checked(spec: object, may_be: tuple[type, ...]) -> Any:
        if isinstance(spec, str | int):
            return str(spec)
        if not (isinstance(spec, list | tuple) and spec and isinstance(spec, may_be)):
            raise InputError(
                f"{flag} {value!r} cannot be used. A key is a column's name, a tuple of names "
                "that must all agree, or a list of such alternatives."
            )
        parts = [checked(part, (tuple,) * isinstance(spec, list)) for part in spec]
        return parts if isinstance(spec, list) else tuple(parts)

    return [checked(spec, (list, tuple)) for spec in (value if type(value) is list else [value])]


def _thresholds(flag: str, value: object) -> tuple[float, ...]:
    is_list = isinstance(value, Iterable) and not isinstance(value, str)
    parts = cast(Iterable[object], value) if is_list else str(value).split(",")
    numbers = tuple(real_number(flag, part) + 0 for part in parts)  # which makes -0 into 0
    if not 1 <= len(numbers) <= MOST_THRESHOLDS:
        raise InputError(f"{flag} takes from 1 to {MOST_THRESHOLDS} numbers, not {len(numbers)}.")
    if len(set(numbers)) < len(numbers):
        raise InputError(
            f"{flag} {value!r} has a number twice. Give each once, with a decimal point: 0.5,0.9."
        )
    return numbers


def _task_memory(flag: str, value: object) -> int:
    size = parse_bytes(str(value))
    if size is None or not LEAST_TASK_BYTES <= size <= MOST_TASK_BYTES:
        raise InputError(f"{flag} {value!r} cannot be used. Give from 1kB to 2GB, such as 256MB.")
    return size


def _encoding(flag: str, value: str) -> str:
    try:
        "".encode(value)
        return codecs.lookup(value).name
    except (LookupError, ValueError):
        raise InputError(
            f"{flag} {value!r} is unknown. Try utf-8, utf-16 or windows-1252."
        ) from None


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Group):
    """How bytes become a table. None leaves a choice to the file's content."""

    panel = "Reading text"
    format: str | None = option(
        None, f"One of {', '.join(FORMATS)}.", "NAME", _format, on_cluster="parquet"
    )
    delimiter: str | None = option(
        None, "A character, or comma, tab, semicolon, pipe or space.", "CHAR", _delimiter
    )
    header: bool | None = option(None, "Whether a text file names its columns.")
    comments: bool | None = option(None, "Whether lines that begin with # or % are skipped.")
    short_rows: bool = option(False, "Read a row's absent last fields as missing values.")
    encoding: str | None = option(None, "A text file's encoding.", "NAME", _encoding)
    quote: str | None = option(
        None, 'What a text file quotes with, or none. Usually ".', "CHAR", _mark
    )
    escape: str | None = option(
        None, "What stands before a quote or delimiter in a value, or none.", "CHAR", _mark
    )
    null: str | Sequence[str] | None = option(
        None, "A value that stands for a missing one. May be repeated.", "TOKEN", _texts, True
    )
    decimal: str | None = option(
        None,
        "point or comma: the decimal mark of numbers. The other then groups thousands.",
        "NAME",
        partial(_one_of, ("point", "comma")),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.escape and self.escape == (
            self.quote or '"'
        ):  # which is how quotes are read anyway
            object.__setattr__(self, "escape", "")
        if self.delimiter and self.delimiter in (self.quote, self.escape):
            raise InputError("--delimiter must differ from --quote and --escape.")


class ReadKeywords(TypedDict, total=False):
    format: str | None
    delimiter: str | None
    header: bool | None
    comments: bool | None
    short_rows: bool
    encoding: str | None
    quote: str | None
    escape: str | None
    null: str | Sequence[str] | None
    decimal: str | None


@dataclass(frozen=True, kw_only=True)
class IdOptions(ReadOptions):
    """How a column becomes ids."""

    panel = "Columns and ids"
    id_type: str | None = option(
        None,
        "text keeps every id as it is spelt; integer refuses any other.",
        "NAME",
        partial(_one_of, ("text", "integer")),
    )


class IdKeywords(ReadKeywords, total=False):
    id_type: str | None


@dataclass(frozen=True, kw_only=True)
class InputOptions(IdOptions):
    """How tables become a graph."""

    source: str | None = option(
        None, "The column of one end, by name or number.", "COL", _column, on_cluster=True
    )
    target: str | None = option(
        None, "The column of the other end.", "COL", _column, on_cluster=True
    )
    members: str | None = option(
        None, "In place of the ends: a column of lists of ids that belong together.", "COL", _column
    )
    bipartite: bool = option(False, "The two columns hold ids of different spaces.")
    vertices: Inputs | None = option(
        None,
        "Vertices to include even without an edge. May be repeated.",
        "FILE",
        repeatable=True,
        on_cluster=True,
    )
    vertex_column: str | None = option(
        None, "The column of ids in --vertices.", "COL", _column, on_cluster=True
    )
    weight: str | None = option(
        None, "The column of scores or distances.", "COL", _column, panel=_CUTS, on_cluster=True
    )
    threshold: float | None = option(
        None, "Keep edges of weight X or more.", "X", real_number, panel=_CUTS, on_cluster=True
    )
    max_weight: float | None = option(
        None, "Keep edges of weight X or less.", "X", real_number, panel=_CUTS, on_cluster=True
    )
    max_degree: int | None = option(
        None,
        "A vertex with more than N neighbours loses its edges.",
        "N",
        whole_number,
        panel=_CUTS,
    )
    drop_nulls: bool = option(
        False, "Skip edges with a missing end or weight; keep their ids.", on_cluster=True
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.source is None) != (self.target is None):
            raise InputError("--source and --target go together: name both columns.")
        if self.members is not None and (self.source is not None or self.bipartite):
            raise InputError(
                "--members takes the place of --source, --target and --bipartite. Leave them out."
            )
        if self.members is not None and self.max_degree is not None:
            raise InputError(
                "--max-degree does not apply to the lists of --members. Leave it out, or put each "
                "id on a row with its list's name, and use streamsort link --max-group."
            )
        bounds = [bound for bound in (self.threshold, self.max_weight) if bound is not None]
        if (self.weight is None) != (not bounds):
            raise InputError(
                "--weight and --threshold go together, as do --weight and --max-weight: "
                "give a column and a number."
            )
        if bounds != sorted(bounds):
            raise InputError("--threshold is above --max-weight, so no edge could be kept.")


class InputKeywords(IdKeywords, total=False):
    source: str | None
    target: str | None
    members: str | None
    bipartite: bool
    vertices: Inputs | None
    vertex_column: str | None
    weight: str | None
    threshold: float | None
    max_weight: float | None
    max_degree: int | None
    drop_nulls: bool


@dataclass(frozen=True, kw_only=True)
class ThresholdOptions(Group):
    """Several runs in one."""

    panel = _CUTS
    thresholds: str | Sequence[float] | None = option(
        None, "In place of --threshold: several, with a column for each.", "X,Y", _thresholds
    )

    @property
    def numbers(self) -> tuple[float, ...]:
        return () if self.thresholds is None else _thresholds("--thresholds", self.thresholds)

    def reading(self, keywords: Mapping[str, Any]) -> InputOptions:
        """The options with which to read every edge that passes any of the thresholds."""
        if not self.numbers:
            return InputOptions.take(keywords)
        if keywords.get("weight") is None or keywords.get("threshold") is not None:
            raise InputError(
                "--thresholds takes the place of --threshold. Give it with --weight and a column."
            )
        InputOptions.take({**keywords, "threshold": max(self.numbers)})  # against --max-weight
        return InputOptions.take({**keywords, "threshold": min(self.numbers)})


class ThresholdKeywords(TypedDict, total=False):
    thresholds: str | Sequence[float] | None


@dataclass(frozen=True, kw_only=True)
class RecordOptions(IdOptions):
    """How tables become records."""

    panel = "Records"
    id: str | None = option(None, "The records' column of ids.", "COL", _column)


class RecordKeywords(IdKeywords, total=False):
    id: str | None


@dataclass(frozen=True, kw_only=True)
class KeyOptions(Group):
    """Which records are linked."""

    panel = "Records"
    key: KeySpec | list[KeySpec] | None = option(
        None,
        "A column whose values link records: a+b for both of two, a,b for either. May be repeated.",
        "SPEC",
        _keys,
        repeatable=True,
    )
    max_group: int | None = option(
        None, "A value that more than N ids hold links nothing.", "N", whole_number
    )
    ignore_case: bool = option(False, "Fold the case of text, and trim it.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.key:
            raise InputError("--key is missing. Name a column whose values link the records.")

    @property
    def specs(self) -> list[KeySpec]:
        return _keys("--key", self.key)


class KeyKeywords(TypedDict, total=False):
    key: KeySpec | list[KeySpec] | None
    max_group: int | None
    ignore_case: bool


@dataclass(frozen=True, kw_only=True)
class SurvivorOptions(Group):
    """Which row of a component is kept."""

    panel = "Records"
    greatest: str | None = option(None, "Keep the row with the greatest value.", "COL", _column)
    least: str | None = option(None, "Keep the row with the least value.", "COL", _column)
    dropped: PathName | None = option(None, "Write the other rows here, with kept_id.", "FILE")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.greatest is not None and self.least is not None:
            raise InputError("--greatest and --least exclude each other. Give one of them.")

    @property
    def column(self) -> str | None:
        return self.least if self.greatest is None else self.greatest


class SurvivorKeywords(TypedDict, total=False):
    greatest: str | None
    least: str | None
    dropped: PathName | None


@dataclass(frozen=True, kw_only=True)
class WriteOptions(Group):
    """How a table becomes bytes."""

    panel = "Output"
    spreadsheet_safe: bool = option(False, "Put ' before ids and other text in CSV or TSV.")


class WriteKeywords(TypedDict, total=False):
    spreadsheet_safe: bool


@dataclass(frozen=True, kw_only=True)
class OutputOptions(WriteOptions):
    """Which rows and columns of labels are written."""

    sizes: bool = option(False, "Add each component's size.", on_cluster=True)
    min_size: int = option(
        1, "Write only components of N or more.", "N", whole_number, on_cluster=True
    )


class OutputKeywords(WriteKeywords, total=False):
    sizes: bool
    min_size: int


@dataclass(frozen=True, kw_only=True)
class AlgorithmOptions(Group):
    """How the labels are found."""

    panel = "Algorithm"
    algorithm: str = option(
        "streamsort",
        "streamsort (the default), fast, pram or mapreduce.",
        "NAME",
        partial(_one_of, ALGORITHMS),
    )
    max_steps: int | None = option(
        None, "The step budget. By default, 3 ceil(log2 n) + 3.", "N", whole_number
    )
    exclusive_write: bool = option(False, "For pram: no two threads write one word (EREW).")
    master: str | None = option(
        None, "Run fast or mapreduce on this Spark. For mapreduce, local[2] by default.", "URL"
    )
    task_memory: int | str | None = option(
        None,
        "For fast on Spark: the ids that one task holds. By default, 128MB.",
        "SIZE",
        _task_memory,
    )
    resume: bool = option(True, "Ignore any checkpoint.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_steps is not None and self.algorithm == "fast":
            raise InputError(
                "--max-steps does not apply to fast, which has no steps. Leave it out."
            )
        if self.exclusive_write and self.algorithm != "pram":
            raise InputError("--exclusive-write is a form of pram. Add --algorithm pram.")
        if self.master is not None and self.algorithm not in SPARK_ALGORITHMS:
            raise InputError("--master is Spark's. Add --algorithm fast, or --algorithm mapreduce.")
        if self.task_memory is not None and self.algorithm != "fast":
            raise InputError("--task-memory is for fast on Spark. Add --algorithm fast.")

    @property
    def on_spark(self) -> bool:
        return self.algorithm == "mapreduce" or self.master is not None

    @property
    def task_bytes(self) -> int:
        return int(self.task_memory or TASK_BYTES)

    def step_budget(self, vertices: int) -> int:
        """The user's number of steps, or else 3⌈log₂ n⌉ + 3.

        The paper proves such a bound for paths. For all graphs it is a conjecture.
        """
        return self.max_steps or 3 * max(vertices - 1, 0).bit_length() + 3


class AlgorithmKeywords(TypedDict, total=False):
    algorithm: str
    max_steps: int | None
    exclusive_write: bool
    master: str | None
    task_memory: int | str | None
    resume: bool


@dataclass(frozen=True, kw_only=True)
class FastAlgorithmOptions(AlgorithmOptions):
    """The same, for a command whose users want the labels and not the passes."""

    algorithm: str = option(
        "fast",
        "fast (the default), streamsort, pram or mapreduce.",
        "NAME",
        partial(_one_of, ALGORITHMS),
    )


class FastAlgorithmKeywords(AlgorithmKeywords):
    pass


@dataclass(frozen=True, kw_only=True)
class RunOptions(Group):
    """What a run may use, and who watches it."""

    panel = "Resources"
    memory: int | str | None = option(
        None,
        "The most that the whole process may hold: 300MB or more. By default, half of free RAM.",
        "SIZE",
    )
    threads: int | None = option(
        None, "By default, one for each core.", "N", partial(whole_number, most=MOST_THREADS)
    )
    work_dir: PathName | None = option(None, "Where the work files go.", "DIR")
    progress: Progress | None = None  # the library's alone


class RunKeywords(TypedDict, total=False):
    memory: int | str | None
    threads: int | None
    work_dir: PathName | None
    progress: Progress | None


@dataclass(frozen=True, kw_only=True)
class LabelOptions(Group):
    """Where the labels are in a table that any tool wrote."""

    panel = "Columns and ids"
    label_vertex: str | None = option(None, "The column of vertices in LABELS.", "COL", _column)
    label_column: str | None = option(None, "The column of labels in LABELS.", "COL", _column)


class LabelKeywords(TypedDict, total=False):
    label_vertex: str | None
    label_column: str | None


@dataclass(frozen=True, kw_only=True)
class PlotOptions(Group):
    """A picture beside the table."""

    panel = "Output"
    plot: PathName | None = option(None, "Also plot the sizes: .png, .svg or .pdf.", "PICTURE")


class PlotKeywords(TypedDict, total=False):
    plot: PathName | None


@dataclass(frozen=True, kw_only=True)
class TrackOptions(Group):
    """Where the entities come from, and where their changes go."""

    previous: Inputs | None = option(None, "The last output of track.", "TRACKED")
    changes: PathName | None = option(None, "Write what became of each entity here.", "FILE")


class TrackKeywords(TypedDict, total=False):
    previous: Inputs | None
    changes: PathName | None
