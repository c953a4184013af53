"""The tables of docs/spark.md."""

from typing import Any

from results import results, table

from streamsort.base.units import format_bytes

WIDER_IDS = 2  # an allowance: ids of 33 bits or more compress less than those of 20
SIZED_EDGES = 10**11
SMALL = "fast on Spark, tasks of 2MB"
GRAPHS = {
    "spark-rmat": "R-MAT",
    "spark-random": "random",
    "spark-uuids": "random, UUIDs",
    "spark-shuffled": "shuffled path",
}


def _runs(workload: str) -> dict[str, Any]:
    return results("benchmark")[workload]["contenders"]


def _bytes_per_edge(run: dict[str, Any]) -> list[float]:
    return [step["bytes_shuffled"] / run["edges"] for step in run["per_step"]]


def spark_rounds() -> str:
    rows = [
        (graph, who.replace(" on Spark", ""), run["rounds"], f"{sum(_bytes_per_edge(run)):.1f}")
        for workload, graph in GRAPHS.items()
        for who, run in _runs(workload).items()
        if run.get("rounds")
    ]
    return table(("Graph", "By", "Rounds", "Bytes shuffled per edge"), rows)


def spark_budgets() -> str:
    rows = [
        (
            name,
            len(run["per_step"]),
            format_bytes(run["worker_bytes"]),
            format_bytes(run["driver_bytes"]),
        )
        for name, run in results("spark")["budgets"]["graphs"].items()
    ]
    return table(("`fast` on 10⁷ edges", "Rounds", "A task's Python", "The driver's Python"), rows)


def spark() -> str:
    checks, path = results("spark"), _runs("spark-path")["mapreduce"]["per_step"]
    ways, star = checks["operators"], checks["star"]["per_step"]
    share = max(step["largest_task_records"] / step["records_shuffled"] for step in star)
    quarter, times = len(path) // 4, [step["seconds"] for step in path]
    early, late = (sum(part) / quarter for part in (times[quarter : 2 * quarter], times[-quarter:]))
    rounds = checks["id_types"]["rounds"].values()
    rows = [
        (
            "`fast` on integer, text and binary ids, with adaptive execution on and off",
            f"right labels, after {min(rounds)} rounds or more",
        ),
        (
            "`fast`, with an executor killed in round 2",
            f"right labels, after {checks['kill_fast']['rounds']} rounds",
        ),
        (
            "`mapreduce`, with an executor killed in step 3",
            f"right labels, after {checks['kill']['steps']} steps",
        ),
        (
            "`mapreduce` on a star of 10⁷ leaves, in 16 partitions",
            f"no task gets over {share:.1%} of a step's records",
        ),
        (
            "Reduce-1 on 2²² records, by Spark's own operators and by our compiled scan",
            f"{ways['operators']:.1f} s and {ways['kernel']:.1f} s, though the scan makes only "
            "half of the records",
        ),
        (
            f"`mapreduce` on the benchmark's path of {len(path)} steps",
            f"an early step takes {early:.2f} s, and a late one {late:.2f} s",
        ),
    ]
    return table(("Check", "Result"), rows)


def sizing() -> str:
    cores = results("benchmark")["spark-rmat"]["machine"]["cores"]

    def row(title: str, run: dict[str, Any], wider: int) -> tuple[str, ...]:
        shuffled = [wider * SIZED_EDGES * part for part in _bytes_per_edge(run)]
        hours = run["seconds"] * cores * SIZED_EDGES / run["edges"] / 3600
        return title, format_bytes(sum(shuffled)), format_bytes(max(shuffled)), f"{hours:,.0f}"

    rows = [
        row(f"`fast`, {graph}", _runs(workload)[SMALL], 1 if "UUID" in graph else WIDER_IDS)
        for workload, graph in GRAPHS.items()
    ]
    rows.append(row("`mapreduce`, R-MAT", _runs("spark-rmat")["mapreduce"], WIDER_IDS))
    return table(("For 10¹¹ edges", "Shuffled in all", "In the largest round", "Core-hours"), rows)
