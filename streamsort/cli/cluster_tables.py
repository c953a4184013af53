"""The parts of a summary that tell of thresholds, hubs, rules, components, scores and entities."""

from collections.abc import Container, Sequence
from itertools import product
from typing import Any

from streamsort.base.printing import printable
from streamsort.base.report import Report

LONGEST_ID = 36


def thresholds(report: Report) -> list[str]:
    header = ["threshold", "components", "lone vertices", "largest"]
    rows = [[e["threshold"], e["components"], e["lone"], e["largest"]] for e in report.thresholds]
    if report.hubs is not None:
        header.append("hubs cut")
        rows = [[*row, e["hubs"]["count"]] for row, e in zip(rows, report.thresholds, strict=True)]
    return _table(header, rows, left={"threshold"})


def hubs(report: Report) -> list[str]:
    if report.hubs is None:
        return []
    count, most = report.hubs["count"], report.hubs["max_degree"]
    noun = "vertex" if count == 1 else "vertices"
    title = f"--max-degree {most:,} cut the edges of {count:,} {noun}"
    return [title] + [
        f"{hub['degree']:>14,} neighbours  {_shown(hub['vertex'])}"
        for hub in report.hubs["largest"]
    ]


def rules(report: Report) -> list[str]:
    if report.rules is None:
        return []
    link = "value" if report.keys else "edge"
    counts = [(n, link, f"refused by --{rule}") for rule, n in report.rules["refused"].items()]
    if pairs := report.rules["must_link"]:
        counts.insert(0, (pairs, "pair", "joined by --must-link"))
    if (edges := report.rules["forest"]) is not None:
        counts.append((edges, "edge", "in the forest"))
    return [f"{count:>14,} {noun}{'s' * (count != 1)} {what}" for count, noun, what in counts]


def largest_components(report: Report) -> list[str]:
    return _first_rows(report.largest_components or [], report.components, ("component", "hub"))


def bridges(report: Report) -> list[str]:
    if report.bridges is None:
        return []
    count, rows = report.bridges["count"], report.bridges["first"]
    rows = [{n: v for n, v in row.items() if n != "weight" or "key" not in row} for row in rows]
    lines = _first_rows(rows, count, ("component", "source", "target", "key", "value"))
    return [
        f"{count:,} bridge{'s' * (count != 1)} with two or more vertices on either side",
        *lines,
    ]


def scores(report: Report) -> list[str]:
    rows = report.scores or []
    cells = [
        [f"{value:.4f}" if isinstance(value, float) else value for value in row.values()]
        for row in rows
    ]
    header, *lines = _table(list(rows[0]), cells, left={"labels"})
    best = max(row["f1"] for row in rows)
    marks = ["  <- best f1" if row["f1"] == best else "" for row in rows]
    return [header, *map(str.__add__, lines, marks)]


def _first_rows(first: Sequence[dict[str, Any]], count: int, texts: Sequence[str]) -> list[str]:
    """An id in one of the columns `texts` is shown with its space."""
    rows = [dict(row) for row in first]
    for row, key in product(rows, texts):
        if space := row.pop(f"{key}_space", None):
            row[key] = f"{space}:{row[key]}"
    header = list(rows[0]) if rows else []
    lines = _table(header, [list(row.values()) for row in rows], left=set(texts))
    return [*lines, f"and {count - len(rows):,} more"] if count > len(rows) else lines


def changes(report: Report) -> list[str]:
    return _table(["change", "rows"], list((report.changes or {}).items()), left={"change"})


def in_columns(header: list[str], rows: list[list[str]], left: Container[str]) -> list[str]:
    """The lines of a table. The columns named in `left` are aligned left, and the others right."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    forms = [f"{'<' if n in left else '>'}{w}" for n, w in zip(header, widths, strict=True)]
    return ["  ".join(map(format, line, forms)).rstrip() for line in (header, *rows)]


def _table(header: list[str], rows: Sequence[Sequence[Any]], left: set[str]) -> list[str]:
    return in_columns(header, [list(map(_shown, row)) for row in rows], left) if rows else []


def _shown(value: Any) -> str:
    if isinstance(value, str):
        text = printable(value)
        return text if len(text) <= LONGEST_ID else text[: LONGEST_ID - 1] + "…"
    return "" if value is None else f"{value:,}" if isinstance(value, int) else f"{value:.4g}"
