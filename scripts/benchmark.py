"""Times each contender as a whole process on seeded inputs, and checks what it wrote.

Results go to scripts/results/benchmark.json; scripts/tables.py puts them in the docs.
"""

import argparse
import json
import os
import shutil
import statistics
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from measure import (
    CLUSTER_ORACLE,
    CORPORA,
    EXPLAINING_ORACLE,
    ORACLE,
    PEERS,
    RECORD_ORACLE,
    RESULTS,
    RULE_ORACLE,
    SAMPLES,
    STREAMSORT,
    TEXT_PEERS,
    Measured,
    measure,
    record,
    require,
)
from workloads import HERE, OUTPUT, REPORT, WORKLOADS, Workload

PROGRAMS = {
    "streamsort": STREAMSORT,
    "peer": PEERS,
    "oracle": ORACLE,
    "check": CLUSTER_ORACLE,
    "records": RECORD_ORACLE,
    "rules": RULE_ORACLE,
    "explained": EXPLAINING_ORACLE,
    "corpus": CORPORA,
    "text-peer": TEXT_PEERS,
    "sample": SAMPLES,
}
REPORTED = (
    "method",
    "edges",
    "steps",
    "rounds",
    "records_sorted",
    "peak_disk_bytes",
    "sort_seconds",
    "per_step",
)


def run(workload: Workload, folder: Path, earlier: Path | None) -> dict[str, Any]:
    """With an `earlier` checkout, our contenders run in that too, and the changes are printed."""
    as_earlier = {**os.environ, "PYTHONPATH": str(earlier.resolve())} if earlier else None
    for line in workload.setup:  # both can read the earlier one's files
        require(_command(line), cwd=folder, env=as_earlier)
    runs: dict[str, list[Measured]] = defaultdict(list)
    earlier_runs: dict[str, list[Measured]] = defaultdict(list)
    reports: dict[str, dict[str, Any]] = {}
    for name, is_earlier in _turns(workload, compares=bool(earlier)):
        line, check = workload.contenders[name]
        os.sync()  # so that none pays for what another left unwritten
        command = _command(line.replace(HERE, folder.as_uri()))
        env = as_earlier if is_earlier else None
        result = measure(command, workload.limit, cwd=folder, env=env)
        shown = f"{name}, earlier" if is_earlier else name
        print(f"  {shown}: {result.seconds:.2f} s {result.failure or ''}", file=sys.stderr)
        if not (result.failure or is_earlier or runs[name]):
            if check:
                require(_command(check), cwd=folder)
            reports[name] = _reported(folder, result) if REPORT in line else {}
        (earlier_runs if is_earlier else runs)[name].append(result)
        _remove_output(folder)
    for name, before in earlier_runs.items():
        print(f"  {name}: {_change(before, runs[name])}", flush=True)
    contenders = {
        name: {
            "seconds": statistics.median(result.seconds for result in results),
            "each_run": [round(result.seconds, 3) for result in results],
            "peak_memory_bytes": max(result.peak_memory_bytes for result in results),
            "failure": next((result.failure for result in results if result.failure), None),
            **reports.get(name, {}),
        }
        for name, results in runs.items()
    }
    return {"input": workload.description, "contenders": contenders}


def _turns(workload: Workload, compares: bool) -> Iterator[tuple[str, bool]]:
    """Each run's contender, and whether it is the earlier checkout's.

    They take turns, so that a slow minute falls on all alike. The two checkouts also take turns
    at going first, which is even if the repeats are.
    """
    for repeat in range(workload.repeats):
        for name, (line, _) in workload.contenders.items():
            sides = [False, True] if compares and line.startswith("streamsort ") else [False]
            yield from ((name, side) for side in (sides[::-1] if repeat % 2 else sides))


def _reported(folder: Path, result: Measured) -> dict[str, Any]:
    facts = json.loads((folder / REPORT).read_text())
    share = (facts["sort_seconds"] or 0) / result.seconds
    return {key: facts[key] for key in REPORTED} | {"sort_share": share}


def _change(*sides: list[Measured]) -> str:
    before, after = (statistics.median(run.seconds for run in side) for side in sides)
    peaks = " to ".join(f"{max(run.peak_memory_bytes for run in side) / 1e6:.0f}" for side in sides)
    failures = " to ".join(str(sum(bool(run.failure) for run in side)) for side in sides)
    change = f"{before:.2f} to {after:.2f} s ({after / before - 1:+.0%})"
    return f"{change}, {peaks} MB, {failures} failed"


def _remove_output(folder: Path) -> None:
    output = folder / OUTPUT
    shutil.rmtree(f"{output}.streamsort-work", ignore_errors=True)  # or the next run would resume
    shutil.rmtree(output) if output.is_dir() else output.unlink(missing_ok=True)


def _command(line: str) -> list[str]:
    program, *arguments = line.split()
    return [*PROGRAMS[program], *arguments]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", help=f"of {', '.join(WORKLOADS)}; by default all")
    parser.add_argument("--results", type=Path, default=RESULTS / "benchmark.json")
    parser.add_argument("--repeats", type=int, help="by default, each workload's own")
    parser.add_argument("--against", type=Path, help="also compare with this built checkout")
    arguments = parser.parse_args()
    if unknown := set(arguments.workloads) - set(WORKLOADS):
        parser.error(f"unknown workload {unknown.pop()}")
    for name in arguments.workloads or WORKLOADS:
        print(name, file=sys.stderr)
        workload = replace(WORKLOADS[name], repeats=arguments.repeats or WORKLOADS[name].repeats)
        with tempfile.TemporaryDirectory(prefix="streamsort-benchmark-") as folder:
            record(arguments.results, name, run(workload, Path(folder), arguments.against))


if __name__ == "__main__":
    main()
