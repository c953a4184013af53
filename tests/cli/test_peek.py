import gzip
import os
import re
import subprocess
import sys

from helpers import write_edges

from streamsort.cli import run


def peek(capsys, *arguments, status=0):
    assert run(["peek", *map(str, arguments)]) == status
    said = capsys.readouterr()
    lines = (re.split(r"  +", line) for line in said.out.splitlines())
    return {name: rest for name, *rest in lines}, said.err


def test_each_guess_and_its_option(file, capsys):
    text = "n;Nodo_A;Nodo_B;peso\n1;2.0;NA;0,5\n2;7;8;1\n"
    edges = file(gzip.compress(text.encode("utf-16")))
    facts, _ = peek(capsys, edges, "--drop-nulls", "--weight", "peso", "--threshold", 1)
    assert facts["format"] == ["delimited text, compressed with gzip", "--format"]
    assert facts["encoding"] == ["utf-16", "--encoding"]
    assert facts["delimiter"] == ["semicolon", "--delimiter"]
    assert facts["header"] == ["yes", "--header, --no-header"]
    assert facts["ends"] == ["Nodo_A, Nodo_B (found by their names)", "--source, --target"]
    assert facts["id type"][0].startswith("int64")
    assert facts["first edges"] == ["2 - (missing)", "weight 0,5"]
    assert os.listdir() == [edges.name]


def test_a_refusal_comes_with_what_was_found(file, capsys):
    facts, said = peek(capsys, file("id,a,b\n1,2,3\n"), status=2)
    assert facts["columns"] == ["id, a, b"]
    assert "--source and --target" in said


def test_only_the_start_is_read(file, capsys):
    assert peek(capsys, file("1,2\n" * 2_000_000 + "3\n"))[0]["first edges"] == ["1 - 2"]
    huge = file("%%MatrixMarket matrix coordinate pattern general\n4000000000 4000000000 1\n1 2\n")
    assert peek(capsys, huge)[0]["format"][0] == "Matrix Market"
    assert peek(capsys, write_edges("e", [("a", "b")]))[0]["first edges"] == ["'a' - 'b'"]


def test_an_endless_pipe():
    line = f"yes 1,2 | {sys.executable} -m streamsort peek -"
    assert "1 - 2" in subprocess.check_output(line, shell=True, text=True, timeout=60)
