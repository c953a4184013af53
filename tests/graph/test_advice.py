"""A message about a bad id suggests only options that reach the file it is in."""

import re

import pyarrow as pa
import pytest
from helpers import Heard

from streamsort import InputError, connected_components, dedupe, join, link, stats, track, verify

RECORDS = "id,name\n1,a\n2,b\n3,c\n"
EDGES = "source,target\n1,2\n3,3\n"
BAD_IDS = {
    "stray": "1,1\n2,1\nx,3\n",
    "empty": "1,1\n2,1\n,3\n",
    "marker": "1,1\nNA,1\n3,3\n",
    "marker among text": "a,a\nNA,a\nb,b\n",
    "rounded": "1,1\n1.2E+17,1\n3,3\n",
}


def suggested(run):
    """The options in all that `run` says of bad.csv."""
    heard = Heard()
    try:
        run(progress=heard)
    except InputError as error:
        heard.warnings.append(str(error))
    said = [message for message in heard.warnings if "bad.csv, line" in message]
    assert said
    return set(re.findall(r"--[a-z-]+", " ".join(said)))


def suggested_for_any_bad_id(file, header, run):
    found = set()
    for body in BAD_IDS.values():
        file(header + body, "bad.csv")
        found |= suggested(run)
    return found


def test_edges_have_every_option(file):
    found = suggested_for_any_bad_id(
        file, "source,target\n", lambda **heard: connected_components("bad.csv", **heard)
    )
    assert found == {"--id-type", "--null", "--drop-nulls"}


def test_records_cannot_be_dropped(file):
    found = suggested_for_any_bad_id(
        file, "id,name\n", lambda **heard: link("bad.csv", id="id", key="name", **heard)
    )
    assert found == {"--id-type", "--null"}


@pytest.mark.parametrize(
    ("command", "given"), [(join, RECORDS), (dedupe, RECORDS), (stats, EDGES), (verify, EDGES)]
)
def test_only_the_id_type_reaches_labels(file, command, given):
    path = file(given, "given.csv")
    found = suggested_for_any_bad_id(
        file, "vertex,component\n", lambda **heard: command(path, "bad.csv", **heard)
    )
    assert found == {"--id-type"}


def test_track_has_none_of_them(file):
    found = suggested_for_any_bad_id(
        file, "vertex,component\n", lambda **heard: track("bad.csv", **heard)
    )
    assert not found


@pytest.mark.parametrize("entity", ["z", "", "NA", "1.2E+17"])
def test_none_reaches_entities(file, entity):
    file(f"vertex,component,entity,last_entity\n1,1,1,2\n2,1,1,2\n3,3,{entity},2\n", "bad.csv")
    records, labels = file(RECORDS, "records.csv"), pa.table({"vertex": [1], "component": [1]})
    assert not suggested(lambda **heard: join(records, "bad.csv", **heard))
    assert not suggested(lambda **heard: track(labels, previous="bad.csv", **heard))
