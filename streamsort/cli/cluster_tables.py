"""The parts of a summary that tell of thresholds, hubs, rules, large components and entities."""

from collections.abc import Container, Sequence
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
    rows = [dict(row) for row in report.largest_components or []]
    for row in rows:
        for key in ("component", "hub"):
            if space := row.pop(f"{key}_space", None):
                row[key] = f"{space}:{row[key]}"
    header = list(rows[0]) if rows else []
    lines = _table(header, [list(row.values()) for row in rows], left={"component", "hub"})
    others = report.components - len(rows)
    return [*lines, f"and {others:,} more"] if others else lines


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
