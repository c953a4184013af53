import gzip
import os
import re
import subprocess
import sys

from helpers import ROOT, write_edges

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
    facts, said = peek(capsys, file("id,a,b\n1,2,3\n"), "--bipartite", status=2)
    assert facts["columns"] == ["id, a, b"]
    assert "--source and --target" in said


def test_a_table_with_no_clear_ends_is_shown_as_records(file, capsys):
    facts, _ = peek(capsys, file("id,a,b\n1,2,3\n"))
    assert facts["ends"][1] == "--source and --target" and facts["column"] == ["b: '3'"]


def test_only_the_start_is_read(file, capsys):
    assert peek(capsys, file("1,2\n" * 2_000_000 + "3\n"))[0]["first edges"] == ["1 - 2"]
    huge = file("%%MatrixMarket matrix coordinate pattern general\n4000000000 4000000000 1\n1 2\n")
    assert peek(capsys, huge)[0]["format"][0] == "Matrix Market"
    assert peek(capsys, write_edges("e", [("a", "b")]))[0]["first edges"] == ["'a' - 'b'"]


def test_an_endless_pipe():
    line = f"yes 1,2 | {sys.executable} -m streamsort peek -"
    assert "1 - 2" in subprocess.check_output(line, shell=True, text=True, timeout=60)


def test_records_and_what_each_key_holds(capsys):
    inputs = [ROOT / "data" / "sources" / name for name in ("crm.csv", "orders.parquet", "tickets")]
    define = "tel=right(digits(coalesce(phone, requester.phone)), 7)"
    options = ["--id", "customer_id,order_id,ticket", "--define", define, "--key", "tel"]
    assert run(["peek", *map(str, inputs), *options]) == 0
    said = capsys.readouterr().out
    assert re.findall(r"^(?:id|key) +(.*?)  ", said, re.M) == [
        "customer_id: '1', '2', '3'",
        "tel: '0102001', '0102002', (missing)",
        "order_id: '1', '2', '3'",
        "tel: no such column here",
        "ticket: 'T-1', 'T-2'",
        "tel: (missing), '0102004'",
    ]


def test_only_the_start_of_json_records_is_read(file, capsys):
    records = file('{"a": {"b": 1}}\n' * 600_000 + "broken\n")
    assert peek(capsys, records, "--key", "a.b")[0]["key"][0] == "a.b: 1, 1, 1"
