"""Kills, damage and full disks."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from random import Random

import pyarrow.parquet as pq
import pytest
from helpers import ROOT, Heard, command, oracle, path, random_edges, rows, write_edges

from streamsort import BudgetExceeded, InputError, Report, StreamsortError, connected_components
from streamsort.engine import Engine
from streamsort.engine.streams import checkpoints
from streamsort.engine.streams.stream import StreamWriter

EDGES = [(f"v{v}", f"v{u}") for v, u in [*path(range(6)), (8, 9), (7, 7)]]
WORK = Path("out.parquet.streamsort-work")
KEYED_TEXT = "id,k\n" + "".join(f"{n**3},k{n % 30 if n < 50 else n}\n" for n in range(60))
STORED = ROOT / "tests" / "stored"

# Runs the command, and is killed just before or just after the n-th checkpoint gets its name.
KILLED_AT = """
import os, pathlib, sys
from streamsort.cli import main
from streamsort.base.sizing import Sizes
left, replace = int(sys.argv.pop(1)), pathlib.Path.replace
def replace_or_die(self, target):
    global left
    for moment in (lambda: replace(self, target), lambda: None):
        left -= self.name == "checkpoint.next.json"
        if left < 0:
            os.kill(os.getpid(), 9)
        moment()
pathlib.Path.replace = replace_or_die
with Sizes(**{"most_table_bytes": 24} if "fast" in sys.argv else {}).in_use():
    main()
"""


@pytest.fixture
def edges(tmp_path):
    return write_edges(tmp_path / "edges", EDGES)


def finish(edges, expected=EDGES, **options):
    heard = Heard()
    report = connected_components(edges, "out.parquet", progress=heard, **options).report
    assert rows(pq.read_table("out.parquet")) == oracle(expected)
    assert sorted(os.listdir()) == ["edges", "out.parquet"]
    return report, " ".join(heard.notes)


def stop_early(edges):
    with pytest.raises(BudgetExceeded):
        connected_components(edges, "out.parquet", max_steps=2)


def counts(report):
    lengths = [step["edges"] for step in report.per_step or []]
    return report.edges, report.steps, report.sorting_passes, report.records_sorted, lengths


@pytest.mark.parametrize("algorithm", ["streamsort", "fast"])
def test_a_kill_at_every_checkpoint(edges, algorithm):
    whole, _ = finish(edges, algorithm=algorithm)
    for moment in range(99):
        os.remove("out.parquet")
        line = [
            sys.executable,
            "-c",
            KILLED_AT,
            str(moment),
            "cc",
            edges,
            "-o",
            "out.parquet",
            "-q",
        ]
        if (status := subprocess.run([*line, "--algorithm", algorithm]).returncode) == 0:
            break
        assert status == -9
        assert not os.path.exists("out.parquet")
        report, said = finish(edges, algorithm=algorithm)
        assert report.resumed == ("Resuming from" in said) == (moment > 0)
        assert counts(report) == counts(whole)
    assert moment == 2 * (whole.steps + 2 if whole.steps else 3)


# Says when it has saved a checkpoint of its own, and never gets past writing the labels.
NEVER_DONE = """
import sys, time
from streamsort.cli import main
from streamsort.engine.streams.checkpoints import Checkpoints
from streamsort.tables.writing.output_format import Format
save = Checkpoints.save
Checkpoints.save = lambda *given: (save(*given), print("saved", flush=True))
Format.write = lambda *given: (print("writing", flush=True), time.sleep(60))
main()
"""


def test_kills_at_random_moments(tmp_path):
    random = Random(0)
    pairs = [*path(range(20_000)), *random_edges(random, 60_000, 3000)]
    edges = write_edges(tmp_path / "edges", pairs)
    line = [sys.executable, "-c", NEVER_DONE, "cc", edges, "-o", "out.parquet"]
    for run, stop in enumerate([signal.SIGKILL, signal.SIGINT, signal.SIGKILL, signal.SIGTERM]):
        with subprocess.Popen(
            line, stderr=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        ) as child:
            child.stdout.readline()
            time.sleep(random.random() / 50)
            child.send_signal(stop)
            said = child.communicate()[1]
        assert child.returncode == (-9 if stop == signal.SIGKILL else 130), said
        assert ("Resuming from" in said, "Traceback" in said) == (run > 0, False)
    assert finish(edges, pairs)[0].resumed


def test_a_broken_step_budget_resumes_with_a_larger_one(edges):
    stop_early(edges)
    assert len(list(WORK.glob("stream-*"))) == 3  # E_3, the loops and the dictionary
    done = command("cc", edges, "-o", "out.parquet", "--max-steps", 30)
    assert "Resuming from the end of step 2" in done.stderr
    assert rows(pq.read_table("out.parquet")) == oracle(EDGES)


def flip(file):
    content = bytearray(file.read_bytes())
    content[-9] ^= 1
    file.write_bytes(content)


DAMAGE = {
    "missing": os.remove,
    "emptied": lambda file: file.write_bytes(b""),
    "cut": lambda file: os.truncate(file, file.stat().st_size - 8),
    "longer": lambda file: file.write_bytes(file.read_bytes() + b"\0"),
    "altered": flip,
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("victim", range(4))
def test_damage_between_runs_starts_afresh(edges, damage, victim):
    stop_early(edges)
    DAMAGE[damage](sorted(WORK.iterdir())[victim])
    report, said = finish(edges)
    assert not report.resumed
    assert "Starting afresh" in said or (damage, victim) == ("missing", 0)


@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_during_a_run_never_yields_labels(edges, damage, monkeypatch):
    """Each stream in turn is damaged as soon as it is written."""
    finished, failures = StreamWriter.finish, 0
    for victim in range(25):
        written = []

        def finish_and_damage(self, written=written, victim=victim):
            if self.records and self.path not in written:
                written.append(self.path)
                if len(written) == victim + 1:
                    DAMAGE[damage](self.path)
            return finished(self)

        monkeypatch.setattr(StreamWriter, "finish", finish_and_damage)
        try:
            connected_components(edges, "out.parquet", resume=False)
        except StreamsortError:
            failures += 1
            assert not os.path.exists("out.parquet")
        else:
            assert rows(pq.read_table("out.parquet")) == oracle(EDGES)
            os.remove("out.parquet")
    assert failures > 10


def test_a_power_cut_falls_back_on_the_checkpoint_before(edges):
    """The newest checkpoint has its name, but its stream never reached the disk."""
    stop_early(edges)
    shutil.copytree(WORK, "before")
    with pytest.raises(BudgetExceeded):
        connected_components(edges, "out.parquet", max_steps=3)
    for file in WORK.glob("stream-*"):
        file.write_bytes(b"")
    os.rename("before/checkpoint.json", "before/checkpoint.previous.json")
    shutil.copytree("before", WORK, dirs_exist_ok=True)
    shutil.rmtree("before")
    assert "end of step 2" in finish(edges)[1]


def test_changed_input_or_options_start_afresh(edges):
    stop_early(edges)
    assert not finish(edges, resume=False)[0].resumed
    stop_early(edges)
    assert "have changed" in finish(edges, drop_nulls=True)[1]
    stop_early(edges)
    times, other = os.stat(edges), [(v, u.replace("3", "1")) for v, u in EDGES]
    os.utime(write_edges(edges, other), ns=(times.st_atime_ns, times.st_mtime_ns))
    assert "have changed" in finish(edges, other)[1]


@pytest.mark.parametrize("writes", [0, 9, 15])
def test_a_full_disk(edges, monkeypatch, writes):
    opened, left = Path.open, iter(range(writes))

    def open_or_fill(self, mode="r", *more, **options):
        full = mode == "ab" and next(left, None) is None
        return opened(Path("/dev/full") if full else self, mode, *more, **options)

    with monkeypatch.context() as patch, pytest.raises(StreamsortError) as caught:
        patch.setattr(Path, "open", open_or_fill)
        connected_components(edges, "out.parquet")
    assert f"{WORK}: the disk is full" in str(caught.value)
    assert finish(edges)[0].resumed == bool(writes)


def test_a_disk_that_fills_under_the_output(edges, monkeypatch):
    def fail(self, file, schema, batches):
        file.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("out.parquet").write_text("earlier")
    with monkeypatch.context() as patch, pytest.raises(StreamsortError, match="disk is full"):
        patch.setattr("streamsort.tables.writing.output_format.Format.write", fail)
        connected_components(edges, "out.parquet")
    assert Path("out.parquet").read_text() == "earlier"
    assert "the finished labels" in finish(edges)[1]


def test_a_disk_that_looks_short_is_warned_of(edges, monkeypatch):
    usage = shutil.disk_usage(".")._replace(free=100)
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: usage)
    assert "100 B is free" in finish(edges)[0].warnings[0]


def test_two_runs_cannot_share_a_folder(edges, tmp_path):
    with Engine(tmp_path / "work"):
        done = command("cc", edges, "--work-dir", "work")
    assert done.returncode == 2
    assert "another run is using" in done.stderr


def test_only_our_own_files_are_deleted(edges, tmp_path):
    theirs = [
        tmp_path / "work" / name for name in ("stream-1.arrows", "lock", "streamsort-work/notes")
    ]
    for file in theirs:
        file.parent.mkdir(exist_ok=True)
        file.write_text("theirs")
    connected_components(edges, "out.parquet", work_dir="work")
    assert sorted(f for f in (tmp_path / "work").rglob("*") if f.is_file()) == sorted(theirs)


def test_a_stored_report_of_version_1_opens_whole():
    stored = STORED / "report-1.json"
    assert (
        json.loads(Report.load(stored).to_json()).items() >= json.loads(stored.read_text()).items()
    )


def test_a_stored_checkpoint_of_version_1_resumes():
    """Made from the same bytes on standard input, whose fingerprint is their hash."""
    shutil.copytree(STORED / "checkpoint-1", WORK)
    done = command("cc", "-", "-o", "out.parquet", input="a,b\nb,c\nc,d\nx,x\n")
    assert "Resuming from the end of step 2" in done.stderr
    assert rows(pq.read_table("out.parquet")) == oracle(path("abcd"), "x")


@pytest.mark.parametrize(
    ("sample", "name"),
    [("checkpoint-1-wide", lambda n: n * 2**50), ("checkpoint-2", "customer-{}".format)],
)
def test_a_stored_checkpoint_of_wide_or_coded_ids_resumes(sample, name):
    edges = [(name(n), name(n + 1)) for n in range(5)] * 100
    shutil.copytree(STORED / sample, WORK)
    done = command("cc", "-", "-o", "out.parquet", input="".join(f"{v},{u}\n" for v, u in edges))
    assert "Resuming from the end of step 2" in done.stderr
    assert rows(pq.read_table("out.parquet")) == oracle(edges)


def test_a_stored_checkpoint_with_narrowed_streams_resumes():
    """It holds the labels of the linked records alone, and was made with batches of a few rows."""
    shutil.copytree(STORED / "checkpoint-3", WORK)
    done = command("link", "-", "--id", "id", "--key", "k", "-o", "out.parquet", input=KEYED_TEXT)
    assert "Resuming from the finished labels" in done.stderr
    ids = [n**3 for n in range(60)]
    assert rows(pq.read_table("out.parquet")) == oracle(zip(ids, ids[30:50], strict=False), ids)


def test_checkpoints_are_forced_to_disk_once_a_run_has_lasted(edges, monkeypatch):
    synced = []
    monkeypatch.setattr(checkpoints, "sync", lambda path, warn: synced.append(path.name))
    stop_early(edges)
    assert synced == []
    with pytest.raises(BudgetExceeded):
        connected_components(edges, "out.parquet", max_steps=3)
    assert set(os.listdir(WORK)) <= set(synced)
    synced.clear()
    monkeypatch.setattr(checkpoints, "UNSYNCED_SECONDS", 0)
    with pytest.raises(BudgetExceeded):
        connected_components(edges, "out.parquet", max_steps=1, resume=False)
    assert set(os.listdir(WORK)) <= set(synced)


def test_a_newer_checkpoint_is_left_alone(edges):
    stop_early(edges)
    (WORK / "checkpoint.json").write_text('{"format_version": 99}')
    with pytest.raises(InputError, match="newer streamsort"):
        connected_components(edges, "out.parquet")
    assert len(list(WORK.iterdir())) == 4
