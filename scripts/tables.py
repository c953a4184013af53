"""Fills the docs' generated blocks: tables from scripts/results, and the command reference.

A block runs from <!-- generated: NAME --> to <!-- end -->. With --check, nothing is written, and
the exit code is 1 if a block is out of date.
"""

import csv
import re
import sys
from collections.abc import Callable

from benchmark_tables import headlines, machine, ratios, scale, sort_shares, text_disk
from measure import RESULTS
from reference import reference
from results import results, table
from spark_tables import sizing, spark, spark_budgets, spark_rounds

ROOT = RESULTS.parent.parent
_BLOCK = re.compile(r"(<!-- generated: (.+?) -->\n)(.*?)(<!-- end -->)", re.S)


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
                row["search"] and f"`{row['search']}`",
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


BLOCKS: dict[str, Callable[[], str]] = {
    function.__name__: function
    for function in (
        *(reference, machine, headlines, ratios, sort_shares, scale, table_two),
        *(exhaustive, worst_graphs, promise, text_disk),
        *(spark, spark_rounds, spark_budgets, sizing),
    )
}


def filled(block: re.Match[str]) -> str:
    content = BLOCKS[block[2]]()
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
