"""Commands in a shell's pipeline."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

COUNT = 60_000  # rows, which are more than a pipe holds


def shell(line):
    done = subprocess.run(
        [
            "bash",
            "-o",
            "pipefail",
            "-c",
            line.replace("streamsort", f"{sys.executable} -m streamsort"),
        ],
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.fixture
def pairs(file):
    """Records, labels and edges in which 2n and 2n + 1 belong together."""
    file("id,k\n" + "".join(f"{n},{n // 2}\n" for n in range(COUNT)), "r.csv")
    file("src,dst\n" + "".join(f"{n},{n + 1}\n" for n in range(0, COUNT, 2)), "e.csv")
    file("vertex,component\n" + "".join(f"{n},{n - n % 2}\n" for n in range(COUNT)), "l.csv")


@pytest.mark.parametrize(
    ("line", "lines"),
    [
        ("dedupe r.csv l.csv --id id -o o.csv --dropped -", 1 + COUNT // 2),
        ("dedupe r.csv l.csv --id id -o /dev/stdout --dropped o.csv", 1 + COUNT // 2),
        ("track l.csv -o - --changes o.csv", 1 + COUNT // 2),
        ("link r.csv --key k -o - --report o.json", None),
        ("stats e.csv l.csv -o - --plot o.svg", None),
    ],
)
def test_a_closed_pipe_ends_only_its_own_output(pairs, line, lines):
    assert shell(f"streamsort {line} -q | head -c 3 | wc -c").strip() == "3"
    (other,) = Path().glob("o.*")
    assert other.stat().st_size
    assert lines in (None, len(other.read_text().splitlines()))
    assert len(os.listdir()) == 4


@pytest.mark.parametrize("options", ["", "--work-dir work"])
def test_the_commands_of_a_pipeline_share_no_work_folder(pairs, options):
    link = f"streamsort link r.csv --id id --key k -o - -q {options}"
    found = shell(f"{link} | streamsort dedupe r.csv - --id id -o - -q {options}")
    assert found == "id,k\n" + "".join(f"{2 * n},{n}\n" for n in range(COUNT // 2))
    assert shell(f"cmp <({link}) <({link}) && {link} | wc -l").strip() == str(1 + COUNT)
    assert not list(Path().rglob("*streamsort-work"))
