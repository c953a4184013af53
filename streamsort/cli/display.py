"""Progress on standard error: one line that moves on a terminal, and else a line now and then."""

import shutil
import sys
import threading
import time
from typing import Self

from streamsort.base.printing import printable
from streamsort.base.progress import Progress

TERMINAL_SECONDS, PIPED_SECONDS = 0.1, 30.0
BAR_WIDTH = 20


class Display(Progress):
    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._moving = sys.stderr.isatty() and not quiet
        self._activity, self._done, self._passes = "", 0, 0
        self._total: int | None = None
        self._began = self._pass_began = time.perf_counter()
        self._lock = threading.RLock()
        self._stopped = threading.Event()
        self._ticker = threading.Thread(target=self._tick, daemon=True)

    def __enter__(self) -> Self:
        if not self._quiet:
            self._ticker.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopped.set()
        if not self._quiet:
            self._ticker.join()
        if self._moving:
            self._write("")

    def start(self, activity: str, total: int | None) -> None:
        with self._lock:
            self._activity, self._total, self._done = printable(activity), total, 0
            self._passes, self._pass_began = self._passes + 1, time.perf_counter()

    def advance(self, records: int) -> None:
        with self._lock:
            self._done += records

    def note(self, message: str) -> None:
        if not self._quiet:
            self._write(printable(message) + "\n")

    def warn(self, message: str) -> None:
        self._write(f"warning: {printable(message)}\n")

    def _tick(self) -> None:
        while not self._stopped.wait(TERMINAL_SECONDS if self._moving else PIPED_SECONDS):
            if self._activity:
                width = shutil.get_terminal_size().columns - 1
                self._write(self._status()[:width] if self._moving else self._status() + "\n")

    def _status(self) -> str:
        now = time.perf_counter()
        rate = self._done / max(now - self._pass_began, 1e-6)
        amount = f"{self._done:,} records"
        if self._moving and self._total:
            share = min(1.0, self._done / self._total)
            amount = f"[{'#' * int(share * BAR_WIDTH):-<{BAR_WIDTH}}] {share:4.0%}"
        speed = f"{rate / 1e6:.1f}M/s" if rate >= 1e5 else f"{rate:,.0f}/s"
        minutes, seconds = divmod(int(now - self._began), 60)
        status = f"{minutes}:{seconds:02} pass {self._passes}, {self._activity}"
        return f"{status}: {amount}, {speed}" if self._done or self._total else status

    def _write(self, text: str) -> None:
        with self._lock:
            try:
                sys.stderr.write(("\r\x1b[K" if self._moving else "") + text)
                sys.stderr.flush()
            except OSError:  # standard error was closed, and the run can go on without it
                self._quiet = True
