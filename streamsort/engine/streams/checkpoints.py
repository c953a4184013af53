"""What a run needs to go on after it was stopped.

A checkpoint is renamed into place at once, which is enough to survive a kill. Another thread then
forces it to disk, and only then deletes the previous one, so that a power cut leaves one of them.
That is spared in a run's first seconds, when it costs more than it could save: what a power cut
has damaged fails its checksum, and the run starts afresh.
"""

import json
import os
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import xxhash

from streamsort.base.errors import InputError, StreamDamaged
from streamsort.base.progress import Progress, Warn
from streamsort.engine.resources.meter import Meter, Usage
from streamsort.engine.streams.folder import WorkFolder
from streamsort.engine.streams.mounts import sync
from streamsort.engine.streams.store import StreamStore
from streamsort.engine.streams.stream import Stream, reopened

# Earlier ones open as they are: in 1 no dictionary of ids was coded, and in 2 no stream narrowed.
FORMAT_VERSION = 3
UNSYNCED_SECONDS = 20
LATEST, PREVIOUS, NEXT = "checkpoint.json", "checkpoint.previous.json", "checkpoint.next.json"


@dataclass(frozen=True)
class Saved:
    """One layer's part of a checkpoint: its streams, and anything that JSON can hold."""

    streams: dict[str, Stream]
    values: dict[str, Any]


class Checkpoints:
    def __init__(self, folder: WorkFolder, store: StreamStore, meter: Meter, warn: Warn) -> None:
        self.parts: dict[str, Saved] = {}
        self.resumed = False
        self._folder = folder
        self._store = store
        self._meter = meter
        self._warn = warn
        self._fingerprint: str | None = None
        self._newer = False  # a later release wrote the folder, so we cannot tell what it needs
        self._held: set[Stream] = set()
        self._synced: set[Stream] = set()
        self._staged: dict[str, Saved | None] = {}
        self._disk = ThreadPoolExecutor(1)
        self._syncing: Future[None] | None = None

    def open(self, fingerprint: str, resume: bool, progress: Progress) -> None:
        """Take up the folder's checkpoint if it is whole and of this job. Else start afresh."""
        self._fingerprint = fingerprint
        problems = []
        for name in (LATEST, PREVIOUS):
            file = self._folder.path / name
            if resume and not self.resumed and file.exists():
                try:
                    progress.note(f"Resuming from {self._load(file)}.")
                    file.replace(self._folder.path / LATEST)
                except StreamDamaged as problem:
                    problems.append(problem)
        if problems and not self.resumed:
            progress.note(f"Starting afresh: {problems[0]}.")
        self.sweep()

    def sweep(self) -> None:
        """Delete every stream that the checkpoint does not hold."""
        self.wait()
        spools = [file for file in self._folder.path.glob("spool-*") if file in self._folder.issued]
        self._folder.clear(keep=[*self._names(), *(file.name for file in spools)])
        kept = sum(f.stat().st_size for f in (*spools, *(s.path for s in self._held if s.records)))
        self._meter.count_disk(kept - self._meter.stored_bytes)

    def stage(self, changes: Mapping[str, Saved | None]) -> None:
        """Changes for the next `save` to make beside its own."""
        self._staged.update(changes)

    def save(self, description: str, changes: Mapping[str, Saved | None]) -> None:
        """Set or, with None, drop parts. Streams that no part needs any more are deleted."""
        self.wait()
        before, changes, self._staged = self._held, {**self._staged, **changes}, {}
        self.parts = {name: part for name, part in {**self.parts, **changes}.items() if part}
        self._hold()
        if self._fingerprint is None:
            self._delete(before - self._held)
            return
        self._meter.sample()
        self._write(description)
        unsynced = None
        if self.resumed or self._meter.usage.seconds >= UNSYNCED_SECONDS:
            unsynced, self._synced = self._held - self._synced, self._held
        self._syncing = self._disk.submit(self._sync_then_delete, unsynced, before - self._held)

    def wait(self) -> None:
        syncing, self._syncing = self._syncing, None
        if syncing:
            syncing.result()

    def close(self) -> list[str]:
        """Finish writing, and name the files that a later run would go on from."""
        self._disk.shutdown()
        if self._newer:
            return os.listdir(self._folder.path)
        names = []
        for name in (LATEST, PREVIOUS):
            try:
                parts = json.loads((self._folder.path / name).read_bytes())["body"]["parts"]
                names += [name, *(s["path"] for p in parts.values() for s in p["streams"].values())]
            except (OSError, ValueError, LookupError, TypeError, AttributeError):
                continue
        return names

    def _hold(self) -> None:
        self._held = {stream for part in self.parts.values() for stream in part.streams.values()}
        self._store.pinned = {stream.path for stream in self._held}

    def _names(self) -> list[str]:
        return [LATEST, *(stream.path.name for stream in self._held)] if self.parts else []

    def _write(self, description: str) -> None:
        body = {
            "fingerprint": self._fingerprint,
            "description": description,
            "usage": asdict(self._meter.usage),
            "parts": {name: _stored(part) for name, part in self.parts.items()},
        }
        body = json.loads(json.dumps(body, default=lambda path: path.name))
        folder = self._folder.path
        whole = {"format_version": FORMAT_VERSION, "checksum": _checksum(body), "body": body}
        (folder / NEXT).write_text(json.dumps(whole, indent=1))
        if (folder / LATEST).exists():
            (folder / LATEST).replace(folder / PREVIOUS)
        (folder / NEXT).replace(folder / LATEST)

    def _load(self, file: Path) -> str:
        try:
            whole = json.loads(file.read_bytes())
            if whole["format_version"] > FORMAT_VERSION:
                self._newer = True
                raise InputError(
                    f"{file}: a newer streamsort wrote this checkpoint. "
                    "Go on with that version, or start over with --no-resume."
                )
            body = whole["body"]
            intact = whole["checksum"] == _checksum(body)
        except (ValueError, LookupError, TypeError):
            intact = False
        if not intact:
            raise StreamDamaged(f"{file} is damaged")
        if body["fingerprint"] != self._fingerprint:
            raise StreamDamaged("the input or the options have changed since the checkpoint")
        parts = {
            name: Saved(
                {
                    role: reopened(Stream(**{**stream, "path": file.parent / stream["path"]}))
                    for role, stream in part["streams"].items()
                },
                part["values"],
            )
            for name, part in body["parts"].items()
        }
        self.parts, self.resumed = parts, True
        self._hold()
        self._meter.usage = Usage(**body["usage"])
        return body["description"]

    def _sync_then_delete(self, added: set[Stream] | None, dropped: set[Stream]) -> None:
        folder = self._folder.path
        if added is not None:
            for path in (*(s.path for s in added if s.records), folder / LATEST, folder):
                sync(path, self._warn)
        (folder / PREVIOUS).unlink(missing_ok=True)
        self._delete(dropped)

    def _delete(self, streams: set[Stream]) -> None:
        for stream in streams:
            self._store.delete(stream.path)


def _stored(part: Saved) -> dict[str, Any]:
    """All else that a stream knows can be found again from its file."""
    names = ("path", "records", "size", "checksum", "widest")
    streams = {role: {n: getattr(s, n) for n in names} for role, s in part.streams.items()}
    return {"streams": streams, "values": part.values}


def _checksum(body: object) -> str:
    return xxhash.xxh3_64_hexdigest(json.dumps(body, sort_keys=True).encode())
