"""Aggregates that need no pass of their own."""

from collections.abc import Sequence
from typing import Any

from pyspark.sql import Column, DataFrame, Observation

from streamsort.spark.session import is_connect


class Totals:
    """Store `rows`, or what is made of them without a shuffle, and then `get` the totals.

    Spark counts a task exactly once only in the stage that writes. Where that is not the stage of
    the rows, or on Spark Connect, whose checkpoints report nothing, `get` reads them again.
    """

    def __init__(self, rows: DataFrame, totals: Sequence[Column], on_the_way: bool = True) -> None:
        self.rows, self._observation = rows, None
        self._totals = [total.alias(f"total{at}") for at, total in enumerate(totals)]
        if on_the_way and not is_connect(rows.sparkSession):
            self._observation = Observation()
            self.rows = rows.observe(self._observation, *self._totals)

    def get(self, stored: DataFrame | None = None) -> list[Any]:
        """`stored` is a copy of the rows that is cheaper to read."""
        # Nothing is observed where Spark sees beforehand that there are no rows.
        if self._observation is not None and (observed := self._observation.get):
            return [observed[f"total{at}"] for at in range(len(self._totals))]
        return list((self.rows if stored is None else stored).agg(*self._totals).collect()[0])
