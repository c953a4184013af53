"""Stored results, and tables of them in Markdown."""

import json
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

from measure import RESULTS


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


@cache
def results(name: str) -> dict[str, Any]:
    return json.loads((RESULTS / f"{name}.json").read_text())
