"""The benchmark's other contenders, one whole process each: peers.py NAME INPUT OUT.

Unless one says otherwise, it reads the edges src and dst, and writes vertex and component.
"""

import os
import sys
import tempfile
from collections.abc import Callable
from typing import Any

SPLINK_DUCKDB_LIMIT = "300MB"
COPIED_ROWS = 256
SPARK_SETTINGS: dict[str, Any] = {  # the resources of streamsort's own run on R-MAT
    "spark.master": "local[2]",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.memory": "3g",
    "spark.driver.defaultJavaOptions": "-XX:+UseParallelGC",
    "spark.ui.enabled": "false",
    "spark.sql.shuffle.partitions": 16,
}


def bare_read(edges: str, output: str) -> None:
    if edges.endswith(".csv"):
        from pyarrow import csv

        batches = csv.open_csv(edges)
    else:
        import pyarrow.parquet as pq

        batches = pq.ParquetFile(edges).iter_batches()
    for _ in batches:
        pass


def one_sort(labels: str, output: str) -> None:
    import duckdb

    config = {"memory_limit": SPLINK_DUCKDB_LIMIT, "temp_directory": tempfile.mkdtemp(dir=".")}
    table = duckdb.connect(config=dict(config)).read_parquet(labels)
    table.order("component, vertex").write_parquet(output)


def bare_import(edges: str, output: str) -> None:
    import duckdb  # noqa: F401
    import pyarrow  # noqa: F401


def scipy_components(edges: str, output: str) -> None:
    source, target, seen = _read_dense(edges)
    _write_dense(output, _scipy_groups(source, target, len(seen)), seen)


def polars_components(edges: str, output: str) -> None:
    """Text ids become Polars' categoricals, whose codes SciPy takes."""
    import numpy as np
    import polars as pl

    coded = pl.scan_parquet(edges).cast(pl.Categorical).collect(engine="streaming")
    source, target = (coded[end].to_physical().to_numpy() for end in ("src", "dst"))
    seen = np.zeros(max(source.max(), target.max()) + 1, bool)
    seen[source] = seen[target] = True
    codes = np.flatnonzero(seen).astype(np.uint32)
    names = pl.Series(codes).cat.to(coded["src"].dtype).cast(pl.String)
    order = names.arg_sort().to_numpy()
    _write_in_order(output, names[order], _scipy_groups(source, target, len(seen))[codes[order]])


def fastdsu_components(edges: str, output: str) -> None:
    import polars as pl
    import pyarrow.parquet as pq
    from fastdsu import DSU

    sets = DSU()
    for batch in pq.ParquetFile(edges).iter_batches(1 << 20):
        sets.union(batch["src"], batch["dst"])
    found = pl.DataFrame(sets.components())
    least = pl.col("key").min().over("label")
    found.select(vertex="key", component=least).sort("vertex").write_parquet(
        output, compression="snappy"
    )


def networkit_components(edges: str, output: str) -> None:
    import networkit
    import numpy as np

    source, target, seen = _read_dense(edges)
    graph = networkit.Graph(len(seen))
    graph.addEdges((source.astype(np.uint64), target.astype(np.uint64)))
    search = networkit.components.ConnectedComponents(graph).run()
    _write_dense(output, np.array(search.getPartition().getVector()), seen)


def splink_components(edges: str, output: str) -> None:
    import duckdb
    from splink import DuckDBAPI

    with tempfile.TemporaryDirectory(dir=".") as spill:
        settings = {"memory_limit": SPLINK_DUCKDB_LIMIT, "temp_directory": spill}
        connection = duckdb.connect(config={**settings, "preserve_insertion_order": False})
        connection.read_parquet(edges).create_view("edges")
        connection.execute(
            "CREATE TABLE nodes AS SELECT src AS vertex FROM edges UNION SELECT dst FROM edges"
        )
        clusters = _splink_clusters(DuckDBAPI(connection))
        connection.table(clusters).select("vertex, cluster_id AS component").to_parquet(output)


def splink_best_links(edges: str, output: str) -> None:
    """One record of each dataset in a cluster. The edges are Splink's own predictions."""
    import duckdb
    from splink import DuckDBAPI, Linker, SettingsCreator

    connection = duckdb.connect(config={"preserve_insertion_order": False})
    connection.read_parquet(edges).create_view("edges")
    ends = (f"SELECT unique_id_{end}, source_dataset_{end} FROM edges" for end in "lr")
    connection.execute(f"CREATE TABLE nodes (unique_id, source_dataset) AS {' UNION '.join(ends)}")
    datasets = connection.sql("SELECT DISTINCT source_dataset FROM nodes").fetchall()
    database = DuckDBAPI(connection)
    linker = Linker(database.register("nodes"), SettingsCreator("link_only"), log_level=None)
    predictions = linker.table_management.register_table_predict(database.register("edges"))
    clusters = linker.clustering.cluster_using_single_best_links(
        predictions, [name for (name,) in datasets], threshold_match_probability=0
    )
    columns = "unique_id AS vertex, source_dataset AS space, cluster_id AS component"
    connection.table(clusters.physical_name).select(columns).to_parquet(output)


def scipy_forest(edges: str, output: str) -> None:
    """The maximum spanning forest by `score`, its best edge first."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.parquet as pq
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    source, target, score = (column.to_numpy() for column in pq.ParquetFile(edges).read().columns)
    graph = coo_array((-score, (source, target)), shape=(max(source.max(), target.max()) + 1,) * 2)
    graph.has_canonical_format = True  # or the scores of a repeated pair would be added up
    tree = minimum_spanning_tree(graph.tocsr(), overwrite=True).tocoo()
    order = tree.data.argsort()
    ends = np.sort([tree.row[order], tree.col[order]], axis=0)
    pq.write_table(pa.table([*ends, -tree.data[order]], ["source", "target", "weight"]), output)


def igraph_bridges(edges: str, output: str) -> None:
    """Only their ends. It neither measures their sides nor sorts them."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.parquet as pq

    source, target, _ = _read_dense(edges)
    # A pair that is listed twice is one edge. This is quicker than igraph's own `simplify`.
    words = np.sort(np.minimum(source, target) << 32 | np.maximum(source, target))
    words = words[np.append(True, words[1:] != words[:-1])]
    ends = np.column_stack([words >> 32, words & 0xFFFFFFFF])
    pq.write_table(
        pa.table([*ends[bridges_by_igraph(ends)].T.copy()], ["source", "target"]), output
    )


def bridges_by_igraph(ends: Any) -> list[int]:
    """The rows of an (m, 2) array that are bridges."""
    import igraph

    graph = igraph.Graph(n=int(ends.max()) + 1)
    graph.add_edges(ends)
    return graph.bridges()


def sklearn_pairs(labels: str, truth: str, output: str) -> None:
    """The counts of pairs for each column of labels. The truth has the same ids in any order."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.parquet as pq
    from sklearn.metrics import pair_confusion_matrix

    ids, clusters = (column.to_numpy() for column in pq.ParquetFile(truth).read().columns)
    vertices, *columns = (column.to_numpy() for column in pq.ParquetFile(labels).read().columns)
    by_id = np.empty(ids.max() + 1, clusters.dtype)
    by_id[ids] = clusters
    true = by_id[vertices]
    counts = [pair_confusion_matrix(true, column).ravel().tolist() for column in columns]
    pq.write_table(pa.table({"pairs": counts}), output)


def splink_on_spark(edges: str, output: str) -> None:
    from pyspark.sql import SparkSession
    from splink import SparkAPI

    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    session = SparkSession.builder.config(map=SPARK_SETTINGS).getOrCreate()
    with tempfile.TemporaryDirectory(dir=".") as checkpoints:
        session.sparkContext.setCheckpointDir(checkpoints)
        pairs = session.read.parquet(edges)
        pairs.createOrReplaceTempView("edges")
        nodes = pairs.selectExpr("src AS vertex").union(pairs.select("dst")).distinct()
        nodes.write.parquet(f"{checkpoints}/nodes")
        session.read.parquet(f"{checkpoints}/nodes").createOrReplaceTempView("nodes")
        clusters = _splink_clusters(SparkAPI(spark_session=session))
        session.table(clusters).selectExpr("vertex", "cluster_id AS component").write.parquet(
            output
        )
    session.stop()


def as_edge_list(edges: str, output: str) -> None:
    """The only input that GraphX reads by itself. It is made before GraphX is timed."""
    import duckdb

    duckdb.read_parquet(edges).write_csv(output, sep=" ", header=False)


def graphx_on_spark(edges: str, output: str) -> None:
    """GraphX has no Python side, so its Scala classes are called through py4j."""
    from pyspark.sql import SparkSession

    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    session: Any = SparkSession.builder.config(map=SPARK_SETTINGS).getOrCreate()
    spark = session._jvm.org.apache.spark
    held, number = spark.storage.StorageLevel.MEMORY_ONLY(), spark.sql.Encoders.LONG()
    graph = spark.graphx.GraphLoader.edgeListFile(session._jsc.sc(), edges, False, -1, held, held)
    labels = graph.ops().connectedComponents().vertices()
    table = session._jsparkSession.createDataset(labels, spark.sql.Encoders.tuple(number, number))
    named = table.withColumnRenamed("_1", "vertex").withColumnRenamed("_2", "component")
    named.write().parquet(output)
    session.stop()


def duckdb_link(records: str, output: str) -> None:
    _write_dense(output, *_linked_groups(records))


def duckdb_dedupe(records: str, output: str) -> None:
    """The latest record of each group, and on a tie the least id. The rows keep their order."""
    import numpy as np
    import pyarrow.parquet as pq

    groups, _ = _linked_groups(records)
    table = pq.ParquetFile(records).read()
    ids, times = table["id"].to_numpy(), table["updated"].to_numpy().view(np.int64)  # NaT is least
    group, count = groups[ids], groups.max() + 1
    latest, least = np.full(count, times.min()), np.full(count, ids.max())
    np.maximum.at(latest, group, times)
    np.minimum.at(least, group[is_latest := times == latest[group]], ids[is_latest])
    pq.write_table(table.take(np.flatnonzero(ids == least[group])), output)


def duckdb_stats(edges: str, labels: str, output: str) -> None:
    """The table of `stats`. It does not check that the labels belong to the edges."""
    import duckdb

    database = duckdb.connect()
    database.read_parquet(edges).create_view("edges")
    database.read_parquet(labels).create_view("labels")
    table = """
        WITH pairs AS MATERIALIZED (
            SELECT DISTINCT least(src, dst) AS v, greatest(src, dst) AS u FROM edges
            WHERE src != dst
        ),
        degrees AS (
            SELECT v AS vertex, count(*) AS degree
            FROM (SELECT v FROM pairs UNION ALL SELECT u FROM pairs) GROUP BY v
        ),
        members AS (
            SELECT component, vertex, coalesce(degree, 0) AS degree
            FROM labels LEFT JOIN degrees USING (vertex)
        )
        SELECT component, count(*) AS size, sum(degree)::BIGINT // 2 AS edges,
            sum(degree) / nullif(count(*) * (count(*) - 1), 0) AS density,
            max(degree) AS max_degree, arg_max(vertex, (degree << 32) - vertex) AS hub
        FROM members GROUP BY component ORDER BY size DESC, component
    """
    database.sql(table).write_parquet(output)


def _linked_groups(records: str) -> tuple[Any, Any]:
    """Each record is joined to the least id of its group. Only groups of several are kept."""
    import duckdb
    import numpy as np

    database = duckdb.connect(config={"preserve_insertion_order": False})
    database.read_parquet(records).create_view("records")
    links = " UNION ALL ".join(
        f"SELECT id, least FROM records JOIN (SELECT {key}, min(id) AS least FROM records "
        f"GROUP BY {key} HAVING count(*) > 1) USING ({key}) WHERE id <> least"
        for key in ("email", "phone")
    )
    source, target = database.sql(links).fetchnumpy().values()
    ids = database.sql("SELECT id FROM records").fetchnumpy()["id"]
    seen = np.zeros(ids.max() + 1, bool)
    seen[ids] = True
    return _scipy_groups(source, target, len(seen)), seen


def bare_copy(records: str, output: str) -> None:
    import pyarrow.parquet as pq

    source = pq.ParquetFile(records, pre_buffer=False, buffer_size=1 << 20)
    with pq.ParquetWriter(output, source.schema_arrow) as writer:
        for batch in source.iter_batches(COPIED_ROWS):
            writer.write_batch(batch)


def _splink_clusters(database: Any) -> str:
    """Cluster the tables nodes and edges, and name the table of the result."""
    from splink.clustering import cluster_pairwise_predictions_at_threshold

    clusters = cluster_pairwise_predictions_at_threshold(
        database.table_to_splink_dataframe("nodes", "nodes"),
        database.table_to_splink_dataframe("edges", "edges"),
        db_api=database,
        node_id_column_name="vertex",
        edge_id_column_name_left="src",
        edge_id_column_name_right="dst",
    )
    return str(clusters.physical_name)


def _scipy_groups(source: Any, target: Any, count: int) -> Any:
    import numpy as np
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    # With floats and this promise, SciPy spares itself two sorts.
    graph = coo_array((np.ones(len(source)), (source, target)), shape=(count, count))
    graph.has_canonical_format = True
    return connected_components(graph, directed=False)[1]


def _write_in_order(output: str, ids: Any, group: Any) -> None:
    """`ids` are a sorted Polars series, and `group` says which are together."""
    import numpy as np
    import polars as pl

    least = np.full(group.max() + 1, len(ids))
    np.minimum.at(least, group, np.arange(len(ids)))
    labels = pl.DataFrame({"vertex": ids, "component": ids[least[group]]})
    labels.write_parquet(output, compression="snappy")


def _read_dense(edges: str) -> tuple[Any, Any, Any]:
    """Both ends, and which ids occur. The in-memory peers take small ids as array indices."""
    import numpy as np
    import pyarrow.parquet as pq

    table = pq.ParquetFile(edges).read()
    source, target = table["src"].to_numpy(), table["dst"].to_numpy()
    seen = np.zeros(max(source.max(), target.max()) + 1, bool)
    seen[source] = seen[target] = True
    return source, target, seen


def _write_dense(output: str, group: Any, seen: Any) -> None:
    import numpy as np
    import pyarrow as pa
    import pyarrow.parquet as pq

    vertex = np.flatnonzero(seen)
    least = np.full(group.max() + 1, len(seen))
    np.minimum.at(least, group[vertex], vertex)
    pq.write_table(pa.table({"vertex": vertex, "component": least[group[vertex]]}), output)


def bare_expressions(folder: str, output: str) -> None:
    """The two keys of the three sources, with nothing kept but a count of their bytes."""
    import duckdb

    tel = "right(regexp_replace(phone, '[^0-9]+', '', 'g'), 10)"
    for name, mail in {
        "crm": "email",
        "orders": "buyer_email",
        "tickets": "requester.email",
    }.items():
        table = duckdb.read_parquet(f"{folder}/{name}.parquet")
        table.aggregate(f"sum(strlen(lower(trim({mail})))), sum(strlen({tel}))").fetchall()


class _NoPandas:
    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name=name)


PEERS: dict[str, Callable[..., None]] = {
    "import": bare_import,
    "read": bare_read,
    "scipy": scipy_components,
    "polars-scipy": polars_components,
    "fastdsu": fastdsu_components,
    "networkit": networkit_components,
    "duckdb-scipy": duckdb_link,
    "duckdb-scipy-take": duckdb_dedupe,
    "duckdb-stats": duckdb_stats,
    "expressions": bare_expressions,
    "copy": bare_copy,
    "sort": one_sort,
    "splink": splink_components,
    "splink-best-links": splink_best_links,
    "scipy-forest": scipy_forest,
    "igraph": igraph_bridges,
    "scikit-learn": sklearn_pairs,
    "splink-spark": splink_on_spark,
    "edge-list": as_edge_list,
    "graphx-spark": graphx_on_spark,
}

if __name__ == "__main__":
    # pyarrow imports pandas wherever it finds it. Only Spark may need it, so no other pays for it.
    if "spark" not in sys.argv[1]:
        sys.meta_path.insert(0, _NoPandas())
    PEERS[sys.argv[1]](*sys.argv[2:])
