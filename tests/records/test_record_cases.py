"""Small files of records, each with the commands to run on it and their right result."""

import json
from pathlib import Path

import pytest

from streamsort.cli import run

CASES = json.loads(Path(__file__).with_name("cases.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_a_case(capsys, file, case):
    """With `or_error` or `or_warning`, the file is ambiguous enough that those are right too."""
    for name, content in case["files"].items():
        file(content, name)
    for step in case["steps"]:
        capsys.readouterr()
        if status := run([*step.split(), "-q"]):
            break
    said = capsys.readouterr().err
    if status:
        assert (status, "or_error" in case) == (2, True), said
        assert case["or_error"] in said
        return
    if "or_warning" in case and case["or_warning"] in said:
        return
    (output,) = (path.read_text() for path in Path().glob("out.*"))
    assert case.get("warning", "") in said
    assert case.get("holds", "") in output
    assert case.get("output", output) == output
    if "rows" in case:
        assert len(output.splitlines()) == 1 + case["rows"]
