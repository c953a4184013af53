"""Running the manual's examples."""

import os
import re
import shutil
import subprocess
import sys

from helpers import ROOT

# These build the package. CI runs the first, and scripts/spark_standalone.py the others.
RUN_ELSEWHERE = ("scripts/test", "pip install", "spark-submit")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


def run_commands(page):
    """In order, in one folder. Where the page shows a command's output, it must be just that."""
    shutil.copytree(ROOT / "data", "data")
    os.symlink(ROOT / "scripts", "scripts")
    search_path = os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]
    text = "".join(blocks(page, "console")).replace("\\\n", "")
    examples = re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", text, re.M)
    assert examples
    for line, shown in examples:
        if line.startswith(RUN_ELSEWHERE):
            continue
        done = subprocess.run(
            line.replace("scripts/run", "streamsort"),  # the one that is being tested
            shell=True,
            capture_output=True,
            text=True,
            env={**os.environ, "PATH": search_path},
        )
        assert done.returncode == 0, (line, done.stderr)
        assert "warning" not in done.stderr, line
        assert not shown or done.stdout == shown, line
