"""An object that appears whole or not at all."""

import ctypes
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from streamsort.base.errors import InputError
from streamsort.base.progress import Warn
from streamsort.storage.objects import (
    AccessDenied,
    check_bucket,
    is_object,
    kind_of,
    locate,
    reaching,
)
from streamsort.storage.sources import Kind, Source


class ObjectDestination:
    """Like `Destination`. The storage shows an object only once its upload is closed."""

    is_stream = False
    path = None

    def __init__(self, name: str, inputs: Iterable[Source] = ()) -> None:
        self.name = name
        if name.endswith("/") or "/" not in locate(name)[1]:
            raise InputError(f"{name}: this is a folder. Name an object to write.")
        for item in (source.name.rstrip("/") for source in inputs if source.kind is Kind.OBJECT):
            if item == name:
                raise InputError(f"{name}: this is one of the inputs. Name another object.")
            if self.is_named(item):
                raise InputError(
                    f"{name}: this or the input {item} would hide the other, as one is a folder "
                    "of the other. Name another object."
                )
        check_bucket(name)
        with suppress(AccessDenied):  # one may have the right to write, and none to look
            if kind_of(name) == "folder":
                raise InputError(
                    f"{name}: this is a folder, and an object of its name would hide what it "
                    "holds. Name another object."
                )

    def is_named(self, name: str) -> bool:
        """Also if one lies below the other, since an object hides a prefix of the same name."""
        own, other = f"{self.name}/", f"{name.rstrip('/')}/"
        return is_object(name) and (own.startswith(other) or other.startswith(own))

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
