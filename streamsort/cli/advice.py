"""What to run next, where one component has swallowed most of the vertices."""

import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from streamsort.base.report import Report
from streamsort.options import InputKeywords, flag


def giant_advice(
    report: Report, inputs: Sequence[str], output: str, options: Mapping[str, Any]
) -> str | None:
    """Only for scores and keys. In any other graph, a giant is no sign of a fault."""
    if 2 * report.largest <= report.vertices or report.largest < 2:
        return None
    giant = f"One component holds {100 * report.largest // report.vertices}% of the vertices."
    if report.similar and not report.keys:
        return None
    if report.keys:
        return f"{giant} The shared values above show why; --max-group N cuts them."
    if "weight" not in options:
        return None
    words = ["EDGES" if name == "-" else name for name in inputs]
    words += ["LABELS" if output == "-" else output, *_reading_flags(options)]
    if report.thresholds:
        least = min((entry["threshold"] for entry in report.thresholds), key=float)
        words += ["--threshold", least]
    return f"{giant} To see why: streamsort stats {shlex.join(words)} -o stats.parquet"


def _reading_flags(options: Mapping[str, Any]) -> list[str]:
    words = []
    for name, value in options.items():
        if name not in {*InputKeywords.__optional_keys__, "cannot_link", "must_link"}:
            continue
        if isinstance(value, bool):
            words.append(flag(name if value else f"no_{name}"))
        else:
            for each in value if isinstance(value, list) else [value]:
                words += [flag(name), each]
    return words
