"""Inputs that can be read only once, and would pass for empty the second time."""

import inspect
from collections.abc import Iterator
from typing import Any
from weakref import WeakSet

import pyarrow as pa

from streamsort.base.errors import InputError
from streamsort.base.progress import Warn

_CURE = "It can be read only once, so make a new one, or give a list or a table."
_SEQUENCE_ITERATORS: tuple[type, ...] = (type(iter([])), type(iter(())))
_taken: WeakSet[Any] = WeakSet()


class OneShot:
    """Made before an input is read. It has nothing to say of one that can be read again."""

    def __init__(self, name: str, item: Any) -> None:
        self._name, self._was_started = name, _is_started(item)
        self._is_one_shot = isinstance(item, Iterator | pa.RecordBatchReader)
        if inspect.isgenerator(item) or isinstance(item, pa.RecordBatchReader):
            if item in _taken:  # also by a run that failed, and left some of the rows
                raise InputError(f"{name}: it was already used up. {_CURE}")
            _taken.add(item)

    def check_empty(self, are_edges: bool, has_columns: bool, warn: Warn) -> None:
        """For an input that gave no rows."""
        if self._was_started:
            raise InputError(f"{self._name}: it was already used up. {_CURE}")
        if self._is_one_shot and not (self._was_started is False and are_edges):
            problem = f"{self._name}: it gives no rows, and may have been used up. {_CURE}"
            if self._was_started is None and not (are_edges or has_columns):
                raise InputError(problem)
            warn(problem)


def _is_started(item: Any) -> bool | None:
    """Whether anything was taken from an iterator. None if it does not show that."""
    if inspect.isgenerator(item):
        return inspect.getgeneratorstate(item) != inspect.GEN_CREATED
    if type(item) in _SEQUENCE_ITERATORS:  # pickled with its position, until it has ended
        return item.__reduce__()[2:] != (0,)
    if type(item) in (zip, map, filter):  # pickled with the iterators that they draw on
        states = {_is_started(it) for it in item.__reduce__()[1] if isinstance(it, Iterator)}
        return True if True in states else None if None in states else False
    return None
