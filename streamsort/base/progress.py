"""What a run tells whoever watches it."""

import threading
import warnings
from collections import Counter
from collections.abc import Callable

from streamsort.base.keywords import with_keywords

MOST_ALIKE = 3

Warn = Callable[[str], None]


class Progress:
    """Shows only warnings. Subclass it to show more; a call may come from any thread.

    >>> import streamsort
    >>> class Printing(streamsort.Progress):
    ...     def start(self, activity, total):
    ...         print(activity)
    >>> _ = streamsort.link([{"a": 1}], key="a", progress=Printing())  # doctest: +ELLIPSIS
    copy the list
    ...
    write labels
    """

    def start(self, activity: str, total: int | None) -> None:
        """A pass begins, over `total` records where that is known."""

    def advance(self, records: int) -> None:
        """The current pass has taken this many more records."""

    def note(self, message: str) -> None:
        """Something worth knowing, such as that the run was resumed."""

    def warn(self, message: str) -> None:
        """Something to check, such as a guess about a file."""
        warnings.warn(with_keywords(message), stacklevel=2)


class Warnings:
    """Passes each warning on once, and keeps it for the report.

    Thousands of parts may earn the same warning. Only the first few are given, so that they
    neither fill the screen nor hide a warning of another kind.
    """

    def __init__(self, progress: Progress) -> None:
        self.given: list[str] = []
        self._progress = progress
        self._kinds: Counter[str] = Counter()
        self._lock = threading.Lock()

    def __call__(self, message: str) -> None:
        kind = message.rpartition(": ")[2]  # what follows the file and the place
        with self._lock:
            if message in self.given or self._kinds[kind] > MOST_ALIKE:
                return
            self._kinds[kind] += 1
            if self._kinds[kind] > MOST_ALIKE:
                message += " (Further warnings of this kind are left out.)"
            self.given.append(message)
        self._progress.warn(message)
