import gzip
import json
import os
import pty
import subprocess
import sys
import time
from contextlib import suppress

import pyarrow.parquet as pq
import pytest
from helpers import ROOT, command, oracle, path, rows, write_edges
from typer.core import TyperCommand

from streamsort import Report
from streamsort.cli import app, display, run
from streamsort.cli.summary import summary
from streamsort.cli.table_runs import default_output

EXAMPLE = ROOT / "data" / "edges.parquet"


def test_the_main_job(tmp_path):
    done = command("cc", EXAMPLE, "--memory", "512MB", "--report", "report.json")
    assert done.returncode == 0
    assert rows(pq.read_table("edges.components.parquet")) == oracle(rows(pq.read_table(EXAMPLE)))
    assert sorted(os.listdir()) == ["edges.components.parquet", "report.json"]
    assert "src, dst of" in done.stdout
    assert done.stderr == ""
    report = Report.load("report.json")
    assert (report.vertices, report.edges, report.components, report.largest) == (12, 10, 4, 5)
    assert (report.steps, report.streaming_passes, report.sorting_passes) == (5, 11, 5)
    assert report.state_bits == 256
    assert report.budget["steps"] == 15
    assert 50e6 < report.peak_memory_bytes < report.budget["memory_bytes"] == 512e6


def test_a_long_default_run_mentions_fast(tmp_path):
    stored = json.loads((ROOT / "tests" / "stored" / "report-1.json").read_text())
    assert "--algorithm fast" not in summary(Report(**stored))
    assert "--algorithm fast" in summary(Report(**{**stored, "seconds": 100}))


def test_progress_moves_on_a_terminal(tmp_path):
    write_edges(tmp_path / "e", path(range(100_000)))
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        [sys.executable, "-m", "streamsort", "cc", "e"], stderr=theirs, stdout=subprocess.PIPE
    ):
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # at the end. Left unread, the terminal would block the command.
            while more := os.read(ours, 1000):
                shown += more
    os.close(ours)
    assert b"%" in shown and b"step" in shown
    assert b"\r" in shown and b"\n" not in shown


def test_a_log_gets_a_line_now_and_then(capsys, monkeypatch):
    monkeypatch.setattr(display, "PIPED_SECONDS", 0.01)
    with display.Display(quiet=False) as shown:
        shown.start("read", 10)
        shown.advance(4)
        said = ""
        deadline = time.monotonic() + 30
        while "4 records" not in said and time.monotonic() < deadline:
            said += capsys.readouterr().err
    assert "pass 1, read: 4 records" in said and "\r" not in said


def test_standard_streams(tmp_path):
    line = [sys.executable, "-m", "streamsort", "cc", "-", "-o", "-"]
    for given in (gzip.compress(b"1 2\n"), write_edges(tmp_path / "e", [(1, 2)]).read_bytes()):
        done = subprocess.run(line, input=given, capture_output=True)
        assert done.stdout == b"vertex,component\n1,1\n2,1\n"
        assert b"components 1;" in done.stderr
    assert os.listdir() == ["e"]


def test_a_closed_pipe_is_no_error(tmp_path):
    write_edges(tmp_path / "e", path(range(100_000)))
    line = [sys.executable, "-m", "streamsort", "cc", "e", "-o", "-", "-q", "--algorithm", "fast"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        assert child.stdout.readline() == b"vertex,component\n"
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 0)
    assert os.listdir() == ["e"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("nowhere.csv", "nowhere.csv: no such file"),
        ("--memory 100MB", "least budget that works is 300MB"),
        ("--threads 0", "--threads"),
        ("--threads many", "--threads"),
        ("--max-steps 0", "--max-steps"),
        ("--algorithm fast --max-steps 3", "does not apply"),
        ("--algorithm best", "unknown"),
        ("--source src", "go together"),
        ("--source a --target dst", "'src', 'dst'"),
        ("--weight src --threshold high", "not a number"),
        ("--encoding hex", "unknown"),
        ("--exclusive-write", "pram"),
        ("--master local", "mapreduce"),
        ("--algorithm mapreduce --memory 1GB", "cannot bound Spark"),
        ("--sise", "No such option"),
        ("-o e.parquet", "one of the inputs"),
        ("-o link.parquet", "one of the inputs"),
        ("--report e.parquet", "one of the inputs"),
        ("-o a.csv --report a.csv", "output goes there"),
        ("-o no/out.parquet", "cannot be written"),
        ("-o .", "folder"),
        ("-o out.xlsx", ".csv, .tsv or .jsonl"),
        ("--work-dir e.parquet", "--work-dir"),
    ],
)
def test_bad_options_are_refused_before_the_work(tmp_path, capsys, options, message):
    before = write_edges(tmp_path / "e.parquet", [(1, 2)]).read_bytes()
    os.symlink("e.parquet", "link.parquet")
    assert run(["cc", "e.parquet", *options.split()]) == 2
    assert message in capsys.readouterr().err
    assert sorted(os.listdir()) == ["e.parquet", "link.parquet"]
    assert (tmp_path / "e.parquet").read_bytes() == before


def test_a_broken_budget_leaves_the_earlier_output(tmp_path, capsys):
    (tmp_path / "out.csv").write_text("earlier")
    assert run(["cc", str(EXAMPLE), "-o", "out.csv", "--max-steps", "2"]) == 3
    assert "steps is exceeded by 1: at least 3 needed, 2 allowed" in capsys.readouterr().err
    assert (tmp_path / "out.csv").read_text() == "earlier"


@pytest.mark.parametrize(
    ("given", "stem"),
    [
        ("a/edges.parquet", "edges"),
        ("e.csv.gz", "e"),
        ("parts/", "parts"),
        ("parts/*.pq", "parts"),
        ("-", "stdin"),
    ],
)
def test_the_default_output(given, stem):
    assert default_output(given) == f"{stem}.components.parquet"


@pytest.mark.parametrize(
    "line",
    [
        "cc a",
        "cc a b -qo x --no-header --comments --threads=3 --vertices v --vertices w --sizes -- -c",
        "verify a b c --header",
        "generate path -o x --vertices 5 --shuffle",
        "experiment --seeds 3",
    ],
)
def test_the_quick_parse_agrees_with_typers(monkeypatch, line):
    name, *arguments = line.split()

    def parsed():
        found = app.command(name).make_context(name, list(arguments)).params
        return {
            key: list(v) or None if isinstance(v, tuple | list) else v for key, v in found.items()
        }

    quick = parsed()
    monkeypatch.setattr(app.QuickCommand, "parse_args", TyperCommand.parse_args)
    assert quick == parsed()
