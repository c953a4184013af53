from collections import Counter
from contextlib import ExitStack
from dataclasses import replace

import pytest

from streamsort.engine import Engine, flows, sorter
from streamsort.graph.name_table import NameTable
from streamsort.records.groups import Grouping
from streamsort.sizing import Sizes


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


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
def taken(monkeypatch, use_sizes):
    """Shrinks the batch, the sort's capacity and the tables, and counts the paths taken."""
    use_sizes(batch_records=37)
    monkeypatch.setitem(Engine.__init__.__kwdefaults__, "batch_records", 37)
    monkeypatch.setattr(Engine, "borrow_memory", lambda self: 1000)
    monkeypatch.setattr(sorter, "FITTING_SHARE", 6000 / 250e6)
    for name, value in {
        "graph.name_table.FIRST_SLOTS": 8,
        "graph.ranking.BLOCK_BYTES": 900,
        "tables.typed.BATCH_ROWS": 64,
        "graph.pairs.SMALL_BYTES": 1,
        "graph.members.MEMBERS_AT_ONCE": 7,
        "records.parts.MOST_PARTS": 3,
        "records.parts.BLOCK_COPIES": 1,
        "tables.table.COUNTED_ROWS": 50,
    }.items():
        monkeypatch.setattr(f"streamsort.{name}", value, raising=False)
    counts = Counter()

    def count(owner, name):
        function = getattr(owner, name)

        def counted(*arguments):
            counts[name] += 1
            return function(*arguments)

        monkeypatch.setattr(owner, name, counted)

    count(sorter.Sorter, "_divide")

    def fits_in_memory(*arguments, fits=flows.fits_in_memory):
        counts["merge"] += not (found := fits(*arguments))
        return found

    monkeypatch.setattr(flows, "fits_in_memory", fits_in_memory)
    count(NameTable, "finish")
    count(Grouping, "_divided")
    return counts
