"""Where the labels and the report go: files, descriptors, pipes and unusual mounts."""

import errno
import fcntl
import json
import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import Heard, oracle, path, rows, write_edges

from streamsort import StreamsortError, connected_components

EDGES = path([3, 1, 2])
LABELS = "vertex,component\n1,1\n2,1\n3,1\n"


def shell(options):
    write_edges("e", EDGES)
    line = f"{sys.executable} -m streamsort cc e --algorithm fast {options}"
    return subprocess.run(["bash", "-c", line], capture_output=True, text=True)


@pytest.mark.parametrize(
    "options",
    [
        "--report /dev/stdout >> log",
        "--report /dev/stderr -q 2>> log",
        "--report /dev/fd/7 7>> log",
        "--report /proc/self/fd/7 7>> log",
        "--report link >> log",
    ],
)
def test_a_descriptor_is_written_where_it_stands(options):
    Path("log").write_text("earlier\n")
    os.symlink("/dev/stdout", "link")
    before = os.stat("log")
    assert shell(options).returncode == 0
    earlier, report = Path("log").read_text().split("\n", 1)
    assert (earlier, json.loads(report)["vertices"]) == ("earlier", 3)
    assert os.path.samestat(before, os.stat("log"))


def test_a_named_pipe_stays_one():
    os.mkfifo("pipe.csv")
    assert shell("-q -o pipe.csv & cat pipe.csv; wait").stdout == LABELS
    assert stat.S_ISFIFO(os.stat("pipe.csv").st_mode)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-o - >> e", "one of the inputs"),
        ("--report /dev/stdout >> e", "one of the inputs"),
        ("--report /dev/fd/9", "cannot be written"),
        ("--report /dev/stdin < /dev/null", "reading only"),
        ("-o - --report /dev/stdout", "output goes there"),
    ],
)
def test_descriptors_that_are_refused(options, message):
    done = shell(options)
    assert (done.returncode, message in done.stderr) == (2, True)
    assert Path("e").read_bytes() == Path(write_edges("again", EDGES)).read_bytes()


def failing(code):
    def fail(*_, **__):
        raise OSError(code, os.strerror(code))

    return fail


@pytest.mark.parametrize(
    ("module", "call", "code", "warning"),
    [
        (fcntl, "flock", errno.ENOSYS, "no locks"),
        (fcntl, "flock", errno.ENOLCK, "no locks"),
        (os, "fsync", errno.EINVAL, "power cut"),
        (os, "chmod", errno.EPERM, "permissions"),
    ],
)
def test_a_mount_that_lacks_a_call(monkeypatch, module, call, code, warning):
    Path("out.csv").touch(0o600)
    monkeypatch.setattr(module, call, failing(code))
    heard = Heard()
    result = connected_components(write_edges("e", EDGES), "out.csv", progress=heard)
    assert rows(result.labels.read_all()) == oracle(EDGES)
    assert heard.warnings and all(warning in said for said in heard.warnings)
    assert result.report.warnings == heard.warnings
    assert sorted(os.listdir()) == ["e", "out.csv"]


def test_a_failed_write_to_disk_is_still_an_error(monkeypatch):
    Path("out.csv").write_text("earlier")
    monkeypatch.setattr(os, "fsync", failing(errno.EIO))
    with pytest.raises(StreamsortError, match="Input/output error"):
        connected_components(write_edges("e", EDGES), "out.csv")
    assert Path("out.csv").read_text() == "earlier"
