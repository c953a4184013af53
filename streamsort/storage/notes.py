"""Metadata for a file whose format has no room for any, in an extended attribute.

It is lost where the file system has none, and by most ways of copying. It names the file's size
and time, so that it is not believed of other content.
"""

import json
import os
from collections.abc import Mapping
from contextlib import suppress

_ATTRIBUTE = "user.streamsort"


def write_note(descriptor: int, metadata: Mapping[bytes, bytes]) -> None:
    note = {key.decode(): value.decode() for key, value in metadata.items()}
    with suppress(OSError, AttributeError):
        os.setxattr(descriptor, _ATTRIBUTE, json.dumps([_stamp(descriptor), note]).encode())


def read_note(path: str) -> dict[bytes, bytes]:
    with suppress(OSError, AttributeError, ValueError, TypeError):
        stamp, note = json.loads(os.getxattr(path, _ATTRIBUTE))
        if stamp == _stamp(path):
            return {key.encode(): value.encode() for key, value in note.items()}
    return {}


def _stamp(file: str | int) -> str:
    status = os.stat(file)
    return f"{status.st_size} {status.st_mtime_ns}"
