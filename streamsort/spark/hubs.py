"""Keys that very many rows share. A shuffle would gather those rows in one task."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as f

from streamsort.base.sizing import Sizes
from streamsort.spark.job import Store
from streamsort.spark.totals import Totals

MOST_HUBS = 1000
SAMPLED_PER_HUB = 50


def find_hubs(rows: DataFrame, key: str, count: int, folder: Store) -> DataFrame | None:
    """From a sample of about `count` rows: the keys that have over a thousandth of them."""
    hub_rows = Sizes.current().hub_rows
    if count < hub_rows:
        return None
    per_hub = min(SAMPLED_PER_HUB, hub_rows)
    share = per_hub / max(hub_rows, count / MOST_HUBS)
    sampled = rows.sample(fraction=share, seed=0).groupBy(key).count()
    found = Totals(sampled.where(f.col("count") >= per_hub).select(key), [f.count(key)])
    hubs = folder.store("hub-ids", found.rows)
    return hubs if found.get(hubs)[0] else None


def joined(
    rows: DataFrame, table: DataFrame, key: str, hubs: DataFrame | None, how: str = "inner"
) -> DataFrame:
    """`rows` with their row of `table`. Those of `hubs` are looked up where they lie."""
    if hubs is None:
        return rows.join(table.hint("merge"), key, how)
    few = f.broadcast(hubs)
    others = rows.join(few, key, "left_anti").join(table.hint("merge"), key, how)
    of_hubs = f.broadcast(table.join(few, key, "left_semi"))
    return others.unionByName(rows.join(few, key, "left_semi").join(of_hubs, key, how))
