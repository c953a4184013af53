import json

import pytest
from helpers import GRAPHS, needs_graphs

from streamsort.cli import run

MANIFEST = [
    e for file in sorted(GRAPHS.glob("manifest*.json")) for e in json.loads(file.read_text())
]
pytestmark = needs_graphs


def entries(key):
    return [pytest.param(entry, id=entry["file"]) for entry in MANIFEST if key in entry]


@pytest.mark.parametrize("algorithm", ["streamsort", "fast"])
@pytest.mark.parametrize("entry", entries("expect"))
def test_figures(tmp_path, entry, algorithm):
    options = [*entry["args"], "--algorithm", algorithm, "--report", "report.json"]
    assert run(["cc", str(GRAPHS / entry["file"]), *options]) == 0
    report = json.loads((tmp_path / "report.json").read_text())
    assert {name: report[name] for name in entry["expect"]} == entry["expect"]
    assert report["warnings"] == []


@pytest.mark.parametrize("entry", entries("refused"))
def test_refusals(tmp_path, capsys, entry):
    assert run(["cc", str(GRAPHS / entry["file"])]) == 2
    assert entry["file"] in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
