"""Running trials one after another, into a table that is whole after each."""

import json
import signal
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pyarrow as pa

from streamsort.base.errors import InputError, StreamsortError
from streamsort.base.progress import Progress
from streamsort.lab.plans import Trial
from streamsort.lab.trial import Settings
from streamsort.storage.destination import Destination
from streamsort.tables.writing.output_format import Format

Row = dict[str, Any]
_TEXTS = ("graph", "family", "algorithm", "status")
_COUNTS = (
    "seed vertices edges components steps paper_steps step_budget streaming_passes sorting_passes "
    "records_sorted longest_stream state_bits peak_memory_bytes peak_disk_bytes"
).split()
SCHEMA = pa.schema(
    [(name, pa.string()) for name in _TEXTS]
    + [(name, pa.int64()) for name in _COUNTS]
    + [("seconds", pa.float64()), ("stream_lengths", pa.string()), ("note", pa.string())]
)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def run_experiment(
    trials: Sequence[Trial],
    settings: Settings,
    output: Destination,
    reuse: bool,
    progress: Progress,
) -> list[Row]:
    """With `reuse`, the finished rows that `output` holds are kept, and the others are run."""
    kind = Format.of(output.name)
    earlier = _read(output, kind) if reuse and output.path.exists() else []
    written = output.path.stat().st_mtime_ns if earlier else 0
    rows = {_key(row): row for row in earlier}
    for number, trial in enumerate(trials, start=1):
        row = _head(trial)
        if rows.get(_key(row), {}).get("status") == "done" and not _is_newer(trial, written):
            continue
        progress.start(f"{number} of {len(trials)}: {trial.algorithm} on {trial.graph}", None)
        rows[_key(row)] = row = {**dict.fromkeys(SCHEMA.names), **row, **_measure(trial, settings)}
        progress.advance(row["edges"] or 0 if row["status"] != "not run" else 0)
        if not output.is_stream:
            _write(list(rows.values()), output, kind)
    if output.is_stream:
        _write(list(rows.values()), output, kind)
    return list(rows.values())


def _is_newer(trial: Trial, written: int) -> bool:
    """Whether its file has changed since the table was `written`."""
    path = Path(trial.file or "")
    return path.is_file() and path.stat().st_mtime_ns > written


def _head(trial: Trial) -> Row:
    # A file's name must not become a spreadsheet's formula.
    names = trial.graph, trial.family
    graph, family = (f"./{name}" if name.startswith(_FORMULA_STARTS) else name for name in names)
    row: Row = {"graph": graph, "family": family, "algorithm": trial.algorithm, "seed": trial.seed}
    return row | {"paper_steps": trial.paper_steps if trial.algorithm in ("pram", "erew") else None}


def _key(row: Row) -> tuple[Any, ...]:
    return row["graph"], row["algorithm"], row["seed"]


def _measure(trial: Trial, settings: Settings) -> Row:
    if trial.file is None and not trial.generate:
        return {"status": "not run", "note": "it needs a download"}
    command = [sys.executable, "-P", "-m", "streamsort.lab.trial"]
    # In its own process group, the child gets Ctrl-C only once, from us, and can clean up.
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
    ) as child:
        try:
            said = child.communicate(json.dumps([asdict(trial), asdict(settings)]).encode())[0]
        except KeyboardInterrupt:
            child.send_signal(signal.SIGINT)
            child.wait()
            raise
    if child.returncode:
        return {"status": "not run", "note": f"its process ended with status {child.returncode}"}
    answer = json.loads(said)
    if error := answer.get("error"):
        raise (InputError if error["is_input"] else StreamsortError)(error["message"])
    row: Row = answer["row"]
    row["stream_lengths"] = " ".join(map(str, row.get("stream_lengths", []))) or None
    if trial.paper_vertices and row.get("vertices") not in (None, trial.paper_vertices):
        row["note"] = f"the paper's graph has {trial.paper_vertices} vertices"
    return row


def _write(rows: list[Row], output: Destination, kind: Format) -> None:
    with output.open() as file:
        kind.write(file, SCHEMA, [pa.RecordBatch.from_pylist(rows, SCHEMA)])


def _read(output: Destination, kind: Format) -> list[Row]:
    try:
        table = kind.read(output.path, SCHEMA).read_all()
        rows = table.select(SCHEMA.names).cast(SCHEMA).to_pylist()
    except (OSError, KeyError, pa.ArrowException) as error:
        raise InputError(
            f"{output.name}: not an experiment's table ({error}). Drop --reuse."
        ) from None
    return [{name: None if value == "" else value for name, value in row.items()} for row in rows]
