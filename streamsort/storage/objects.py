"""Object storage: its URIs, its clients, and its failures in plain words.

A client's own words are never passed on, as they may hold a credential.
"""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from streamsort.errors import InputError, StreamsortError

CONNECT_SECONDS, REQUEST_SECONDS = 10, 60
_URI = re.compile(r"(s3|gs)://([^/]*)/?(.*)", re.S)
_CLIENTS_FAILURE = re.compile(r"AWS Error (\w+)|google::cloud::Status\((\w+)")
_MISSING_BUCKET = "there is no such bucket. Check its name."
_DENIED = "the request was denied. Check the credentials, and their rights to it."
_UNREACHABLE = "the connection failed. Check the network and any AWS_ENDPOINT_URL, and run again."
_USERS_FAULTS = {
    "NO_SUCH_BUCKET": _MISSING_BUCKET,
    "ACCESS_DENIED|ACCESS_KEY|SIGNATURE|PERMISSION_DENIED|UNAUTHENTICATED|status 40[13]": _DENIED,
    "HTTP status 301|PermanentRedirect": "the bucket is in another region. Set AWS_REGION to it.",
}


class AccessDenied(InputError):
    pass


def is_object(name: object) -> bool:
    return isinstance(name, str) and bool(_URI.match(name))


def locate(uri: str) -> tuple[Any, str]:
    """A `pyarrow.fs` file system, and the path in it."""
    parts = _URI.match(uri)
    assert parts
    scheme, bucket, key = parts.groups()
    if "@" in bucket or ":" in bucket:
        raise InputError(
            f"{scheme}://...: credentials do not belong in a URI. Put them in the environment."
        )
    if not re.fullmatch(r"[\w.-]+", bucket):
        raise InputError(f"{uri}: a bucket's whole name must follow {scheme}://. Check the URI.")
    if {"", ".", ".."} & {*key.removesuffix("/").split("/")} and key:
        raise InputError(f"{uri}: a part of this name is empty, or only dots. Check the URI.")
    # A program may change its credentials between two runs.
    settings = frozenset((k, v) for k, v in os.environ.items() if k.startswith(("AWS_", "GOOGLE_")))
    with reaching(uri):
        return _client(scheme, bucket, settings), f"{bucket}/{key}".removesuffix("/")


@cache
def _client(scheme: str, bucket: str, settings: frozenset[tuple[str, str]]) -> Any:
    from datetime import timedelta

    from pyarrow import fs

    try:
        kind = fs.GcsFileSystem if scheme == "gs" else fs.S3FileSystem
    except ImportError:
        raise InputError(f"This pyarrow cannot read {scheme}://. Install it from PyPI.") from None
    if scheme == "gs":
        return kind(retry_time_limit=timedelta(seconds=REQUEST_SECONDS))
    given = dict(settings)
    endpoint = given.get("AWS_ENDPOINT_URL_S3") or given.get("AWS_ENDPOINT_URL")
    region = given.get("AWS_REGION") or given.get("AWS_DEFAULT_REGION")
    return kind(
        endpoint_override=endpoint,
        region=(region or "us-east-1") if endpoint else region or fs.resolve_s3_region(bucket),
        connect_timeout=CONNECT_SECONDS,
        request_timeout=REQUEST_SECONDS,
        background_writes=False,  # or else parts would queue in memory
    )


@contextmanager
def reaching(uri: str) -> Iterator[None]:
    """Turns a client's failure into ours, and lets any other pass."""
    try:
        yield
    except OSError as error:
        said = str(error)
        if re.search(r"Bucket '.*' not found", said):
            raise InputError(f"{uri}: {_MISSING_BUCKET}") from None
        if not (failure := _CLIENTS_FAILURE.search(said)):
            raise
        said = said[failure.start() :]
        for sign, problem in _USERS_FAULTS.items():
            if re.search(sign, said):
                kind = AccessDenied if problem == _DENIED else InputError
                raise kind(f"{uri}: {problem}") from None
        if re.search("NETWORK_CONNECTION|REQUEST_TIMEOUT|UNAVAILABLE|DEADLINE", said):
            raise StreamsortError(f"{uri}: {_UNREACHABLE}") from None
        code = failure[1] or failure[2]
        raise StreamsortError(f"{uri}: the storage answered {code}. Run again later.") from None


def open_for_reading(uri: str) -> Any:
    """A `pyarrow.NativeFile`. Read it within `reaching`."""
    system, path = locate(uri)
    with reaching(uri):
        try:
            return system.open_input_file(path)
        except FileNotFoundError:
            raise InputError(f"{uri}: this object is gone. Run again when all are there.") from None


@contextmanager
def opened(uri: str) -> Iterator[Any]:
    with reaching(uri), open_for_reading(uri) as source:
        yield source


def kind_of(uri: str) -> str | None:
    """`file`, `folder` or nothing."""
    system, path = locate(uri)
    with reaching(uri):
        return {"File": "file", "Directory": "folder"}.get(system.get_file_info(path).type.name)


def check_bucket(uri: str) -> None:
    try:
        if kind_of("/".join(uri.split("/")[:3])) is None:
            raise InputError(f"{uri}: {_MISSING_BUCKET}")
    except AccessDenied:  # one may have rights to some objects and none to their bucket
        return


def entries(folder: str, recursive: bool) -> dict[str, bool]:
    """The URIs below a prefix, each with whether it is an object and not a further prefix."""
    from pyarrow import fs

    (system, path), scheme = locate(folder), folder.partition(":")[0]
    with reaching(folder):
        found = system.get_file_info(fs.FileSelector(path, True, recursive))
    return {f"{scheme}://{entry.path}": entry.is_file for entry in found}
