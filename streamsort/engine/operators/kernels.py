"""What a streaming pass does, and what it leaves."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import Columns, Words, to_columns
from streamsort.base.errors import InputError
from streamsort.engine.streams.stream import Stream


@dataclass(frozen=True)
class Kernel:
    """The work of a streaming pass.

    `process(state, *inputs)` gets `state_words` words, zero at first, and one batch of each input
    as a tuple of numpy columns, masked where they are null. It returns the columns of each of
    `outputs` in one tuple. `finish(state)` may return some last records in the same way.
    """

    name: str
    process: Callable[..., Columns]
    outputs: Sequence[Sequence[str]]
    state_words: int = 0
    finish: Callable[[Words], Columns] | None = None

    def columns_of(self, batch: pa.RecordBatch) -> Columns:
        """A batch as `process` gets it. Dates and times come as the integers that they hold."""
        for name, kind in zip(batch.schema.names, batch.schema.types, strict=True):
            if not _fits_a_word(kind):
                raise self._error(
                    f"is given the column {name!r} of {kind}, and kernels take only numbers. "
                    "Replace its values by numbers, or leave it out, before `load`."
                )
        return to_columns(batch)

    def checked(self, result: Any) -> Columns:
        """What `process` or `finish` returned, if it has the columns of `outputs`."""
        count = sum(map(len, self.outputs))
        # An array of `count` values or rows can only mean one for each column.
        is_bare = isinstance(result, np.ndarray) and result.shape[:1] != (count,)
        is_tuple = isinstance(result, Iterable) and not (is_bare or isinstance(result, Mapping))
        columns = tuple(map(np.atleast_1d, result)) if is_tuple else ()
        if len(columns) < count:
            returned = f"a tuple of {len(columns)}" if is_tuple else f"a {type(result).__name__}"
            raise self._error(
                f"returned {returned}, and its outputs have {count} column{'s' * (count != 1)}. "
                "Return a tuple with an array for each, as in (values,)."
            )
        rest = iter(columns)
        for names in self.outputs:
            self._check_output(names, tuple(islice(rest, len(names))))
        return columns

    def _check_output(self, names: Sequence[str], columns: Columns) -> None:
        for name, column in zip(names, columns, strict=True):
            if column.ndim != 1 or column.dtype.kind not in "biufMm" or not column.dtype.isnative:
                raise self._error(
                    f"returned {column.dtype} values of shape {column.shape} as {name!r}. "
                    "Return an array of numbers with one dimension."
                )
            if len(column) != len(columns[0]):
                raise self._error(
                    f"returned {len(columns[0]):,} values as {names[0]!r} and {len(column):,} as "
                    f"{name!r}. The columns of one output must be of one length."
                )

    def _error(self, problem: str) -> InputError:
        return InputError(f"The kernel {self.name!r} {problem}")


@dataclass(frozen=True)
class Scan:
    """What a streaming pass leaves: a stream for each of the kernel's outputs, and its state."""

    streams: tuple[Stream, ...]
    state: tuple[int, ...]

    @property
    def stream(self) -> Stream:
        return self.streams[0]


def _fits_a_word(kind: pa.DataType) -> bool:
    try:
        return kind.bit_width <= 64 and not (kind.num_fields or pa.types.is_dictionary(kind))
    except ValueError:  # its width varies
        return False
