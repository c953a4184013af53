"""Timing a whole process. Imports nothing large: a child's peak memory counts its parent's."""

import json
import os
import platform
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

SCRIPTS = Path(__file__).resolve().parent
RESULTS = SCRIPTS / "results"
STREAMSORT = [sys.executable, "-m", "streamsort"]
PEERS = [sys.executable, str(SCRIPTS / "peers.py")]
SAMPLES = [sys.executable, str(SCRIPTS / "samples.py")]
ORACLE = [sys.executable, str(SCRIPTS / "oracle.py")]
CLUSTER_ORACLE = [sys.executable, str(SCRIPTS / "cluster_oracle.py")]
EXPLAINING_ORACLE = [sys.executable, str(SCRIPTS / "explaining_oracle.py")]
CORPORA = [sys.executable, str(SCRIPTS / "corpora.py")]
TEXT_PEERS = [sys.executable, str(SCRIPTS / "text_peers.py")]
RECORD_ORACLE = [sys.executable, str(SCRIPTS / "record_oracle.py")]
RULE_ORACLE = [sys.executable, str(SCRIPTS / "rule_oracle.py")]

os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each run would compile its libraries anew


@dataclass(frozen=True)
class Measured:
    seconds: float
    peak_memory_bytes: int
    failure: str | None


def measure(command: Sequence[object], limit: float = 7200, **options: Any) -> Measured:
    with tempfile.TemporaryFile() as said:
        began = time.perf_counter()
        child = subprocess.Popen(
            list(map(str, command)), stdout=said, stderr=said, process_group=0, **options
        )
        timer = threading.Timer(limit, os.killpg, [child.pid, signal.SIGKILL])
        timer.start()
        try:
            _, status, usage = os.wait4(child.pid, 0)
        except KeyboardInterrupt:
            os.killpg(child.pid, signal.SIGKILL)
            raise
        finally:
            timer.cancel()
        seconds, child.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
        said.seek(0)
        lines = said.read().decode(errors="replace").strip().splitlines() or [f"status {status}"]
    cause = next((line for line in reversed(lines) if "Error" in line), lines[-1])
    failure = f"not done in {limit:.0f} s" if seconds >= limit else cause[:200] if status else None
    return Measured(seconds, usage.ru_maxrss * 1024, failure)


def require(command: Sequence[object], **options: Any) -> Measured:
    result = measure(command, **options)
    if result.failure:
        sys.exit(f"{' '.join(map(str, command))}: {result.failure}")
    return result


def machine() -> dict[str, Any]:
    names = [
        line for line in Path("/proc/cpuinfo").read_text().splitlines() if "model name" in line
    ]
    described: dict[str, Any] = {
        "processor": names[0].split(": ")[1] if names else platform.machine(),
        "cores": os.cpu_count(),
        "memory_bytes": os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"),
        "python": platform.python_version(),
    }
    for package in ("duckdb", "pyarrow", "scipy", "networkit", "splink", "pyspark"):
        try:
            described[package] = version(package)
        except PackageNotFoundError:
            continue
    return described


def record(file: Path, name: str, result: dict[str, Any]) -> None:
    """Replace one entry of a file of results."""
    results = json.loads(file.read_text()) if file.exists() else {}
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(
        json.dumps({**results, name: {**result, "machine": machine()}}, indent=1) + "\n"
    )
