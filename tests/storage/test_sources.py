"""What inputs become, and which files belong to one of them."""

import os
from itertools import groupby

import pyarrow as pa

from streamsort.options import ReadOptions
from streamsort.storage.listing import listed
from streamsort.storage.sources import Kind
from streamsort.tables.opening.parts import open_tables
from streamsort.tables.table import Expected

TABLE = pa.table({"id": [1]})


def test_each_input_is_told_apart_once(file):
    file("1,2\n", "parts/a.csv")
    os.mkfifo("pipe")
    sources = listed(["parts/a.csv", "parts", "p*/*.csv", "pipe", "-", TABLE])
    assert [(source.name, source.kind, source.found_by) for source in sources] == [
        ("parts/a.csv", Kind.FILE, None),
        ("parts/a.csv", Kind.FILE, "parts"),
        ("parts/a.csv", Kind.FILE, "p*/*.csv"),
        ("pipe", Kind.PIPE, None),
        ("-", Kind.PIPE, None),
        ("the Table", Kind.HELD, None),
    ]


def test_a_file_knows_its_named_input(file, engine):
    for name in ("parts/a.csv", "parts/b.csv", "c.csv"):
        file("1,2\n", name)
    in_two_types = iter([TABLE, pa.table({"id": ["a"]})])
    sources = listed(["parts", "c.csv", "c.csv", TABLE, TABLE, in_two_types])
    tables = open_tables(sources, ReadOptions(), Expected(), engine)
    inputs = groupby(table.file.named_input for table in tables)
    assert [len(list(parts)) for _, parts in inputs] == [2, 1, 1, 1, 1, 2]
