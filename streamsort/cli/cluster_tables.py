"""The parts of a summary that tell of thresholds, hubs, large components and entities."""

from collections.abc import Sequence
from typing import Any

from streamsort.printing import printable
from streamsort.report import Report

LONGEST_ID = 36


def thresholds(report: Report) -> list[str]:
    has_hubs = report.hubs is not None
    header = ["threshold", "components", "lone vertices", "largest", *["hubs cut"] * has_hubs]
    rows = [
        [entry[key] for key in ("threshold", "components", "lone", "largest")]
        + ([entry["hubs"]["count"]] if has_hubs else [])
        for entry in report.thresholds
    ]
    return _table(header, rows, left={"threshold"})


def hubs(report: Report) -> list[str]:
    if report.hubs is None:
        return []
    count, most = report.hubs["count"], report.hubs["max_degree"]
    title = (
        f"--max-degree {most:,} cut the edges of {count:,} {'vertex' if count == 1 else 'vertices'}"
    )
    return [title] + [
        f"{hub['degree']:>14,} neighbours  {_shown(hub['vertex'])}"
        for hub in report.hubs["largest"]
    ]


def largest_components(report: Report) -> list[str]:
    rows = [dict(row) for row in report.largest_components or []]
    for row in rows:
        for key in ("component", "hub"):
            if space := row.pop(f"{key}_space", None):
                row[key] = f"{space}:{row[key]}"
    header = list(rows[0]) if rows else []
    lines = _table(header, [list(row.values()) for row in rows], left={"component", "hub"})
    others = report.components - len(rows)
    return lines + [f"and {others:,} more"] * bool(others)


def changes(report: Report) -> list[str]:
    return _table(["change", "rows"], list((report.changes or {}).items()), left={"change"})


def _table(header: Sequence[str], rows: Sequence[Sequence[Any]], left: set[str]) -> list[str]:
    cells = [header, *([_shown(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    forms = [f"{'<' if n in left else '>'}{w}" for n, w in zip(header, widths, strict=True)]
    return ["  ".join(map(format, line, forms)).rstrip() for line in cells] * bool(rows)


def _shown(value: Any) -> str:
    if isinstance(value, str):
        text = printable(value)
        return text if len(text) <= LONGEST_ID else text[: LONGEST_ID - 1] + "…"
    return "" if value is None else f"{value:,}" if isinstance(value, int) else f"{value:.4g}"
