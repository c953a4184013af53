"""Times each contender on ever larger graphs under one memory cap, until it fails, and plots that.

Results go to scripts/results/growth.json, and the picture to docs/growth.png.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path
from typing import Any

from measure import ORACLE, PEERS, RESULTS, SCRIPTS, STREAMSORT, measure, record, require
from results import results
from scale import in_group, memory_cap

CAP, LIMIT = 10**9, 120  # bytes, and seconds for one run
POWERS = range(20, 27)
_OURS = [*STREAMSORT, "cc", "edges.parquet", "-o", "out.parquet", "--memory", "512MB"]
CONTENDERS = {
    "streamsort, fast": [*_OURS, "--algorithm", "fast"],
    **{
        title: [*PEERS, title.lower(), "edges.parquet", "out.parquet"]
        for title in ("SciPy", "fastdsu", "NetworKit", "Splink")
    },
}


def run(folder: Path) -> dict[str, list[dict[str, Any]]]:
    runs: dict[str, list[dict[str, Any]]] = {name: [] for name in CONTENDERS}
    for edges in (2**power for power in POWERS):
        generate = f"generate random --vertices {edges} -o edges.parquet"
        require([*STREAMSORT, *generate.split()], cwd=folder)
        require([*ORACLE, "label", "edges.parquet", "right.parquet"], cwd=folder)
        for name, own in runs.items():
            if not (own and own[-1]["failure"]):
                own.append({"edges": edges, **capped(CONTENDERS[name], folder)})
                print(name, own[-1], file=sys.stderr)
    return runs


def capped(command: list[str], folder: Path) -> dict[str, Any]:
    os.sync()
    with memory_cap(CAP) as group:
        if group is None:
            sys.exit("This needs a cgroup of its own for the cap. Run it where it may make one.")
        result = measure(in_group(group, command), LIMIT, cwd=folder)
    failure = result.failure
    if failure is None:
        require([*ORACLE, "compare", "out.parquet", "right.parquet"], cwd=folder)
    elif failure == "status 9" or "memory" in failure.lower():  # 9 is the kernel's kill
        failure = "out of memory"
    return {"seconds": result.seconds, "peak_bytes": result.peak_memory_bytes, "failure": failure}


def plot(runs: dict[str, list[dict[str, Any]]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure((8, 4.5), layout="constrained")
    axes = figure.subplots()
    for name, own in runs.items():
        done = [(run["edges"] / 1e6, run["seconds"]) for run in own if not run["failure"]]
        (line,) = axes.loglog(*zip(*done, strict=True), marker="o", markersize=4, label=name)
        if failure := own[-1]["failure"]:
            place, colour = (own[-1]["edges"] / 1e6, done[-1][1]), line.get_color()
            axes.plot(*zip(done[-1], place, strict=True), ":x", markevery=[1], color=colour)
            line.set_label(f"{name}: {failure}")
    axes.set(xlabel="millions of random edges, over as many ids", ylabel="seconds", ylim=(0.5, 300))
    axes.set_title(f"Time against size, in {CAP / 1e9:.0f} GB of memory")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.25)
    axes.legend(frameon=False, loc="upper left")
    figure.savefig(SCRIPTS.parent / "docs" / "growth.png", dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot-only", action="store_true", help="from the stored results")
    if not parser.parse_args().plot_only:
        with tempfile.TemporaryDirectory(prefix="streamsort-growth-") as folder:
            record(RESULTS / "growth.json", "random", {"runs": run(Path(folder))})
    plot(results("growth")["random"]["runs"])


if __name__ == "__main__":
    main()
