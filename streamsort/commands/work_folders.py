"""Which folder a command works in."""

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path

import xxhash

from streamsort.base.errors import InputError
from streamsort.commands.outputs import Output
from streamsort.engine import Engine
from streamsort.engine.streams.folder import SUFFIX, FolderInUse, private_folder
from streamsort.options import PathName, RunOptions
from streamsort.storage.objects import is_object
from streamsort.storage.sources import Source


def check_work_dir(run: RunOptions) -> None:
    if is_object(run.work_dir):
        raise InputError("--work-dir must be on this machine. Name a local folder.")


def start_engine(folder: PathName, run: RunOptions) -> Engine:
    return Engine(folder, memory=run.memory, threads=run.threads, progress=run.progress)


def engine_for(
    output: Output, inputs: Sequence[Source], run: RunOptions, may_resume: bool
) -> tuple[Engine, bool]:
    """The engine, and whether the same command would find its folder again.

    An output file has a locked folder, which keeps out a second writer. Runs that write to streams
    may be parts of one pipeline, and never keep each other out.
    """
    is_stream = output.destination.is_stream
    folder = run.work_dir or _recurring(output, inputs)
    if run.work_dir and not may_resume:
        folder = Path(run.work_dir, _named_after(str(output.path or output.name)))
    if folder is not None and (may_resume or not is_stream):
        try:
            return start_engine(folder, run), True
        except FolderInUse:
            if not is_stream:
                raise
    parent = run.work_dir or (tempfile.gettempdir() if output.temporary_folder else ".")
    return start_engine(private_folder(parent), run), False


def _recurring(output: Output, inputs: Sequence[Source]) -> Path | None:
    """A folder that the same command finds again. None if nothing tells it from another."""
    if output.name is None:
        return None
    if is_object(output.name):
        return _named_after(output.destination.name)
    if path := output.path:
        is_short = len(os.fsencode(path.name)) < 200
        return path.parent / (f"{path.name}.{SUFFIX}" if is_short else _named_after(path.name))
    names = [source.name for source in inputs if source.is_stored]
    return _named_after(repr(names)) if len(names) == len(inputs) else None


def _named_after(text: str) -> Path:
    return Path(f"{xxhash.xxh32_hexdigest(os.fsencode(text))}.{SUFFIX}")
