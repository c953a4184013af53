"""Object storage: its URIs, its clients, and its failures in plain words.

A client's own words are never passed on, as they may hold a credential.
"""

import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, TypeVar

import pyarrow as pa

from streamsort.base.errors import InputError, StreamsortError
from streamsort.base.sizing import Sizes
from streamsort.storage.ranges import RangeFile

CONNECT_SECONDS, REQUEST_SECONDS = 10, 60
PAUSES = (0.1, 0.4, 1.6, 6.4)  # seconds, before each further try
_URI = re.compile(r"(s3|gs)://([^/]*)/?(.*)", re.S)
_CLIENTS_FAILURE = re.compile(r"AWS Error (\w+)|google::cloud::Status\((\w+)")
_BUSY = re.compile(r"INTERNAL_FAILURE|SLOW_DOWN|SERVICE_UNAVAILABLE|THROTTLING|status (429|5\d\d)")
_MISSING_BUCKET = "there is no such bucket. Check its name."
_DENIED = (
    "the request was denied. Check the credentials, that they have not expired, and their rights."
)
_UNREACHABLE = "the connection failed. Check the network and any AWS_ENDPOINT_URL, and run again."
_USERS_FAULTS = {
    "NO_SUCH_BUCKET": _MISSING_BUCKET,
    "ExpiredToken|TokenRefreshRequired|InvalidToken|INVALID_CLIENT_TOKEN": (
        "the session token has expired, or is not valid. Renew the credentials, and run again."
    ),
    "REQUEST_TIME_TOO_SKEWED": "this machine's clock is too far from the storage's. Set it.",
    "ACCESS_DENIED|ACCESS_KEY|SIGNATURE|PERMISSION_DENIED|UNAUTHENTICATED|status 40[13]": _DENIED,
    "HTTP status 301|PermanentRedirect": "the bucket is in another region. Set AWS_REGION to it.",
    # The answer to a HEAD has no text.
    r"(?s)status 400(?!.*ExceptionName)": (
        "the request was refused, as it is when a session token has expired. Renew the "
        "credentials, check AWS_REGION, and run again."
    ),
}

T = TypeVar("T")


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
        closer = re.search(r"ExceptionName: (\w+)", said) or re.search(r"(HTTP status \d+)", said)
        code = closer[1] if closer else failure[1] or failure[2]
        raise StreamsortError(f"{uri}: the storage answered {code}. Run again later.") from None


def retried(request: Callable[..., T], *arguments: object) -> T:
    """The answer to a request, which is made again while the storage is busy."""
    for pause in PAUSES:
        try:
            return request(*arguments)
        except OSError as error:
            if not _BUSY.search(str(error)):
                raise
        time.sleep(pause)
    return request(*arguments)


def object_file(uri: str) -> RangeFile:
    """An object to read, within `reaching`.

    pyarrow's own file receives an error's text where the range should go. If the range is the
    shorter of the two, it neither learns what went wrong nor tries again.
    """
    system, path = locate(uri)
    try:
        source = retried(system.open_input_file, path)
    except FileNotFoundError:
        raise InputError(f"{uri}: this object is gone. Run again when all are there.") from None

    def fetch(start: int, end: int) -> bytes:
        try:
            return source.read_at(end - start, start)
        except OSError as error:
            if "Failed to flush" in str(error):
                kind_of(uri)  # which raises the true fault, if it lasts
            raise

    # An object's time is only in whole seconds, so its tag is needed too.
    facts, size = source.metadata(), source.size()
    marks = [facts.get(key) for key in ("ETag", "Last-Modified", "generation", "crc32c")]
    return RangeFile(partial(retried, fetch), size, f"{uri} {size} {marks}")


@contextmanager
def opened(uri: str) -> Iterator[pa.NativeFile]:
    with reaching(uri), pa.PythonFile(object_file(uri), "r") as source:
        yield source


def open_for_reading(uri: str) -> pa.NativeFile:
    """An object for a reader that may last as long as the program.

    pyarrow reads text ahead in a thread of its own, which hangs the program if it calls Python
    as that ends. So only columnar formats get our own file.
    """
    with reaching(uri):
        file = object_file(uri)
        if file.size <= Sizes.current().request_bytes:
            copy = pa.BufferOutputStream()
            copy.write(file.read())
            return pa.BufferReader(copy.getvalue())
        if file.read(6).startswith((b"PAR1", b"ARROW1")):
            file.seek(0)
            return pa.PythonFile(file, "r")
        system, path = locate(uri)
        return system.open_input_file(path)


def kind_of(uri: str) -> str | None:
    """`file`, `folder` or nothing."""
    system, path = locate(uri)
    with reaching(uri):
        found = retried(system.get_file_info, path)
    return {"File": "file", "Directory": "folder"}.get(found.type.name)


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
        found = retried(system.get_file_info, fs.FileSelector(path, True, recursive))
    return {f"{scheme}://{entry.path}": entry.is_file for entry in found}
