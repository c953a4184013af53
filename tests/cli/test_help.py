import re
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT

from streamsort.cli import app, run


def help_of(capsys, *command):
    assert run([*command, "--help"]) == 0
    return capsys.readouterr().out


@pytest.mark.parametrize("command", app.COMMANDS)
def test_every_flag_is_in_a_panel(capsys, command):
    text = help_of(capsys, command)
    options = [p for p in app.command(command).params if p.param_type_name == "option"]
    listed = re.findall(r"^  (?:-\w, )?(--[\w-]+)", text, re.M)
    assert sorted(listed) == sorted(["--help", *(max(p.opts, key=len) for p in options)])
    assert not re.search(r"[{}]|<(list|str|int)", text)


def test_panels(capsys):
    text = help_of(capsys, "cc")
    assert text.startswith("Usage: streamsort cc [OPTIONS] INPUT...\n")
    assert re.search(r"\nWeights and hubs:\n  --weight COL ", text)


def test_no_commands_description_is_cut_off(capsys):
    text = " ".join(help_of(capsys).split())
    for command in app.COMMANDS:
        assert f"{command} {app.command(command).help.splitlines()[0]}" in text


def test_each_help_ends_with_an_example_that_runs(capsys):
    shutil.copytree(ROOT / "data", "data")
    for command in app.COMMANDS:
        title, example = help_of(capsys, command).splitlines()[-2:]
        assert (title, example.split()[:2]) == ("Example:", ["streamsort", command])
        assert run(example.split()[1:]) == 0
        assert capsys.readouterr().err.count("\n") <= 1


def test_a_log_gets_one_line_when_the_labels_take_standard_output(capfd):
    options = "--weight score --threshold 0 -o -".split()
    assert run(["cc", str(ROOT / "data" / "matches.csv"), *options]) == 0
    assert re.fullmatch(
        r"vertices \d+, components \d+; wrote standard output .*\n", capfd.readouterr().err
    )


def test_windows_is_told_at_once():
    program = "import sys; sys.platform = 'win32'; import streamsort"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "run it in WSL" in done.stderr
