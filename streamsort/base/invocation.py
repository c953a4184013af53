"""What started the run that is under way, for its report."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime

VERSION = "0.2.0"

_facts: ContextVar[dict[str, str] | None] = ContextVar("invocation", default=None)


@contextmanager
def invoked_as(command: str) -> Iterator[None]:
    """The outermost counts, which is the command line if there is one."""
    started = datetime.now(UTC).isoformat(timespec="seconds")
    token = _facts.set(_facts.get() or {"command": command, "started": started})
    try:
        yield
    finally:
        _facts.reset(token)


def invocation() -> dict[str, str]:
    """The report's `version`, `command` and `started`."""
    return {"version": VERSION, **(_facts.get() or {})}
