"""Records that Spark writes, and reads back from us."""

import os

import pyarrow as pa
import pytest
from helpers import Heard
from spark_helpers import IN_ONE_WORKER

from streamsort import dedupe, link

pytestmark = IN_ONE_WORKER

LABELS = pa.table({"vertex": [1, 2, 3], "component": [1, 1, 3]})
TIMES = ["2024-05-01 08:00:00.000001", "9999-12-31 23:59:59.999999", "0001-01-01 00:00:00"]


def write(spark, columns, name):
    listed = ", ".join(f"({n}, timestamp'{time}Z')" for n, time in enumerate(TIMES, start=1))
    frame = spark.sql(f"select id, {columns} from values {listed} as rows(id, t)")
    frame.coalesce(1).write.parquet(os.path.abspath(name))
    return frame


def test_default_timestamps(spark):
    nested = "named_struct('a', array(t), 'm', map('k', t), 'local', timestamp_ntz'9999-12-31')"
    frame = write(spark, f"t, {nested} nested", "in")
    dedupe("in", LABELS, "out.parquet", greatest="t", progress=(heard := Heard()))
    found = spark.read.parquet(os.path.abspath("out.parquet"))
    assert found.dtypes == frame.dtypes and heard.warnings == []
    assert found.toJSON().collect() == frame.where("id > 1").toJSON().collect()
    times = found.selectExpr("unix_micros(t)", "unix_micros(nested.m.k)").collect()
    assert list(map(tuple, times)) == [(253402300799999999,) * 2, (-62135596800000000,) * 2]
    again = pa.table({"id": [4], "t": pa.array([253402300799999999], pa.timestamp("us", "UTC"))})
    labels = link(["in", again], id="id", key="t", progress=Heard()).to_arrow()
    assert labels["component"].to_pylist() == [1, 2, 3, 2]


@pytest.mark.skipif(pa.__version__.startswith("21."), reason="this pyarrow cannot read VARIANT")
def test_types_that_only_spark_knows_are_named(spark):
    write(spark, "interval '1-2' year to month months, array(parse_json('1')) docs", "in")
    dedupe("in", LABELS, "out.parquet", progress=(heard := Heard()))
    months, docs = heard.warnings
    assert "'months': its type INTERVAL" in months and "'docs': its type VARIANT" in docs


def test_the_old_calendar_is_named_where_it_matters(spark):
    setting = "spark.sql.parquet.int96RebaseModeInWrite"
    spark.conf.set(setting, "LEGACY")
    try:
        write(spark, "t, timestamp'2024-01-01' recent", "in")
    finally:
        spark.conf.unset(setting)
    dedupe("in", LABELS, "out.parquet", progress=(heard := Heard()))
    (warning,) = heard.warnings
    assert "'t': Spark wrote its earliest dates by the Julian calendar" in warning
