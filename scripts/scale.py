"""Runs large graphs under a memory cap set by the kernel, and verifies the labels.

Results go to scripts/results/scale.json; scripts/tables.py puts them in the docs.
"""

import argparse
import json
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from measure import ORACLE, RESULTS, STREAMSORT, record, require

MB = 10**6
_BOTH = {"streamsort": 512 * MB, "fast": 512 * MB}
# For each graph: the arguments of `streamsort generate`, and the algorithms with their memory.
RUNS = {
    "20": ("rmat --scale 20", _BOTH),
    "22": ("rmat --scale 22", _BOTH),
    "24": ("rmat --scale 24", _BOTH),
    "27": ("rmat --scale 27", {"fast": 1000 * MB}),
    "swell": ("swell --vertices 1000000", {"streamsort": 512 * MB}),
    "uuids": ("random --vertices 41943040 --edges 100000000 --ids text", {"fast": 1000 * MB}),
}
REPORTED = ("vertices", "edges", "method", "steps", "records_sorted", "peak_disk_bytes")


@contextmanager
def memory_cap(size: int) -> Iterator[Path | None]:
    """A new cgroup below this process's own, or None where none can be made."""
    for line in Path("/proc/self/cgroup").read_text().splitlines():
        _, controllers, own = line.split(":", 2)
        if controllers in ("memory", ""):
            group = Path("/sys/fs/cgroup", controllers, own[1:], f"streamsort-{os.getpid()}")
            limit = group / ("memory.limit_in_bytes" if controllers else "memory.max")
            try:
                group.mkdir()
                with limit.open("r+") as setting:  # only a real cgroup has this file
                    setting.write(str(size))
            except OSError:
                with suppress(OSError):
                    group.rmdir()
                continue
            try:
                yield group
            finally:
                group.rmdir()
            return
    yield None


def in_group(group: Path, command: Sequence[object]) -> list[object]:
    return ["sh", "-c", 'echo $$ > "$0/cgroup.procs" && exec "$@"', group, *command]


def run(edges: Path, labels: Path, algorithm: str, memory: int) -> dict[str, Any]:
    report = labels.with_suffix(".json")
    command: list[object] = [*STREAMSORT, "cc", edges, "-o", labels, "--report", report]
    command += ["--algorithm", algorithm, "--memory", memory, "--no-resume"]
    with memory_cap(memory) as group:
        result = require(in_group(group, command) if group else command)
    facts = json.loads(report.read_text())
    return {
        "algorithm": algorithm,
        "memory_bytes": memory,
        "capped": group is not None,
        "seconds": result.seconds,
        "peak_memory_bytes": result.peak_memory_bytes,
        **{key: facts[key] for key in REPORTED},
    }


def check(edges: Path, labels: Path, algorithm: str) -> str:
    """By our own checker, and for fast by one that shares no code with us."""
    if algorithm != "fast":
        require([*STREAMSORT, "verify", edges, labels, "--memory", "512MB"], cwd=edges.parent)
        return "streamsort verify"
    right = edges.with_suffix(".right")
    if not right.exists():
        require([*ORACLE, "label", edges, right])
    require([*ORACLE, "compare", labels, right])
    return "SciPy"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with 30 GB free; graphs in it are used again")
    parser.add_argument("--scales", nargs="+", choices=list(RUNS), default=list(RUNS))
    parser.add_argument("--results", type=Path, default=RESULTS / "scale.json")
    arguments = parser.parse_args()
    folder = arguments.folder.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    for scale in arguments.scales:
        graph, algorithms = RUNS[scale]
        edges, labels = folder / f"graph-{scale}.parquet", folder / "labels.parquet"
        if not edges.exists():
            require([*STREAMSORT, "generate", *graph.split(), "-o", edges])
        for algorithm, memory in algorithms.items():
            result = {"graph": graph, **run(edges, labels, algorithm, memory)}
            print(f"scale {scale}, {algorithm}: {result['seconds']:.1f} s", file=sys.stderr)
            result["verified_by"] = check(edges, labels, algorithm)
            record(arguments.results, f"{algorithm}-{scale}", result)


if __name__ == "__main__":
    main()
