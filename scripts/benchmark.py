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


def run(workload: Workload, folder: Path) -> dict[str, Any]:
    for line in workload.setup:
        require(_command(line), cwd=folder)
    runs: dict[str, list[Measured]] = {name: [] for name in workload.contenders}
    reports: dict[str, dict[str, Any]] = {}
    for repeat in range(workload.repeats):  # in turns, so that a slow minute falls on all alike
        for name, (line, check) in workload.contenders.items():
            os.sync()  # so that none pays for what another left unwritten
            command = _command(line.replace(HERE, folder.as_uri()))
            result = measure(command, workload.limit, cwd=folder)
            runs[name].append(result)
            print(f"  {name}: {result.seconds:.2f} s {result.failure or ''}", file=sys.stderr)
            if not result.failure and not repeat:
                if check:
                    require(_command(check), cwd=folder)
                if REPORT in line:
                    facts = json.loads((folder / REPORT).read_text())
                    reports[name] = {key: facts[key] for key in REPORTED}
                    reports[name]["sort_share"] = (facts["sort_seconds"] or 0) / result.seconds
            _remove_output(folder)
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


def compare(workload: Workload, folder: Path, earlier: Path) -> None:
    """Print our own contenders' times and memory, in an `earlier` checkout and in this one."""
    sides = [{**os.environ, "PYTHONPATH": str(earlier.resolve())}, dict(os.environ)]
    for line in workload.setup:  # by the earlier one, whose files both can read
        require(_command(line), cwd=folder, env=sides[0])
    for name, (line, check) in workload.contenders.items():
        if not line.startswith("streamsort "):
            continue
        runs: list[list[Measured]] = [[], []]
        for repeat in range(workload.repeats):
            for side in (repeat % 2, 1 - repeat % 2):
                os.sync()
                command = _command(line.replace(HERE, folder.as_uri()))
                runs[side].append(result := measure(command, cwd=folder, env=sides[side]))
                if result.failure:
                    print(f"  {name}, {('before', 'after')[side]}: {result.failure}")
                elif check and side and not repeat:
                    require(_command(check), cwd=folder)
                _remove_output(folder)
        before, after = (statistics.median(run.seconds for run in side) for side in runs)
        peaks = " to ".join(f"{max(r.peak_memory_bytes for r in side) / 1e6:.0f}" for side in runs)
        print(f"  {name}: {before:.2f} to {after:.2f} s ({after / before - 1:+.0%}), {peaks} MB")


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
    parser.add_argument("--against", type=Path, help="compare with this built checkout instead")
    arguments = parser.parse_args()
    if unknown := set(arguments.workloads) - set(WORKLOADS):
        parser.error(f"unknown workload {unknown.pop()}")
    for name in arguments.workloads or WORKLOADS:
        print(name, file=sys.stderr)
        workload = replace(WORKLOADS[name], repeats=arguments.repeats or WORKLOADS[name].repeats)
        with tempfile.TemporaryDirectory(prefix="streamsort-benchmark-") as folder:
            if arguments.against:
                compare(workload, Path(folder), arguments.against)
            else:
                record(arguments.results, name, run(workload, Path(folder)))


if __name__ == "__main__":
    main()
