from decimal import Decimal
from fractions import Fraction
from typing import get_type_hints

import numpy as np
import pyarrow as pa
import pytest
from helpers import Heard, edge_table, labels_of, oracle, path, write_edges

from streamsort import InputError, Progress, connected_components
from streamsort import options as groups
from streamsort.base.progress import Warnings
from streamsort.cli import run


def weighted(weights, kind):
    return edge_table([(1, 2), (3, 4)]).append_column("w", pa.array(weights, kind))


@pytest.mark.parametrize("kind", [pa.float32(), pa.float64()], ids=str)
@pytest.mark.parametrize(
    "threshold",
    [0.9, np.float64(0.9), np.float32(0.9), np.array(0.9), Decimal("0.9"), Fraction(9, 10)],
    ids=repr,
)
def test_a_threshold_of_any_numeric_type(kind, threshold):
    found = labels_of(weighted([0.9, 0.89], kind), output="o", weight="w", threshold=threshold)
    assert found == oracle([(1, 2)], [3, 4])


@pytest.mark.parametrize(
    ("weights", "threshold"),
    [([2**53 + 1, 2**53], np.int64(2**53 + 1)), ([2**53 + 4, 2**53 + 3], 2.0**53 + 4)],
)
def test_long_integer_weights_are_compared_exactly(weights, threshold):
    found = labels_of(weighted(weights, pa.int64()), weight="w", threshold=threshold)
    assert found == oracle([(1, 2)], [3, 4])


@pytest.mark.parametrize("number", [np.int64, np.uint8, np.float32, float])
def test_counts_of_any_numeric_type(number):
    options = {"max_steps": number(20), "threads": number(2), "min_size": number(3)}
    edges = edge_table([*path([1, 2, 3]), (4, 5)])
    result = connected_components(edges, "o", memory=np.int64(6e8), **options)
    assert result.labels.read_all()["vertex"].to_pylist() == [1, 2, 3]
    assert '"steps": 20,' in result.report.to_json()


@pytest.mark.parametrize("value", [float("nan"), "many", [1], 1j, "1,000"], ids=repr)
@pytest.mark.parametrize("option", ["threshold", "max_steps", "threads", "min_size", "memory"])
def test_what_is_no_number_is_refused(option, value):
    options = {"weight": "w", "threshold": 1, option: value}
    with pytest.raises(InputError, match=f"--{option.replace('_', '-')}"):
        connected_components(weighted([1, 2], None), **options)


@pytest.mark.parametrize("option", ["max_steps", "threads", "min_size"])
def test_a_count_must_be_whole(option):
    with pytest.raises(InputError, match="whole number"):
        connected_components(edge_table([(1, 2)]), **{option: 2.5})


@pytest.mark.parametrize(
    ("options", "warned"),
    [
        ("--weight src --threshold 0.5 --threshold 0.9", "--threshold is given 2 times"),
        ("-o a --output b", "--output is given 2 times"),
        ("--header --no-header", "--header/--no-header is given 2 times"),
        ("--vertices e --vertices e --vertex-column src -q", ""),
    ],
)
def test_an_option_given_twice(capsys, options, warned):
    assert run(["cc", write_edges("e", [(1, 2)]), "-q", *options.split()]) == 0
    said = capsys.readouterr().err
    assert warned in said and bool(said) == bool(warned)


def test_many_warnings_of_one_kind_hide_no_other():
    warn = Warnings(heard := Heard())
    for part in range(100):
        warn(f"part-{part}: taken as the header.")
    warn("last: read as Windows-1252.")
    assert len(heard.warnings) == 5
    assert "left out" in heard.warnings[3] and "Windows" in heard.warnings[4]


@pytest.mark.parametrize("group", [n for n in vars(groups) if n.endswith("Options")])
def test_the_typed_keywords_are_the_groups_options(group):
    keywords = getattr(groups, group.replace("Options", "Keywords"))
    assert get_type_hints(keywords) == get_type_hints(getattr(groups, group))


def test_an_unknown_keyword():
    with pytest.raises(TypeError, match="treshold"):
        connected_components(edge_table([(1, 2)]), treshold=1)


@pytest.mark.parametrize(
    ("message", "in_python"),
    [
        ("--key '--id' is not a column. Use --id.", "key='--id' is not a column. Use `id`."),
        ("Pass --no-header, or --min-size 3.", "Pass header=False, or min_size=3."),
        ("Add --algorithm fast (or --from).", "Add algorithm='fast' (or `from_`)."),
        ("a--b/--c.csv: the labels' --null isn't", "a--b/--c.csv: the labels' `null` isn't"),
        (
            "Run streamsort link --id V --key L. Or --to",
            "Run streamsort link --id V --key L. Or `to`",
        ),
    ],
)
def test_the_library_names_keywords(message, in_python, keywords):
    error = InputError(message)
    assert (error.message, str(error)) == (message, in_python)
    with pytest.warns(UserWarning) as heard:
        Progress().warn(message)
    assert str(heard[0].message) == in_python
