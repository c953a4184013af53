"""score"""

from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

import numpy as np
import pyarrow as pa

from streamsort import options as opt
from streamsort.base.arrays import to_arrow
from streamsort.base.strings import text_array
from streamsort.clusters.scoring.agreement import COUNTS, RATIOS
from streamsort.clusters.scoring.cells import Cells
from streamsort.clusters.scoring.inputs import ScoredLabels, Truth
from streamsort.clusters.scoring.score_plot import plot_scores
from streamsort.commands.frame import Frame
from streamsort.commands.results import Scores
from streamsort.graph.reporting import Figures
from streamsort.options import Inputs, PathName, accepts
from streamsort.storage.listing import listed, without_labels
from streamsort.storage.spaces import listed_in_spaces

SCHEMA = pa.schema(
    {"labels": pa.string()}
    | dict.fromkeys(RATIOS, pa.float64())
    | dict.fromkeys(COUNTS, pa.int64())
)


class Keywords(
    opt.TruthKeywords, opt.RecordKeywords, opt.LabelKeywords, opt.WriteKeywords, opt.RunKeywords
):
    pass


@dataclass(frozen=True, kw_only=True)
class ScoreFigures(Figures):
    algorithm: str = "score"
    method: str = "by counting"
    scores: list[dict[str, Any]]
    truth: dict[str, Any]


@accepts(opt.TruthOptions, opt.RecordOptions, opt.LabelOptions, opt.WriteOptions, opt.RunOptions)
def score(
    labels: Inputs, truth: Inputs, output: PathName | None = None, **options: Unpack[Keywords]
) -> Scores:
    """A row of accuracy for each column of components. The options are `streamsort score`'s.

    `truth` has ids with their true clusters.

    >>> import pyarrow as pa
    >>> labels = pa.table({"vertex": [1, 2, 3, 4], "component": [1, 1, 1, 1]})
    >>> truth = pa.table({"id": [1, 2, 3, 4], "cluster": ["a", "a", "a", "b"]})
    >>> score(labels, truth).to_arrow().select(["precision", "recall", "merged"]).to_pylist()
    [{'precision': 0.5, 'recall': 1.0, 'merged': 1}]
    """
    judging, reading = opt.TruthOptions.take(options), opt.RecordOptions.take(options)
    label_items = listed(labels)
    truth_items = without_labels(listed_in_spaces(truth, reading.spaces), label_items)
    with Frame(options, [label_items, truth_items], output, picture=judging.plot) as frame:
        engine = frame.engine
        with engine.phase("read"):
            given = ScoredLabels(engine, label_items, reading, opt.LabelOptions.take(options))
            known = Truth(engine, truth_items, reading, judging.truth_column, given)
            graph, true, labelled = known.read()
        with engine.phase("count"):
            columns = [str(at) for at in range(len(given.columns))]
            cells = Cells(engine, true, labelled, columns)
            if cells.unlabelled == true.records:
                raise known.nothing_in_common(graph, true, labelled)
            agreements = list(map(cells.agreement, columns))
        named = zip(given.columns, agreements, strict=True)
        rows = [{"labels": name, **agreement.figures()} for name, agreement in named]
        figures = [to_arrow(np.array([row[name] for row in rows])) for name in (*RATIOS, *COUNTS)]
        batch = pa.RecordBatch.from_arrays([text_array([*given.columns]), *figures], schema=SCHEMA)
        frame.output.write(engine, SCHEMA, [batch])
        frame.draw(partial(plot_scores, rows))
        truth_figures = {
            "column": known.column,
            "clusters": cells.true_clusters,
            "unlabelled": cells.unlabelled,
            "unjudged": labelled.records - true.records + cells.unlabelled,
        }
        report = frame.finish(
            graph, agreements[0].sizes, ScoreFigures(scores=rows, truth=truth_figures)
        )
        return frame.result(Scores, report, SCHEMA)
