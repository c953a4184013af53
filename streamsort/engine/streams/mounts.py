"""Calls that network and FUSE mounts may not offer. A run goes on without them, and warns."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from streamsort.base.progress import Warn

_NOT_OFFERED = {
    errno.EACCES,
    errno.EINVAL,
    errno.ENOLCK,
    errno.ENOSYS,
    errno.EOPNOTSUPP,
    errno.EPERM,
}


@contextmanager
def where_offered(warn: Warn, warning: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in _NOT_OFFERED:
            raise
        warn(warning)


def sync(path: Path, warn: Warn) -> None:
    """Force a file, or the names in a folder, to disk."""
    folder = path if path.is_dir() else path.parent
    lost = "this file system cannot be made to write at once, so a power cut may lose recent work."
    with where_offered(warn, f"{folder}: {lost}"):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
