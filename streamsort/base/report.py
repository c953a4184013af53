"""What a run found, and what it used."""

import json
import os
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from streamsort.base.errors import InputError

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Report:
    """What a run found and used. docs/stored.md describes each field.

    A figure that an algorithm does not have is None.

    >>> import streamsort
    >>> report = streamsort.connected_components([(1, 2), (2, 3), (7, 8)]).report
    >>> report.vertices, report.components, report.largest
    (5, 2, 3)
    """

    format_version: int = FORMAT_VERSION
    version: str | None = None
    command: str | None = None
    started: str | None = None
    algorithm: str
    method: str
    vertices: int
    edges: int
    components: int
    largest: int
    size_histogram: list[dict[str, int]]
    edges_below_threshold: int = 0
    null_rows: int = 0
    records: int | None = None
    keys: list[dict[str, Any]] = field(default_factory=list)
    similar: dict[str, Any] | None = None
    splits: dict[str, int] | None = None
    records_unlabelled: int | None = None
    thresholds: list[dict[str, Any]] = field(default_factory=list)
    hubs: dict[str, Any] | None = None
    rules: dict[str, Any] | None = None
    largest_components: list[dict[str, Any]] | None = None
    bridges: dict[str, Any] | None = None
    chain: dict[str, Any] | None = None
    scores: list[dict[str, Any]] | None = None
    truth: dict[str, Any] | None = None
    changes: dict[str, int] | None = None
    last_entity: int | None = None
    inputs: list[dict[str, str]]
    id_type: str
    id_spaces: list[str] = field(default_factory=list)
    output: str | None
    rows_written: int
    steps: int | None
    streaming_passes: int | None = None
    sorting_passes: int | None = None
    records_sorted: int | None = None
    other_passes: dict[str, dict[str, int]] = field(default_factory=dict)
    longest_stream: int | None = None
    state_bits: int | None = None
    rounds: int | None = None
    records_shuffled: int | None = None
    memory: dict[str, int] = field(default_factory=dict)
    peak_memory_bytes: int | None = None
    peak_disk_bytes: int | None = None
    seconds: float
    sort_seconds: float | None = None
    budget: dict[str, int | None]
    per_step: list[dict[str, float]] | None
    resumed: bool = False
    warnings: list[str] = field(default_factory=list)

    def to_json(self) -> str:
        return json.dumps(asdict(self), indent=2) + "\n"

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Report":
        """Read a report that this release or an earlier one wrote."""
        try:
            stored = json.loads(Path(path).read_bytes())
            if stored["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{path}: a newer streamsort wrote this report. Upgrade to read it."
                )
            return cls(**{f.name: stored[f.name] for f in fields(cls) if f.name in stored})
        except (OSError, ValueError, LookupError, TypeError) as error:
            raise InputError(f"{path}: not a readable report ({error}). Check the path.") from error
