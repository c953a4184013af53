"""track"""

from dataclasses import dataclass
from typing import Unpack

from streamsort import options as opt
from streamsort.clusters.tracking import changes
from streamsort.clusters.tracking.entities import succession
from streamsort.clusters.tracking.tracked import Previous
from streamsort.clusters.tracking.tracked_rows import tracked_rows
from streamsort.commands.frame import Frame
from streamsort.commands.results import Components
from streamsort.graph.reporting import Figures
from streamsort.options import Inputs, PathName, accepts
from streamsort.records.matching.labels import Labels
from streamsort.storage.listing import listed


class Keywords(opt.TrackKeywords, opt.LabelKeywords, opt.WriteKeywords, opt.RunKeywords):
    pass


@dataclass(frozen=True, kw_only=True)
class TrackFigures(Figures):
    algorithm: str = "track"
    method: str = "by sorting"
    changes: dict[str, int]
    last_entity: int


@accepts(opt.TrackOptions, opt.LabelOptions, opt.WriteOptions, opt.RunOptions)
def track(
    labels: Inputs, output: PathName | None = None, **options: Unpack[Keywords]
) -> Components:
    """Add `entity`, a number that a component keeps from run to run.

    The options are those of `streamsort track`. `previous` is what the last call gave or wrote.

    >>> import pyarrow as pa
    >>> monday = track(pa.table({"vertex": [5, 6, 9], "component": [5, 5, 9]}))
    >>> tuesday = pa.table({"vertex": [1, 2, 5, 6], "component": [1, 2, 2, 2]})
    >>> track(tuesday, previous=monday).labels.read_all()["entity"].to_pylist()
    [3, 1, 1, 1]
    """
    tracking = opt.TrackOptions.take(options)
    items = listed(labels), [] if tracking.previous is None else listed(tracking.previous)
    with Frame(options, items, output, tracking.changes) as frame:
        engine = frame.engine
        with engine.phase("read"):
            given = Labels(engine, items[0], opt.ReadOptions(), opt.LabelOptions.take(options))
            previous = Previous(engine, items[1])
            previous.check_fit(given)
            graph, (pairs, vertices) = previous.number_with(given)
        with engine.phase("match"), engine.scope() as scope:
            labelled, sizes, summary = given.checked(graph, pairs)
            earlier = previous.entities(graph, vertices)
            found = succession(engine, labelled, sizes, earlier, previous.last_entity)
            if earlier.records and labelled.records and not found.flows.records:
                previous.explain_strangers(graph, labelled, earlier)
            changed, counts = changes.find_changes(engine, found)
            scope.keep(labelled, found.components, changed)
        with engine.phase("write"):
            text_file = frame.output.name if frame.output.format.is_text else None
            schema, rows = tracked_rows(engine, graph, given, labelled, found, text_file)
            frame.output.write(engine, schema, rows)
            for second in filter(None, frame.others):
                second.write(engine, changes.SCHEMA, changes.change_rows(engine, changed))
        figures = TrackFigures(changes=counts, last_entity=found.last_entity)
        return frame.result(Components, frame.finish(graph, summary, figures), schema)
