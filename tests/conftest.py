import gc
import logging
from collections import Counter
from contextlib import ExitStack
from dataclasses import replace

import pytest
from helpers import TINY

from streamsort.base import errors
from streamsort.base.sizing import Sizes
from streamsort.engine import Engine

# How the log's line begins, for each way of going out of core.
WAYS = {
    "ranges": "dividing a stream by range",
    "merge": "joining on disk",
    "epoch": "the table of ids is full",
    "regrouped": "dividing a part again",
}


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="Also run the tests marked as long.")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--long"):
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("long")])
        items[:] = [item for item in items if not item.get_closest_marker("long")]


def pytest_collection_finish():
    gc.freeze()  # or each full collection walks through all the libraries and tests


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def flags_in_errors(monkeypatch, request):
    """Tests expect each message in one form, the command's, unless they ask for `keywords`."""
    if "keywords" not in request.fixturenames:
        monkeypatch.setattr(errors, "with_keywords", str)


@pytest.fixture
def keywords():
    """Errors are as the library's users see them."""


@pytest.fixture
def engine(tmp_path):
    with Engine(tmp_path, memory="512MB") as made:
        yield made


@pytest.fixture
def file(tmp_path):
    """Writes text or bytes to a file, and gives its path."""

    def write(content, name="edges.txt"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


@pytest.fixture
def use_sizes():
    """Changes some of the `Sizes` for the rest of the test."""
    with ExitStack() as stack:
        yield lambda **changed: stack.enter_context(replace(Sizes.current(), **changed).in_use())


@pytest.fixture
def taken(use_sizes):
    """Puts tiny sizes in use, and counts the ways in which runs go out of core."""
    use_sizes(**TINY)
    counts, log = Counter(), logging.getLogger("streamsort")

    class Counting(logging.Handler):
        def emit(self, record):
            counts.update(way for way, line in WAYS.items() if record.msg.startswith(line))

    log.addHandler(handler := Counting())
    log.setLevel(logging.DEBUG)
    yield counts
    log.removeHandler(handler)
    log.setLevel(logging.NOTSET)
