import re
import shutil
import subprocess
import sys
from datetime import UTC, datetime
from importlib.metadata import version

import pytest
from helpers import ROOT

import streamsort
from streamsort.cli import app, run
from streamsort.cli.help import UNLISTED


def help_of(capsys, *command):
    assert run([*command, "--help"]) == 0
    return capsys.readouterr().out


@pytest.mark.parametrize("command", app.COMMANDS)
def test_every_flag_is_in_a_panel(capsys, command):
    text = help_of(capsys, command)
    options = [p for p in app.command(command).params if p.param_type_name == "option"]
    options = [p for p in options if p.name not in UNLISTED.get(command, ())]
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


def test_the_overview_opens_as_the_readme_does_and_has_groups(capsys):
    text = help_of(capsys)
    promise = " ".join(text.partition("\n\n")[0].split())
    assert promise in " ".join((ROOT / "README.md").read_text().split())
    titles = re.findall(r"^(\w+):$", text, re.M)
    assert titles == ["Clustering", "Records", "Inspecting", "Research", "Options", "Examples"]


def test_an_option_that_is_not_listed_still_works(capsys):
    assert "--max-steps" not in help_of(capsys, "dedupe")
    line = "--key email --algorithm streamsort --max-steps 9 -o out.csv --report r.json".split()
    assert run(["dedupe", str(ROOT / "data" / "people.csv"), *line]) == 0
    assert streamsort.Report.load("r.json").budget["steps"] == 9


@pytest.mark.parametrize(
    ("line", "first", "has_meter"),
    [
        ("cc e.csv", "components 2", True),
        ("cc e.csv --algorithm fast", "components 2", False),
        ("cc e.csv --algorithm fast --verbose", "components 2", True),
        ("link e.csv --key src", "components 2", False),
        ("dedupe e.csv --key src -o out.csv", "kept 2", False),
        ("dedupe e.csv --key src -o out.csv -v", "kept 2", True),
    ],
)
def test_a_summary_begins_with_the_answer(file, capsys, line, first, has_meter):
    file("src,dst\n1,2\n1,3\n7,8\n", "e.csv")
    assert run([*line.split(), "--report", "r.json"]) == 0
    text = capsys.readouterr().out
    assert text.split()[:2] == first.split() and ("\nmeter " in text) == has_meter
    assert streamsort.Report.load("r.json").streaming_passes is not None


def test_a_report_says_what_made_it(file, capsys):
    file("src,dst\n1,2\n", "my edges.csv")
    before = datetime.now(UTC).replace(microsecond=0)
    assert run(["cc", "my edges.csv", "--report", "r.json"]) == run(["--version"]) == 0
    report = streamsort.Report.load("r.json")
    assert capsys.readouterr().out.endswith(f"streamsort {report.version}\n")
    assert report.version == streamsort.__version__ == version("streamsort")
    assert report.command == "streamsort cc 'my edges.csv' --report r.json"
    assert before <= datetime.fromisoformat(report.started) <= datetime.now(UTC)
    assert streamsort.link("my edges.csv", key="src").report.command == "streamsort.link"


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
