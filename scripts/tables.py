"""Fills the docs' generated blocks: tables from docs/results, and the command reference.

A block runs from <!-- generated: NAME --> to <!-- end -->. With --check, nothing is written, and
the exit code is 1 if a block is out of date.
"""

import csv
import re
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

from measure import RESULTS
from reference import reference
from results import results, table
from spark_tables import sizing, spark, spark_budgets, spark_rounds

from streamsort.base.units import format_bytes

ROOT = RESULTS.parent.parent
_BLOCK = re.compile(r"(<!-- generated: (.+?) -->\n)(.*?)(<!-- end -->)", re.S)
_NAMES = {
    "import": "import duckdb and pyarrow",
    "read": "bare read, by pyarrow",
    "scipy": "SciPy, in memory",
    "networkit": "NetworKit, in memory",
    "splink": "Splink, DuckDB at 300 MB",
    "splink-spark": "Splink on Spark",
    "graphx-spark": "GraphX",
    "streamsort": "`streamsort` (default)",
    "polars-scipy": "Polars' categoricals, then SciPy",
    "duckdb-scipy": "DuckDB, then SciPy",
    "fastdsu": "fastdsu, in memory",
    "sort": "one sort of the labels, by DuckDB at 300 MB",
    "copy": "bare copy, by pyarrow",
    "expressions": "the expressions, by DuckDB alone",
    "splink-best-links": "Splink's single best links, in memory",
    "scipy-forest": "SciPy's spanning tree, in memory",
    "igraph": "igraph, in memory",
    "scikit-learn": "scikit-learn, in memory",
}


def machine() -> str:
    m = results("benchmark")["rmat"]["machine"]
    versions = ", ".join(f"{name} {m[name]}" for name in list(m)[3:])
    memory = f"{m['memory_bytes'] / 2**30:.0f} GiB"
    return f"{m['cores']} cores ({m['processor']}), {memory}; {versions}.\n"


def _contender(who: str) -> str:
    return _NAMES.get(who) or re.sub(r"^\w+", r"`\g<0>`", who)


def workload(name: str) -> str:
    measured = results("benchmark")[name]
    contenders = measured["contenders"]
    runs = len(next(iter(contenders.values()))["each_run"])
    has_steps = any(run.get("steps") for run in contenders.values())
    rows = [
        (
            _contender(who),
            run["failure"] or f"{run['seconds']:.2f}",
            format_bytes(run["peak_memory_bytes"]),
            *[run.get("steps") or ""] * has_steps,
        )
        for who, run in contenders.items()
    ]
    how = "one run" if runs == 1 else f"median of {runs} runs"
    title = f"{measured['input']}; {how}.\n\n"
    return title + table(("Contender", "Seconds", "Peak memory", *["Steps"] * has_steps), rows)


# Each is a workload and one of its contenders; the first's time is divided by the second's.
RATIOS = [
    ((name, slower), (name, faster))
    for name, slower, faster in (
        ("rmat", "splink", "streamsort"),
        ("random", "splink", "streamsort"),
        ("rmat", "scipy", "fast"),
        ("rmat", "splink", "fast"),
        ("rmat", "fast", "read"),
        ("random", "scipy", "fast"),
        ("random", "splink", "fast"),
        ("uuids", "polars-scipy", "fast"),
        ("uuids", "fast, default memory", "read"),
        ("customers", "polars-scipy", "fast"),
        ("sources", "polars-scipy", "fast"),
        ("hashed-24", "fastdsu", "fast"),
        ("ranked", "streamsort, hashed ids", "streamsort, plain ids"),
        ("hashed", "streamsort", "fast"),
        ("text", "splink", "fast"),
        ("rmat", "scipy", "pram"),
        ("rmat", "pram, one thread", "pram"),
        ("csv", "fast", "read"),
        ("tiny", "streamsort", "import"),
        ("people", "duckdb-scipy", "link"),
        ("defined", "link, with `--define`", "link, ready-made keys"),
        ("defined", "expressions", "link, ready-made keys"),
        ("golden", "dedupe, with `--fill`", "dedupe"),
        ("documents", "dedupe", "copy"),
        ("scored", "fast, five thresholds", "fast, one threshold"),
        ("scored-customers", "fast, five thresholds", "fast, one threshold"),
        ("days", "track", "sort"),
        ("days-x10", "track", "sort"),
        ("one-per-space", "splink-best-links", "fast"),
        ("forest", "scipy-forest", "fast"),
        ("limit", "link, all share one value", "link, none share a value"),
        ("why", "why", "fast"),
        ("why-text", "why", "fast"),
        ("why-path", "why", "fast"),
        ("bridges", "igraph", "stats, with `--bridges`"),
        ("bridges-giant", "igraph", "stats, with `--bridges`"),
        ("score", "scikit-learn", "score"),
        ("spark-graphx", "graphx-spark", "fast on Spark"),
        ("spark-rmat", "splink-spark", "fast on Spark"),
        ("spark-rmat", "splink-spark", "mapreduce"),
        ("spark-path", "splink-spark", "mapreduce"),
    )
] + [(("one-per-space-x10", "fast"), ("one-per-space", "fast"))]
RATIOS += [(("people-x10", who), ("people", who)) for who in ("link", "dedupe")]


def ratios() -> str:
    rows = []
    for pair in RATIOS:
        first, second = (results("benchmark")[name]["contenders"][who] for name, who in pair)
        names, whos = zip(*pair, strict=True)
        links = " ÷ ".join(f"[{name}](#{name})" for name in dict.fromkeys(names))
        ratio = f"{'over ' * bool(first['failure'])}{first['seconds'] / second['seconds']:.2f}"
        rows.append((links, *map(_contender, whos), second["failure"] or ratio))
    return table(("Workload", "The time of", "Divided by that of", "Ratio"), rows)


def sort_shares() -> str:
    runs = {
        name: results("benchmark")[name]["contenders"]["streamsort"] for name in ("rmat", "random")
    }
    rows = [
        (name, f"{run['records_sorted']:,}", f"{run['sort_share']:.0%}")
        for name, run in runs.items()
    ]
    return table(("Graph", "Records sorted", "Time inside DuckDB's calls"), rows)


def scale() -> str:
    rows = [
        (
            f"`{run['algorithm']}`",
            f"2^{run['edges'].bit_length() - 1}"
            if "rmat" in run["graph"]
            else f"{run['edges']:,}, between UUIDs",
            format_bytes(run["memory_bytes"]) + " (no cap)" * (not run["capped"]),
            f"{run['seconds']:.1f}",
            f"{1e9 * run['seconds'] / run['edges']:.0f}",
            run["steps"] or "",
            f"{run['records_sorted'] / run['edges']:.1f}",
            format_bytes(run["peak_memory_bytes"]),
            f"{run['peak_disk_bytes'] / run['edges']:.1f}",
            run["verified_by"],
        )
        for run in sorted(
            results("scale").values(),
            key=lambda r: (r["algorithm"] == "fast", "rmat" not in r["graph"], r["edges"]),
        )
    ]
    header = "Algorithm,Edges,Cap,Seconds,ns per edge,Steps,Sorted per edge,Peak memory"
    header += ",Disk bytes per edge,Verified by"
    return table(header.split(","), rows)


def table_two() -> str:
    with (RESULTS / "table2.csv").open(newline="") as file:
        runs = {(row["graph"], row["algorithm"]): row for row in csv.DictReader(file)}
    rows = []
    for (graph, algorithm), one in runs.items():
        if algorithm == "pram" and one["family"] != "downloaded":
            two = runs[graph, "streamsort"]
            steps = [
                run["steps"] if run["status"] == "done" else run["status"] for run in (one, two)
            ]
            rows.append(
                (graph, one["paper_steps"], *steps, one["step_budget"] or two["step_budget"])
            )
    return table(("Graph", "Paper", "Algorithm 1", "Algorithm 2", "Budget"), rows)


def worst_graphs() -> str:
    with (ROOT / "data" / "worst" / "index.csv").open(newline="") as file:
        rows = [
            (
                f"[{row['file']}](../data/worst/{row['file']})",
                row["vertices"],
                "1" if row["algorithm"] == "pram" else "2",
                row["steps"],
                f"{int(row['longest_stream']) / int(row['first_stream']):.3f}",
                f"`{row['search']}`",
            )
            for row in csv.DictReader(file)
        ]
    return table(("Graph", "n", "Algorithm", "Steps", "Longest ÷ 2m", "Options of `search`"), rows)


def exhaustive() -> str:
    with (ROOT / "data" / "worst" / "exhaustive.csv").open(newline="") as file:
        known = list(csv.DictReader(file))
    rows = [
        (f"Steps of Algorithm {number}", *(row[name] for row in known))
        for number, name in ((2, "streamsort"), (1, "pram"))
    ]
    return table(("n", *(row["vertices"] for row in known)), rows)


def promise() -> str:
    found = results("promise")
    rows = [
        (f"{int(percent) / 100:.2f}", *(f"{count / found['pairs']:.2%}" for count in own.values()))
        for percent, own in found["linked"].items()
    ]
    thresholds = next(iter(found["linked"].values()))
    return table(("Jaccard index", *(f"`--similarity {each}`" for each in thresholds)), rows)


def headlines() -> str:
    def shown(run: dict[str, Any]) -> str:
        return f"{run['seconds']:.1f} s, {format_bytes(run['peak_memory_bytes'])}"

    rows = []
    for job, name, ours, peer in (
        ("10M pairs of UUIDs", "uuids", "fast", "polars-scipy"),
        ("8M pairs of ids like `crm-customer-N`", "customers", "fast", "polars-scipy"),
        ("17M pairs of 64-bit hashes", "hashed-24", "fast", "fastdsu"),
        ("10M records, linked by email and phone", "people", "link", "duckdb-scipy"),
    ):
        runs = results("benchmark")[name]["contenders"]
        rows.append((job, shown(runs[ours]), f"{shown(runs[peer])} ({_NAMES[peer]})"))
    for run in sorted(results("scale").values(), key=lambda run: run["edges"]):
        if run["algorithm"] == "fast" and run["memory_bytes"] >= 10**9:
            ids = "integers" if "rmat" in run["graph"] else "UUIDs"
            rows.append((f"{run['edges'] / 1e6:,.0f}M pairs of {ids}", shown(run), "not run"))
    return table(("Job", "streamsort", "A peer, in memory"), rows).replace(", in memory)", ")")


BLOCKS: dict[str, Callable[[], str]] = {
    function.__name__: function
    for function in (
        *(reference, machine, headlines, ratios, sort_shares, scale, table_two),
        *(exhaustive, worst_graphs, promise),
        *(spark, spark_rounds, spark_budgets, sizing),
    )
}


def filled(block: re.Match[str]) -> str:
    name = block[2]
    content = BLOCKS.get(name, partial(workload, name.removeprefix("workload ")))()
    # Where lines break is the business of typer's version.
    return block[0] if content.split() == block[3].split() else block[1] + content + block[4]


def main() -> None:
    stale = []
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        text = _BLOCK.sub(filled, page.read_text())
        if text != page.read_text():
            stale.append(page.name)
            if "--check" not in sys.argv:
                page.write_text(text)
    if stale and "--check" in sys.argv:
        sys.exit(f"Out of date: {', '.join(stale)}. Run scripts/tables.py.")


if __name__ == "__main__":
    main()
