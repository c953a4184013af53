"""Options for the algorithm and its resources."""

from functools import partial
from typing import TypedDict

from streamsort.base.errors import InputError
from streamsort.base.numeric import whole_number
from streamsort.base.progress import Progress
from streamsort.base.units import parse_bytes
from streamsort.options.groups import Group, PathName, choice, option

ALGORITHMS = ("streamsort", "fast", "pram", "mapreduce")
SPARK_ALGORITHMS = ("fast", "mapreduce")
TASK_BYTES, LEAST_TASK_BYTES, MOST_TASK_BYTES = 128_000_000, 1000, 2_000_000_000
MOST_THREADS = 1024


def _task_memory(flag: str, value: object) -> int:
    size = parse_bytes(str(value))
    if size is None or not LEAST_TASK_BYTES <= size <= MOST_TASK_BYTES:
        raise InputError(f"{flag} {value!r} cannot be used. Give from 1kB to 2GB, such as 256MB.")
    return size


class AlgorithmOptions(Group):
    """How the labels are found."""

    panel = "Algorithm"
    algorithm: str = choice(
        "streamsort", "streamsort (the default), fast, pram or mapreduce.", ALGORITHMS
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


class FastAlgorithmOptions(AlgorithmOptions):
    """The same, for a command whose users want the labels and not the passes."""

    algorithm: str = choice(
        "fast", "fast (the default), streamsort, pram or mapreduce.", ALGORITHMS
    )


FastAlgorithmKeywords = AlgorithmKeywords


class RunOptions(Group):
    """What a run may use, and who watches it."""

    panel = "Resources"
    memory: int | str | None = option(
        None,
        "The most that the process may hold: 300MB or more. By default, about half of free RAM.",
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
