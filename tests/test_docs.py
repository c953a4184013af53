"""The manual's examples run, and its generated parts are current."""

import doctest
import re
import subprocess
import sys

import pytest
from helpers import ROOT
from manual import blocks, run_commands

from streamsort.commands import cc, dedupe, join, link, score, stats, track, why

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


# Spark's page is run in tests/spark.
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.long] if page.name == "paper.md" else [])
        for page in PAGES
        if blocks(page, "console") and page.name != "spark.md"
    ],
    ids=lambda page: page.name,
)
def test_commands(page):
    run_commands(page)


def test_no_other_page_has_a_program():
    assert {page.name for page in PAGES if blocks(page, "python")} == {"library.md", "spark.md"}


@pytest.mark.parametrize(
    "program", blocks(ROOT / "docs" / "library.md", "python"), ids=["main", "operators", "kernel"]
)
def test_programs(program):
    assert "\nassert " in program
    exec(program, {})


@pytest.mark.parametrize("module", [cc, link, join, dedupe, stats, track, why, score])
def test_the_docstrings_example(module):
    failed, tried = doctest.testmod(module)[:2]
    assert tried >= 3 and not failed


def test_the_reference_and_the_tables_are_current():
    done = subprocess.run(
        [sys.executable, ROOT / "scripts" / "tables.py", "--check"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
