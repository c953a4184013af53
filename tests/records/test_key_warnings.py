"""--null among keys, and the warnings about a key's values."""

import re

import pyarrow as pa
import pytest
from helpers import Heard

from streamsort import link


def linked(records, key="k", **options):
    result = link(records, key=key, progress=(heard := Heard()), **options)
    return result.to_arrow()["component"].to_pylist(), heard.warnings


@pytest.mark.parametrize("kind", [pa.string(), pa.large_string()])
def test_null_tokens_are_folded_like_the_values(kind):
    table = pa.table({"k": pa.array(["Unknown", " UNKNOWN ", "STRASSE", "straße", "a", "A"], kind)})
    tokens = ["unKnown", " Straße"]
    assert linked(table, ignore_case=True, null=tokens) == ([0, 1, 2, 3, 4, 4], [])
    assert linked(pa.concat_tables([table[:1]] * 2), null=tokens) == ([0, 0], [])


def test_a_key_that_a_spreadsheet_rounded(file):
    _, warnings = linked(file("k,n\n+4930123,1\n4.47911E+11,2\n4.47911E+11,3\n"))
    assert len(warnings) == 1 and "line 3" in warnings[0]
    assert "'4.47911E+11' looks like a long number that a spreadsheet has rounded" in warnings[0]


@pytest.mark.parametrize(
    ("text", "options", "named"),
    [
        ("NA,1|NA,2|NA,3", {}, "line 2 .*'NA'"),
        ("NA,1|NA,2|NA,3", {"max_group": 3}, "line 2 .*'NA'"),
        ("NA,1|NA,2|NA,3", {"max_group": 2}, None),
        ("NA,1|NA,2|NA,3|?,4|?,5", {"max_group": 2}, r"line 5 .*'\?'"),
        ("NA,1|a,2|a,3", {}, None),
        ("NA,1|NA,1", {"id": "n"}, None),
        ("NULL,1|nUll,2", {"ignore_case": True}, "line 2 .*'NULL'"),
        ("NA,1|NA,2|a,3|a,3", {"key": "n+k"}, None),
        ("a,1|NA,22|NA,22", {"key": "n+k"}, "line 3 .*'NA'"),
        ("a,1|NA,22|NA,22", {"key": "k+n"}, "line 3 .*'NA'"),
    ],
)
def test_a_placeholder_is_warned_of_only_if_it_links(file, text, options, named):
    _, warnings = linked(file("k,n\n" + text.replace("|", "\n") + "\nb,9\n"), **options)
    assert len(warnings) == bool(named)
    assert not named or re.search(f"{named} is read as a value, and links all", warnings[0])
