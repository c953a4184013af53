"""The manual's examples run, and its generated parts are current."""

import doctest
import os
import re
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT

from streamsort.cli import run
from streamsort.commands import cc, dedupe, join, link, stats, track

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize(
    "page", ["command", "input", "records", "clusters", "recipes", "long-runs"]
)
def test_commands(page):
    shutil.copytree(ROOT / "data", "data")
    lines = re.findall(r"^\$ (.*)", "".join(blocks(ROOT / "docs" / f"{page}.md", "console")), re.M)
    search_path = os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]
    assert lines
    for line in lines:
        done = subprocess.run(
            line, shell=True, capture_output=True, env={**os.environ, "PATH": search_path}
        )
        assert done.returncode == 0, done.stderr
        assert b"warning" not in done.stderr


@pytest.mark.parametrize(
    "program", blocks(ROOT / "docs" / "library.md", "python"), ids=["main", "engine"]
)
def test_programs(program):
    assert "\nassert " in program
    exec(program, {})


def test_the_readmes_example(capfd):
    shutil.copytree(ROOT / "data", "data")
    (example,) = [block for block in blocks(ROOT / "README.md", "console") if "run link" in block]
    for line in re.findall(r"^\$ scripts/run (.*)", example, re.M):
        assert run(line.split()) == 0
    assert capfd.readouterr() == (re.sub(r"(?m)^\$.*\n", "", example), "")


@pytest.mark.parametrize("module", [cc, link, join, dedupe, stats, track])
def test_the_docstrings_example(module):
    failed, tried = doctest.testmod(module)[:2]
    assert tried >= 3 and not failed


def test_the_reference_and_the_tables_are_current():
    done = subprocess.run(
        [sys.executable, ROOT / "scripts" / "tables.py", "--check"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
