"""Small files as tools and people write them, each with its right result."""

import json
from collections import defaultdict
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from helpers import rows

from streamsort import Report
from streamsort.cli import run

CASES = json.loads(Path(__file__).with_name("cases.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_a_case(capsys, case):
    """With `or_error`, the file is ambiguous enough that a refusal is right too."""
    for name, content in case["files"].items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(content)
    status = run(["cc", *case["args"], "--algorithm", "fast", "-o", "out", "--report", "report"])
    said = capsys.readouterr().err
    if "error" in case or ("or_error" in case and status):
        assert status == 2, said
        assert case.get("error", case.get("or_error")) in said
        return
    assert status == 0, said
    groups = defaultdict(set)
    for vertex, component in rows(pq.read_table("out")):
        groups[component].add(str(vertex))
    assert sorted(map(sorted, groups.values())) == sorted(map(sorted, case["groups"]))
    assert case.get("warning", "") in " ".join(Report.load("report").warnings)
