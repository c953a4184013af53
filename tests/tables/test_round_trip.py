"""Random tables, as four writers save them, give the right graph or a refusal."""

import csv
from collections import Counter
from random import Random

import duckdb
import pandas as pd
import polars as pl
import pytest
from helpers import labels_of, oracle

from streamsort import InputError

ROUNDS = 120
PIECES = [*"abé#%,;|\t\n'\"\\ 1.-", "NA", "e5"]
NAMES = [("src", "dst"), ("id_l", "id_r"), ("from", "to"), ("gene1", "gene2")]


def awkward(random):
    """Spaces at the edge of a field that is not quoted are dropped, so none is put there."""
    inner = "".join(random.choices(PIECES, k=random.randrange(4)))
    return random.choice("ab#\"'") + inner + random.choice('xy"')


def random_table(random):
    draw = random.choice(
        [
            lambda: random.randrange(-5, 20),
            lambda: 10 ** random.randrange(15),
            lambda: 2**53 + random.randrange(20),
            lambda: f"user {random.randrange(20)} of {random.randrange(3)}",
            lambda: f"{random.getrandbits(12):03x}f",
            lambda: awkward(random),
        ]
    )
    count, gaps = random.randint(2, 25), random.choice([0, 0, 0.2])
    source, target = random.choice(NAMES)
    columns = {
        source: [draw() for _ in range(count)],
        target: [draw(), *(None if random.random() < gaps else draw() for _ in range(count - 1))],
        "score": [random.choice([0.25, 0.5, 1.0, 1e-7]) for _ in range(count)],
    }
    if random.random() < 0.5:
        columns["note"] = [awkward(random) for _ in range(count)]
    return columns


def by_csv(random, columns, delimiter):
    """Gives the options that the file itself cannot show."""
    settings = {"quoting": random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC])}
    if random.random() < 0.3:
        settings |= {"escapechar": "\\", "doublequote": False}
    with open(
        "edges", "w", newline="", encoding=random.choice(["utf-8", "utf-8-sig", "utf-16"])
    ) as f:
        csv.writer(f, delimiter=delimiter, **settings).writerows(
            [columns, *zip(*columns.values(), strict=True)]
        )
    return {"escape": "\\"} if "escapechar" in settings else {}


def by_pandas(random, columns, delimiter):
    frame, missing = pd.DataFrame(columns), random.choice(["", "NA", "NULL"])
    if random.random() < 0.15:
        frame.to_json("edges", orient="records", lines=True)
        return {}
    frame.to_csv(
        "edges",
        sep=delimiter,
        index=random.random() < 0.5,
        na_rep=missing,
        decimal=random.choice(".," if delimiter != "," else "."),
        quoting=random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC]),
        compression=random.choice([None, "gzip", "xz"]),
    )
    return null_option(columns, missing)


def by_polars(random, columns, delimiter):
    frame, missing = pl.DataFrame(columns), random.choice(["", "\\N", "null"])
    if random.random() < 0.15:
        frame.write_ndjson("edges")
        return {}
    frame.write_csv(
        "edges",
        separator=delimiter,
        null_value=missing,
        include_bom=random.random() < 0.3,
        line_terminator=random.choice(["\n", "\r\n"]),
        quote_style=random.choice(["necessary", "always", "non_numeric"]),
        float_scientific=random.choice([None, True]),
    )
    return null_option(columns, missing)


def by_duckdb(random, columns, delimiter):
    missing, escape = random.choice(["", "NULL"]), random.choice('""\\')
    duckdb.from_arrow(pl.DataFrame(columns).to_arrow()).write_csv(
        "edges",
        sep=delimiter,
        na_rep=missing,
        escapechar=escape,
        quoting=random.choice([None, csv.QUOTE_ALL]),
        compression=random.choice(["none", "zstd"]),
    )
    has_no_sign = escape == "\\" and "\\" in str(columns)
    return null_option(columns, missing) | ({"escape": escape} if has_no_sign else {})


def null_option(columns, missing):
    """Among text ids, a marker is an id."""
    return {"null": missing} if missing and isinstance(next(iter(columns.values()))[0], str) else {}


@pytest.mark.parametrize("write", [by_csv, by_pandas, by_polars, by_duckdb])
def test_the_right_graph_or_a_refusal(write):
    outcomes = Counter()
    for seed in range(ROUNDS):
        random = Random(f"{write.__name__} {seed}")
        columns = random_table(random)
        options = write(random, columns, random.choice(",,\t;|"))
        rows = [row[:3] for row in zip(*columns.values(), strict=True)]
        edges = [(v, u) for v, u, score in rows if u is not None and score >= 0.5]
        ends = [end for row in rows for end in row[:2] if end is not None]
        try:
            found = labels_of("edges", weight="score", threshold=0.5, drop_nulls=True, **options)
        except InputError:
            outcomes["refused"] += 1
        else:
            assert found == oracle(edges, ends), seed
            outcomes["read"] += 1
    assert outcomes["read"] > 0.8 * ROUNDS
