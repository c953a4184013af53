"""Each operator alone, against DuckDB's SQL, with batches of two records."""

from random import Random

import duckdb
import numpy as np
import pyarrow as pa
import pytest
from helpers import rows

from streamsort import BudgetExceeded, InputError
from streamsort.engine import ArgMax, Count, Engine, Limits, Max, Mean, Min, Sum

TABLE = pa.table({"k": [-3, 0, 1, 4, 9], "tag": list("vwxyz"), "n": [5, None, 7, 8, 9]})
SORTING = ("merge", "by sorting")


@pytest.fixture(params=[1, 2], ids="{} threads".format)
def engine(request, tmp_path):
    with Engine(tmp_path, memory="512MB", batch_records=2, threads=request.param) as made:
        yield made


@pytest.fixture(params=[0, 1, 40], ids="{} records".format)
def given(request):
    random = Random(request.param)

    def column(kind, *values):
        return pa.array([random.choice(values) for _ in range(request.param)], kind)

    return pa.table(
        {
            "row": pa.array(range(request.param), pa.uint64()),
            "k": column(pa.int64(), -3, -1, 0, 1, 1, 1, 4, 12),
            "word": column(pa.uint64(), 0, 1, 7, 2**63, 2**64 - 1),
            "x": column(pa.float64(), 0.5, -2.25, 8),
            "text": column(pa.string(), "", "a", "é", None),
            "gap": column(pa.int32(), 0, 1, None),
        }
    )


def flow(engine, table):
    return engine.flow(engine.load(table.to_batches()))


def sql(query, given):
    with duckdb.connect() as connection:
        connection.register("given", given)
        connection.register("listed", TABLE)
        return connection.sql(query).fetchall()


def found(result):
    return rows(result.to_arrow())


def test_one_batch_at_a_time(engine, given):
    result = (
        flow(engine, given)
        .extend(y=lambda r: 2 * r["x"], z=lambda r: r["y"] + r["k"])
        .filter(lambda r: r["k"] != 1)
        .enumerate("place")
        .select("place", "text", "gap", total="z")
        .ahead()
        .in_batches_of(1)
    )
    query = (
        "select row_number() over (order by row) - 1, text, gap, 2 * x + k from given where k != 1"
    )
    assert found(result) == sql(query + " order by row", given)


@pytest.mark.parametrize("by", ["word,row", "row,word", "word,again", "word,again,row"])
def test_sort_words(engine, given, taken, use_sizes, by):
    use_sizes(most_table_bytes=200)
    given = given.append_column("again", given["word"])
    result = flow(engine, given).sort_words(*by.split(","), sieve=lambda r: r["word"] != 7)
    assert found(result) == sql(f"select {by} from given where word != 7 order by {by}", given)
    assert bool(taken["ranges"]) == (len(given) > 4)
    unsieved = flow(engine, given).sort_words(*by.split(","))
    assert found(unsieved) == sql(f"select {by} from given order by {by}", given)


@pytest.mark.parametrize("carrying", [(), ("x", "row")])
def test_sort_words_by_one_key(engine, given, use_sizes, carrying):
    use_sizes(most_table_bytes=1000)
    query = f"select {', '.join(['word', *carrying])} from given order by word, row"
    assert found(flow(engine, given).sort_words("word", carrying=carrying)) == sql(query, given)


@pytest.mark.parametrize("room", [2000, 10**9])
@pytest.mark.parametrize("keys", ["ab", "abc", "abcd"])
def test_sort_words_by_keys_with_many_ties(engine, use_sizes, keys, room):
    use_sizes(most_table_bytes=room, most_parts=8, batch_bytes=400)
    words = np.random.default_rng(0).integers(0, 3, (len(keys), 600), np.uint64) << np.uint64(62)
    rows = engine.flow([dict(zip(keys, words, strict=True))]).enumerate("row")
    result = rows.sort_words(*keys, carrying=["row"])
    assert found(result) == sorted(zip(*words.tolist(), range(600), strict=True))


def test_sort_words_in_one_block(tmp_path):
    words = np.random.default_rng(0).integers(0, 2**64, (2, 50_000), np.uint64)
    words >>= np.random.default_rng(1).integers(0, 64, words.shape, np.uint64)
    with Engine(tmp_path) as engine:
        result = engine.flow([dict(zip("ab", words, strict=True))]).sort_words("a", "b")
        assert found(result) == sorted(zip(*words.tolist(), strict=True))
        with pytest.raises(InputError, match="unsigned integers"):
            engine.flow([{"a": words[0], "b": -np.ones(50_000)}]).sort_words("a", "b")


@pytest.mark.parametrize("by", ["k", "word,x", "text,gap", "gap,text"])
def test_sort(engine, given, by):
    expected = sql(f"select * from given order by {by}, row", given)
    assert found(flow(engine, given).sort(*by.split(","), "row")) == expected


@pytest.mark.parametrize("by", ["k", "x", "text", "gap", "word,text,gap"])
def test_aggregate(engine, given, by):
    figures = {"a": Count(), "b": Sum("k"), "c": Sum("x"), "d": Min("word"), "e": Max("x")}
    keys = by.split(",")
    result = (
        flow(engine, given)
        .sort(*keys)
        .aggregate(*keys, **figures, f=ArgMax("word", "k"), g=Mean("x"))
    )
    columns = (
        "count(*), sum(k), sum(x), min(word), max(x), first(word order by k desc, word), avg(x)"
    )
    assert found(result) == sql(
        f"select {by}, {columns} from given group by all order by {by}", given
    )


@pytest.mark.parametrize("by", ["k", "text", "gap"])
def test_the_first_of_each_run(engine, given, by):
    def ordered():
        return flow(engine, given).sort(by, "row")

    query = f"select distinct on ({by}) * from given order by {by}, row"
    assert found(ordered().first_of_runs(by)) == sql(query, given)
    firsts = ", ".join(f"first({n}) over (partition by {by} order by row)" for n in ("text", "gap"))
    query = f"select *, {firsts} from given order by {by}, row"
    assert found(ordered().with_first(by, a="text", b="gap")) == sql(query, given)


@pytest.mark.parametrize("names", ["word", "word,half"])
def test_distinct(engine, given, names):
    words = flow(engine, given).extend(half=lambda r: r["row"] % 2).select(*names.split(","))
    query = f"select distinct {names} from (select *, row % 2 as half from given) order by all"
    assert found(words.distinct()) == sql(query, given)


@pytest.mark.parametrize("way", ["merge", "in memory", "by ranges", "by sorting"])
@pytest.mark.parametrize(
    ("defaults", "columns"),
    [
        (None, "tag, n"),
        ({"n": -1, "tag": "?"}, "if(listed.k is null, -1, n), coalesce(tag, '?')"),
        ({"n": None}, "n"),
    ],
)
def test_joins(engine, given, use_sizes, way, defaults, columns):
    records, table = flow(engine, given), flow(engine, TABLE)
    if way == "merge":
        result = records.sort("k").merge_join(table, "k", defaults, found="has").sort("row")
    else:
        use_sizes(most_table_bytes={"in memory": 10**6, "by ranges": 100, "by sorting": 1}[way])
        result = records.join(table, "k", defaults, found="has", sorted_by="row")
    query = f"select given.*, {columns}, listed.k is not null from given left join listed using (k)"
    assert found(result) == sql(query + " order by row", given)
    assert len(given) < 40 or engine.reading().sorting_passes == (2 if way in SORTING else 0)


@pytest.mark.parametrize("sorted_by", [None, "row", "text"])
def test_a_join_by_ranges_keeps_only_the_order_that_is_asked_for(
    engine, given, use_sizes, sorted_by
):
    use_sizes(most_table_bytes=100)
    result = flow(engine, given).join(flow(engine, TABLE), "k", {"n": None}, sorted_by=sorted_by)
    assert len(given) < 40 or result.is_sorted_by("row") == (sorted_by == "row")
    query = "select given.*, n from given left join listed using (k) order by row"
    assert found(result.sort("row")) == sql(query, given)


@pytest.mark.parametrize("operator", ["join", "merge_join"])
def test_a_join_with_no_table(engine, operator):
    records = flow(engine, pa.table({"k": [1, 2] if operator == "merge_join" else [2, 1]}))
    result = getattr(records, operator)(engine.load([]), "k", {"a": 0.5, "b": None}, found="has")
    assert sorted(found(result)) == [(1, 0.5, None, False), (2, 0.5, None, False)]


@pytest.mark.parametrize(("room", "passes"), [(10**6, 1), (2000, 2)])
def test_small_tables_are_joined_in_one_pass(tmp_path, use_sizes, room, passes):
    use_sizes(most_table_bytes=room)
    with Engine(tmp_path) as engine:
        records, table = flow(engine, pa.table({"k": [4, 2, 0]})), engine.load(TABLE.to_batches())
        before = engine.reading().streaming_passes
        both = records.join(table, "k", {"n": None}).join(table, "k", {"tag": "?"})
        assert found(both) == [(4, 8, "y"), (2, None, "?"), (0, None, "w")]
        assert engine.reading().streaming_passes == before + passes


def test_zip_and_chain_of_several_sorts(engine, given):
    def column(name):
        return flow(engine, given).select(name).sort(name)

    columns = [
        [value for (value,) in sql(f"select {n} from given order by 1", given)]
        for n in ("k", "text", "x")
    ]
    assert found(column("k").zip(column("text"), column("x"))) == list(zip(*columns, strict=True))
    assert found(column("k").chain(column("k"))) == [(k,) for k in columns[0] * 2]


def test_chained_columns_go_by_their_names(engine):
    first, second = (
        flow(engine, pa.table(columns)) for columns in ({"a": [1], "b": [2]}, {"b": [4], "a": [3]})
    )
    assert found(engine.flow(first.chain(second).store())) == [(1, 2), (3, 4)]


def test_partition(engine, given):
    parts = flow(engine, given).partition(lambda r: r["row"] % 3, 4)
    for number, part in enumerate(parts):
        assert found(engine.flow(part)) == sql(
            f"from given where row % 3 = {number} order by row", given
        )
        assert part.is_sorted_by("row")


def test_first_and_tally(engine, given):
    first = given.to_pylist()[:1]
    assert flow(engine, given).first() == next(iter(first), None)
    assert flow(engine, given).peek() == next(iter(first), {})
    assert flow(engine, given).tally() == (len(given), next(iter(first), {}))


def test_a_stream_knows_its_schema_and_its_orders(engine):
    table = pa.table({"up": [1, 1, 2, 5], "late": [1, 2, 1, 3], "text": list("dcba")})
    stream = engine.load(table.to_batches(2))
    assert (stream.schema, stream.orders) == (table.schema, {("up",)})
    assert engine.flow(stream).select(new="up").sort("new").is_sorted_by("new")
    assert engine.reading().sorting_passes == 0
    ordered = engine.flow(stream).sort("text", "late").store()
    assert ordered.is_sorted_by("text") and ordered.is_sorted_by("text", "late")
    kept = engine.flow(ordered).extend(late=lambda r: -r["late"])
    assert kept.is_sorted_by("text") and not kept.is_sorted_by("text", "late")
    assert engine.reading().sorting_passes == 1


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda f: f.aggregate("k", n=Count()), r"aggregate needs .* Call sort\('k'\) first"),
        (lambda f: f.first_of_runs("row", "k"), "order of 'row', 'k'"),
        (lambda f: f.map(dict).with_first("row"), "with_first needs"),
        (lambda f: f.merge_join(f.sort("k"), "k"), "merge_join needs"),
        (lambda f: f.sort("k").merge_join(f, "k"), "The table of merge_join needs"),
        (lambda f: f.join(f, "k"), "The table of join needs"),
        (lambda f: f.join(f.sort("k"), "k"), "some value of 'k' twice"),
        (lambda f: f.sort("k").merge_join(f.sort("k"), "k"), "some value of 'k' twice"),
        (lambda f: f.sort("text").merge_join(f.sort("text"), "text"), "a key of integers"),
        (lambda f: f.select(row="k").join(f, "row"), "Only one side"),
        (lambda f: f.map(dict, sorted_by="k"), "not in order of 'k'"),
        (lambda f: f.map(lambda r: r["k"]), "A batch is a dict"),
        (lambda f: f.extend(one=lambda r: np.ones(3)), "of one length"),
        (lambda f: f.aggregate("row", n=Sum("text")), "numbers without nulls"),
        (lambda f: f.partition(lambda r: r["k"], 2), "from 0 to 1"),
        (lambda f: f.zip(f.select("k")), "Both flows have a column 'k'"),
        (lambda f: f.merge_join(f, "row"), "Both flows have a column"),
        (
            lambda f: f.select("k").zip(f.select("row").filter(lambda r: r["row"] > 0)),
            "same number",
        ),
        (lambda f: f.select("k").zip(f.select("row").chain(f.select("row"))), "same number"),
        (lambda f: f.chain(f.select("k")).to_arrow(), "has the columns .* and then"),
        (lambda f: f.select("k").chain(f.select(k="text")).store(), "the same types"),
        (lambda f: f.with_first("row", row="k").first_of_runs("row"), "needs records in order"),
        (lambda f: f.sort(), "at least one column"),
    ],
)
def test_misuse_is_refused(engine, work, message):
    table = pa.table({"row": np.arange(4, dtype="u8"), "k": [2, 1, 0, 1], "text": list("abcd")})
    with pytest.raises(InputError, match=message):
        list(work(flow(engine, table)))


def test_streams_go_when_they_are_drained_or_their_scope_ends(engine):
    def load():
        return engine.load(TABLE.to_batches())

    with engine.scope() as outer:
        with engine.scope() as inner:
            lost, kept, drained = load(), load(), load()
            inner.keep(kept)
            assert found(engine.drain(drained)) == rows(TABLE)
            assert not drained.path.exists()
        assert found(engine.flow(kept)) == rows(TABLE)
        assert engine.meter.stored_bytes == kept.size
        outer.keep()
    engine.discard(lost, kept)
    assert engine.meter.stored_bytes == 0
    for read in (engine.flow(lost), engine.flow(kept).sort("tag"), engine.flow(drained)):
        with pytest.raises(InputError, match="this stream is gone"):
            read.first()


def test_a_budget_of_passes(tmp_path):
    with Engine(tmp_path, limits=Limits(streaming_passes=3, sorting_passes=0)) as engine:
        stream = engine.load(TABLE.to_batches())
        records = engine.flow(stream)
        records.merge_join(stream, "k", {}).zip(records.select(copy="k")).store()
        with engine.phase("apart"):
            records.sort("tag").store()
        used = engine.reading()
        assert (used.streaming_passes, used.sorting_passes, used.longest_stream) == (2, 0, 5)
        with pytest.raises(BudgetExceeded, match="sorting passes"):
            records.sort("tag")
        records.first()
        with pytest.raises(BudgetExceeded, match="streaming passes"):
            records.first()
        assert records.peek() == TABLE.to_pylist()[0]


def test_one_group_at_a_time(engine, given):
    def described(group):
        median = np.median(group["x"])
        return {"k": group["k"][:1], "median": np.array([median]), "last": group["text"][-1:]}

    result = flow(engine, given).sort("k", "row").map_groups(described, "k").sort("k")
    query = "select k, median(x), last(text order by row) from given group by k order by k"
    assert found(result) == sql(query, given)


def test_a_group_that_does_not_fit_is_refused(engine, use_sizes):
    use_sizes(most_table_bytes=300)
    groups = flow(engine, pa.table({"k": [1, 2, 2, *[3] * 30]})).map_groups(lambda g: g, "k")
    with pytest.raises(InputError, match="group with k = 3 does not fit"):
        groups.to_arrow()


def test_a_parallel_map_keeps_the_order(engine, given):
    result = flow(engine, given).map(lambda rows: {"y": 2 * rows["x"]}, parallel=True)
    assert found(result) == sql("select 2 * x from given order by row", given)


FALLING = [{"v": np.arange(3 * n, 3 * n + 3)[::-1].copy()} for n in range(9)]


@pytest.mark.parametrize(
    "twice",
    [lambda f: (f.first(), f.tally()), lambda f: f.zip(f.select(u="v")).tally()],
    ids=["in turn", "at once"],
)
def test_a_flow_from_an_iterator_is_not_read_twice(engine, twice):
    twice(engine.flow(FALLING))
    with pytest.raises(InputError, match="only once"):
        twice(engine.flow(iter(FALLING)))


@pytest.mark.parametrize(
    "apply",
    [
        lambda records, function: records.map(function),
        lambda records, function: records.map(function, parallel=True),
        lambda records, function: records.extend(u=lambda batch: function(batch)["v"]),
    ],
)
def test_a_function_that_runs_out_does_not_end_the_flow(engine, apply):
    few = iter([1, 2])
    with pytest.raises(RuntimeError, match="StopIteration"):
        apply(engine.flow(FALLING), lambda batch: {"v": batch["v"] + next(few)}).tally()


def test_nothing_is_read_after_the_engine_has_closed(tmp_path):
    with Engine(tmp_path, batch_records=3) as engine:
        stream = engine.flow(FALLING).store()
        begun = [iter(engine.flow(stream).sort("v")), engine.read(engine.sort(stream, keep=True))]
        for batches in begun:
            next(batches)
    for batches in (*begun, engine.flow(stream)):
        with pytest.raises(InputError, match="`with` block"):
            list(batches)


def test_each_reading_of_a_sort_counts(engine):
    ordered = engine.flow(engine.flow(FALLING).store()).sort("v")
    assert ordered.tally() == ordered.tally() == (27, {"v": 0})
    assert engine.reading().sorting_passes == 2


def test_bad_limits_leave_the_folder_free(tmp_path):
    with pytest.raises(InputError, match="sorting_passes"):
        Limits(sorting_passes=-1)
    with pytest.raises(TypeError):
        Engine(tmp_path, limits={"sorting_passes": 1})
    with Engine(tmp_path) as engine:
        assert engine.flow(TABLE).tally()[0] == 5


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda f: f.sort("x"), r"no column 'x' to sort by. The columns are \['v'\]"),
        (lambda f: f.sort(["v"]), "each as an argument"),
        (lambda f: f.sort("v").aggregate("v", n=Count), r"Count\(\) or Sum"),
        (lambda f: f.extend(one=lambda batch: 1).tally(), "Here 'one' is 1"),
    ],
)
def test_usual_mistakes_are_named(engine, mistake, message):
    with pytest.raises(InputError, match=message):
        mistake(engine.flow(FALLING))
