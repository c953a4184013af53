"""The manual's examples run, and its generated parts are current."""

import doctest
import inspect
import re
import subprocess
import sys

import pytest
from helpers import ROOT
from manual import blocks, run_commands

import streamsort

FUNCTIONS = [name for name in streamsort.__all__ if name.islower()]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings
            ]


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


@pytest.mark.parametrize("name", [*FUNCTIONS, "Progress", "Report", "the package"])
def test_the_docstrings_example(name):
    owner = getattr(streamsort, name, streamsort)
    example = doctest.DocTestParser().get_doctest(owner.__doc__, {name: owner}, name, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)[:2]
    assert tried >= 2 and not failed


@pytest.mark.parametrize("name", FUNCTIONS)
def test_help_describes_each_keyword(name):
    function = getattr(streamsort, name)
    described = re.findall(r"^    (\w+)(?:=False)?: \S", function.__doc__, re.M)
    parameters = inspect.signature(function).parameters.values()
    assert {p.name for p in parameters if p.kind is p.KEYWORD_ONLY} == set(described)
    assert "--" not in function.__doc__.partition("Options:")[2]


def test_the_reference_and_the_tables_are_current():
    done = subprocess.run(
        [sys.executable, ROOT / "scripts" / "tables.py", "--check"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
