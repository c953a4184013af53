"""An object that appears whole or not at all."""

import ctypes
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import BinaryIO

from streamsort.errors import InputError
from streamsort.progress import Warn
from streamsort.storage.objects import check_bucket, locate, reaching


class ObjectDestination:
    """Like `Destination`. The storage shows an object only once its upload is closed."""

    is_stream = False
    path = None

    def __init__(self, name: str, inputs: Iterable[object] = ()) -> None:
        self.name = name
        if name.endswith("/") or "/" not in locate(name)[1]:
            raise InputError(f"{name}: this is a folder. Name an object to write.")
        if name in (item for item in inputs if isinstance(item, str)):
            raise InputError(f"{name}: this is one of the inputs. Name another object.")
        check_bucket(name)

    def is_named(self, name: str) -> bool:
        return name == self.name

    @contextmanager
    def open(self, warn: Warn | None = None) -> Iterator[BinaryIO]:
        system, path = locate(self.name)
        with reaching(self.name):
            upload = system.open_output_stream(path, compression=None)
            # pyarrow cannot abandon an upload, and completes one that it frees
            # (apache/arrow#40502). So this one is never freed, unless all went well.
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(upload))
            yield upload
            upload.close()
            ctypes.pythonapi.Py_DecRef(ctypes.py_object(upload))
