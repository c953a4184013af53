"""Long text stays within the budget, by the system's own measure of the process."""

import subprocess
import sys
from random import Random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

BUDGET = 300_000_000
# The peak of a child counts its parent's too, so a small process stands between.
MEASURE = """
import os, sys
child = os.spawnv(os.P_NOWAIT, sys.executable, [sys.executable, "-m", "streamsort", *sys.argv[1:]])
_, status, usage = os.wait4(child, 0)
print(status, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


def run_within_budget(line):
    arguments = [sys.executable, "-c", MEASURE, *line.split(), "-q", "--memory", str(BUDGET)]
    done = subprocess.run(arguments, capture_output=True, text=True, timeout=300)
    status, peak = map(int, done.stdout.split())
    assert status == 0 and peak <= BUDGET, (peak, done.stderr)


@pytest.fixture(autouse=True)
def no_large_files_left(tmp_path):
    yield
    for path in tmp_path.glob("*.csv"):
        path.unlink()


def test_an_unused_wide_column():
    with open("in.csv", "w") as text:
        text.write("id,k,note\n")
        text.writelines(f"a{n:04},a{n // 2 * 2:04},{'x' * 100_000}\n" for n in range(3000))
    for line in ("cc in.csv --source id --target k", "link in.csv --id id --key k"):
        run_within_budget(f"{line} -o labels.parquet")
        found = pq.read_table("labels.parquet")["component"].to_pylist()
        assert found == [f"a{n // 2 * 2:04}" for n in range(3000)]


def test_the_greatest_of_long_texts():
    start, ends = "x" * 3_000_000, Random(0).sample(range(100, 200), 40)
    with open("in.csv", "w") as text:
        text.write("id,note\n")
        text.writelines(f"{n},{start}{end}\n" for n, end in enumerate(ends))
    pq.write_table(pa.table({"vertex": range(40), "component": [0] * 40}), "labels.parquet")
    run_within_budget("dedupe in.csv labels.parquet --greatest note -o out.csv")
    with open("out.csv") as text:
        assert text.read() == f"id,note\n{ends.index(max(ends))},{start}{max(ends)}\n"
