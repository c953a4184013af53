"""The tables of docs/benchmark.md, and the README's headlines."""

from collections import defaultdict
from typing import Any, NamedTuple

from results import results, table

from streamsort.base.units import format_bytes

_PEERS = {
    "import": "importing duckdb and pyarrow",
    "read": "a bare read",
    "scipy": "SciPy",
    "networkit": "NetworKit",
    "splink": "Splink, with DuckDB at 300 MB",
    "splink-spark": "Splink on Spark",
    "graphx-spark": "GraphX",
    "polars-scipy": "Polars' categoricals, then SciPy",
    "duckdb-scipy": "DuckDB, then SciPy",
    "duckdb-scipy-take": "DuckDB, SciPy and pyarrow's `take`",
    "duckdb-stats": "the same table by DuckDB's SQL",
    "fastdsu": "fastdsu",
    "sort": "one sort of the labels, by DuckDB at 300 MB",
    "copy": "a bare copy",
    "splink-best-links": "Splink's single best links",
    "scipy-forest": "SciPy's spanning tree",
    "igraph": "igraph",
    "scikit-learn": "scikit-learn",
    "datatrove": "datatrove",
    "rensa": "rensa",
}
_ALGORITHM_2, _SPARK, _BRIDGES = "streamsort", "fast on Spark", "stats, with `--bridges`"
_DEFINED, _FILLED = "link, with `--define`", "dedupe, with `--fill`"
_KEYED = "dedupe, with `--key` twice"
_TENTH = "a tenth of that"


class Row(NamedTuple):
    """A contender of ours, and one to compare it with, which may be of another workload."""

    job: str
    workload: str
    ours: str
    other: str | None = None
    other_is: str | None = None  # where it is no peer
    other_workload: str | None = None


def _tenfold(workload: str, ours: str, job: str = "The same, ten times as large") -> Row:
    return Row(job, f"{workload}-x10", ours, ours, _TENTH, workload)


ROWS = {
    "Pairs, with `--algorithm fast`": [
        Row("17M R-MAT edges", "rmat", "fast", "scipy"),
        Row("The same", "rmat", "fast", "networkit"),
        Row("The same", "rmat", "fast", "splink"),
        Row("The same, as CSV", "csv", "fast", "read"),
        Row("4M random edges", "random", "fast", "scipy"),
        _tenfold("random", "fast"),
        Row("17M pairs of 64-bit hashes", "hashed-24", "fast", "fastdsu"),
        Row("34M such pairs, whose ids do not fit", "hashed-25", "fast", "fastdsu"),
        Row("67M such pairs", "hashed", "fast", _ALGORITHM_2, "Algorithm 2"),
        Row("10M pairs of UUIDs", "uuids", "fast", "polars-scipy"),
        Row("100M such pairs, in 1GB", "uuids-x10", "fast, 100M edges", "fast, 10M edges", _TENTH),
        Row("8M pairs of ids like `crm-customer-N`", "customers", "fast", "polars-scipy"),
        Row("The same, with three long prefixes", "sources", "fast", "polars-scipy"),
        Row("20M pairs of 36 characters", "text", "fast", "splink"),
        Row(
            "16M scored pairs, at five thresholds",
            *("scored", "fast, five thresholds", "fast, one threshold", "one threshold"),
        ),
    ],
    "The paper's algorithms": [
        Row("Algorithm 2 on 17M R-MAT edges", "rmat", _ALGORITHM_2, "splink"),
        Row("Algorithm 2 on 4M random edges", "random", _ALGORITHM_2, "splink"),
        _tenfold("random", _ALGORITHM_2),
        Row(
            "Algorithm 2 on 17M pairs of hashes",
            *("ranked", "streamsort, hashed ids", "streamsort, plain ids", "dense ids"),
        ),
        Row("Algorithm 2 on ten edges", "tiny", _ALGORITHM_2, "import"),
        Row("Algorithm 1 on 17M R-MAT edges, in 2GB", "rmat", "pram", "scipy"),
    ],
    "Records": [
        Row("`link` of 10M people by email and phone", "people", "link", "duckdb-scipy"),
        _tenfold("people", "link"),
        Row("`dedupe` of the 10M", "people-kept", _KEYED, "duckdb-scipy-take"),
        _tenfold("people", "dedupe", "`dedupe` of 100M people, given their labels"),
        Row(
            "`link` of 10M records in three sources, with `--define`",
            *("defined", _DEFINED, "link, ready-made keys", "ready-made keys"),
        ),
        _tenfold("defined", _DEFINED),
        Row("`dedupe --fill` of 10M records", "golden", _FILLED, "dedupe", "no `--fill`"),
        _tenfold("golden", _FILLED),
        _tenfold("commonest", "dedupe", "`--merge name=commonest` in one cluster of 50M"),
        Row("`link` of 5M lists of 16 hashes", "bands", "link"),
        Row("`dedupe` of 5 GB of documents, given their labels", "documents", "dedupe", "copy"),
    ],
    "Texts, with `dedupe --similar`": [
        Row("200,000 pages in JSON Lines", "pages", "dedupe", "datatrove"),
        _tenfold("pages", "dedupe"),
        Row("The 200,000 with gzip", "pages-gzip", "dedupe", "dedupe", "JSON Lines", "pages"),
        Row("The same as Parquet", "pages-parquet", "dedupe", "dedupe", "JSON Lines", "pages"),
        Row("Their signatures alone, on one thread", "pages-parquet", "signatures", "rensa"),
        Row("1M copies of one page", "copies", "dedupe", "dedupe", "unlike pages", "unlike"),
        Row("1M fillings of a template", "fillings", "dedupe", "dedupe", "unlike pages", "unlike"),
        Row("20M short documents, in 1GB", "notes", "dedupe"),
    ],
    "Rules": [
        Row("`--one-per-space` on 3M pairs", "one-per-space", "fast", "splink-best-links"),
        _tenfold("one-per-space", "fast"),
        Row("`--forest` of 17M R-MAT edges", "forest", "fast", "scipy-forest"),
        Row("`--max-size` on a path of 20M, in 1GB", "max-size", "fast"),
        Row(
            "`--limit` where 1M records share a value",
            *("limit", "link, all share one value", "link, none share a value", "no shared value"),
        ),
    ],
    "Inspecting": [
        Row("`stats` of 10M components", "couples", "stats", "duckdb-stats"),
        Row("`stats` of a star with 10M leaves", "star", "stats", "duckdb-stats"),
        Row("`stats --bridges`, 10M edges in small clusters", "bridges", _BRIDGES, "igraph"),
        _tenfold("bridges", _BRIDGES),
        Row("`stats --bridges`, 10M edges in one cluster", "bridges-giant", _BRIDGES, "igraph"),
        _tenfold("bridges-giant", _BRIDGES),
        Row("`why` among 10M edges", "why", "why", "fast", "their `cc`"),
        _tenfold("why", "why"),
        Row("`why` among 10M pairs of text ids", "why-text", "why", "fast", "their `cc`"),
        Row("`why` along a path of 1M", "why-path", "why", "fast", "its `cc`"),
        _tenfold("why-path", "why"),
        Row("`score` of 10M ids at five thresholds", "score", "score", "scikit-learn"),
        _tenfold("score", "score"),
        Row("`track` of 10M vertices", "days", "track", "sort"),
        Row("`track` of 100M vertices", "days-x10", "track", "sort"),
    ],
    "On Spark": [
        Row("`fast` on 17M R-MAT edges", "spark-graphx", _SPARK, "graphx-spark"),
        Row("The same", "spark-rmat", _SPARK, "splink-spark"),
        Row(
            "`fast` on 4M pairs of UUIDs", "spark-uuids", _SPARK, _SPARK, "integers", "spark-random"
        ),
        Row(
            "The same, with `--task-memory 1GB`",
            *("spark-uuids", f"{_SPARK}, tasks of 1GB", _SPARK, "integers", "spark-random"),
        ),
        Row("`mapreduce` on 17M R-MAT edges", "spark-rmat", "mapreduce", "splink-spark"),
        Row("`mapreduce` on a path of 65,536", "spark-path", "mapreduce", "splink-spark"),
    ],
}


def _run(workload: str, contender: str) -> dict[str, Any]:
    return results("benchmark")[workload]["contenders"][contender]


def _shown(run: dict[str, Any]) -> str:
    return run["failure"] or f"{run['seconds']:.1f} s, {format_bytes(run['peak_memory_bytes'])}"


def _compared(row: Row) -> tuple[str, str]:
    """The other contender, and the ratio."""
    if row.other is None:
        return "", ""
    workloads = row.workload, row.other_workload or row.workload
    if len({results("benchmark")[name]["machine"]["processor"] for name in workloads}) > 1:
        raise SystemExit(f"{' and '.join(workloads)} ran on different processors. Run both again.")
    ours, other = _run(row.workload, row.ours), _run(workloads[1], row.other)
    times = other["seconds"] / ours["seconds"]
    ratio = f"{times:.1f} times as fast" if times >= 1 else f"{1 / times:.1f} times as long"
    name = row.other_is or _PEERS[row.other]
    return f"{name}: {_shown(other)}", ours["failure"] or "over " * bool(other["failure"]) + ratio


def ratios() -> str:
    lines: list[tuple[str, ...]] = []
    for title, rows in ROWS.items():
        lines.append((f"**{title}**", "", "", "", ""))
        lines += [
            (row.job, _shown(_run(row.workload, row.ours)), *_compared(row), f"`{row.workload}`")
            for row in rows
        ]
    return table(("Job", "streamsort", "Compared with", "Ratio", "Workload"), lines)


def machine() -> str:
    workloads = defaultdict(list)
    for name, measured in results("benchmark").items():
        own = measured["machine"]
        memory = f"{own['memory_bytes'] / 2**30:.0f} GiB"
        workloads[f"{own['cores']} cores ({own['processor']}) and {memory}"].append(f"`{name}`")
    *others, usual = sorted(workloads, key=lambda machine: len(workloads[machine]))
    versions = [*results("benchmark")["rmat"]["machine"].items()][3:]
    lines = [f"The machine had {usual}, with {', '.join(map(' '.join, versions))}."]
    lines += [f"These ran on {other}: {', '.join(workloads[other])}." for other in others]
    return "\n".join(lines) + "\n"


def sort_shares() -> str:
    rmat, random = (_run(name, _ALGORITHM_2)["sort_share"] for name in ("rmat", "random"))
    return (
        f"Algorithm 2 spends {rmat:.0%} of its time inside DuckDB's calls on `rmat`, "
        f"and {random:.0%} on `random`.\n"
    )


def text_disk() -> str:
    each = _run("notes", "dedupe")["peak_disk_bytes"] / 20e6
    return f"On 20M short documents, the work files took at most {each:.0f} bytes for each.\n"


def scale() -> str:
    runs = sorted(
        results("scale").values(),
        key=lambda run: (run["algorithm"] == "fast", "rmat" not in run["graph"], run["edges"]),
    )
    rows = [
        (
            "`fast`" if run["algorithm"] == "fast" else "Algorithm 2",
            f"{run['edges'] / 1e6:,.0f}M, {_family(run)}",
            format_bytes(run["memory_bytes"]) + " (no cap)" * (not run["capped"]),
            f"{run['seconds']:.1f}",
            f"{1e9 * run['seconds'] / run['edges']:.0f}",
            run["steps"] or "",
            f"{run['records_sorted'] / run['edges']:.1f}",
            format_bytes(run["peak_memory_bytes"]),
            f"{run['peak_disk_bytes'] / run['edges']:.1f}",
            run["verified_by"],
        )
        for run in runs
    ]
    header = "Algorithm,Edges,Cap,Seconds,ns per edge,Steps,Sorted per edge,Peak memory"
    header += ",Disk bytes per edge,Verified by"
    return table(header.split(","), rows)


def _family(run: dict[str, Any]) -> str:
    family = run["graph"].split()[0]
    return "UUIDs" if "--ids text" in run["graph"] else "R-MAT" if family == "rmat" else family


def headlines() -> str:
    rows = [
        (job, _shown(_run(name, ours)), f"{_shown(_run(name, peer))} ({_PEERS[peer]})")
        for job, name, ours, peer in (
            ("10M pairs of UUIDs", "uuids", "fast", "polars-scipy"),
            ("17M pairs of 64-bit hashes", "hashed-24", "fast", "fastdsu"),
            ("10M records, linked by email and phone", "people", "link", "duckdb-scipy"),
            ("200,000 pages, without their near copies", "pages", "dedupe", "datatrove"),
        )
    ]
    for run in sorted(results("scale").values(), key=lambda run: run["edges"]):
        if run["algorithm"] == "fast" and run["memory_bytes"] >= 10**9:
            ids = "integers" if "rmat" in run["graph"] else "UUIDs"
            job = f"{run['edges'] / 1e6:,.0f}M pairs of {ids}"
            rows.append((job, _shown(run | {"failure": None}), "not run"))
    return table(("Job", "streamsort", "A peer, with all the memory"), rows)
