import pytest
from helpers import ROOT, edge_table
from manual import blocks, run_commands
from spark_helpers import IN_ONE_WORKER, frame

pytestmark = IN_ONE_WORKER

PAGE = ROOT / "docs" / "spark.md"


@pytest.mark.long
def test_commands(java):
    run_commands(PAGE)


def test_the_program(spark, tmp_path):
    names = {
        "edges": frame(spark, edge_table([(1, 2)])),
        "vertices": spark.range(1, 4),
        "work_dir": str(tmp_path),
    }
    (program,) = blocks(PAGE, "python")
    exec(program, names)
    assert sorted(map(tuple, names["result"].collect())) == [(1, 1), (2, 1), (3, 3)]
