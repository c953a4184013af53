"""How many ids each component shares with each true cluster. No pair of ids is ever listed."""

import numpy as np

from streamsort.clusters.scoring.agreement import Agreement
from streamsort.engine import Count, Engine, Stream, Sum

_WORD, _COUNT = np.uint64(0), np.int64(0)


class Cells:
    """`truth` has each `vertex` once and in order, with the `mark` of its cluster.

    `labels` has each `vertex` once and in order, with the `columns` of components.
    """

    def __init__(self, engine: Engine, truth: Stream, labels: Stream, columns: list[str]) -> None:
        self._engine = engine
        rows = engine.flow(truth, "match the ids")
        matched = rows.merge_join(labels, "vertex", dict.fromkeys(columns, _WORD), "is_labelled")
        matched = matched.select("mark", "is_labelled", *columns)
        self._unlabelled, self._labelled = matched.partition(lambda rows: rows["is_labelled"], 2)
        by_cluster = rows.sort_words("mark", "vertex")
        self._true_sizes = by_cluster.aggregate("mark", true_size=Count()).store()

    @property
    def unlabelled(self) -> int:
        """Each such id is a component by itself."""
        return self._unlabelled.records

    @property
    def true_clusters(self) -> int:
        return self._true_sizes.records

    def agreement(self, column: str) -> Agreement:
        engine, agreement = self._engine, Agreement()
        with engine.scope():
            rows = engine.flow(self._labelled, "count the shared ids").sort_words(column, "mark")
            cells = rows.aggregate(column, "mark", shared=Count()).store()
            sizes = engine.flow(cells).aggregate(column, size=Sum("shared"))
            alone = engine.flow(self._unlabelled).extend(
                size=lambda rows: np.ones(len(rows["mark"]), np.int64)
            )
            sized = (
                engine.flow(cells, "compare the sizes")
                .merge_join(sizes, column, {"size": _COUNT})
                .select("mark", "shared", "size")
                .chain(alone.select("mark", "size", shared="size"))
                .join(self._true_sizes, "mark", {"true_size": _COUNT})
            )
            for batch in sized.ahead():
                agreement.add(batch)
        return agreement
