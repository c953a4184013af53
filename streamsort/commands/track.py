"""track"""

import os
from dataclasses import dataclass
from typing import Unpack

from streamsort import options as opt
from streamsort.base.errors import InputError
from streamsort.clusters.tracking import changes
from streamsort.clusters.tracking.entities import succession
from streamsort.clusters.tracking.tracked import Previous
from streamsort.clusters.tracking.tracked_rows import tracked_rows
from streamsort.commands.frame import Frame
from streamsort.commands.results import Components
from streamsort.graph.reporting import Figures
from streamsort.options import Inputs, PathName, accepts
from streamsort.records.matching.labels import Labels
from streamsort.storage import objects
from streamsort.storage.listing import listed
from streamsort.storage.sources import Source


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
    A `state` is a file that is both that and the output.

    >>> import pyarrow as pa
    >>> monday = track(pa.table({"vertex": [5, 6, 9], "component": [5, 5, 9]}))
    >>> tuesday = pa.table({"vertex": [1, 2, 5, 6], "component": [1, 2, 2, 2]})
    >>> track(tuesday, previous=monday).labels.read_all()["entity"].to_pylist()
    [3, 1, 1, 1]
    """
    tracking = opt.TrackOptions.take(options)
    items = [listed(labels), [] if tracking.previous is None else listed(tracking.previous)]
    state = None if tracking.state is None else _checked_state(tracking, output)
    with Frame(options, items, state or output, {"changes": tracking.changes}) as frame:
        engine = frame.engine
        if state and _exists(state):  # only now is any other run on it kept out
            items[1] = [Source.of(state)]
        elif state:
            engine.progress.note(f"{state} does not exist yet, so the entities start at 1.")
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
            for second in frame.others.values():
                second.write(engine, changes.SCHEMA, changes.change_rows(engine, changed))
        figures = TrackFigures(changes=counts, last_entity=found.last_entity)
        return frame.result(Components, frame.finish(graph, summary, figures), schema)


def _checked_state(tracking: opt.TrackOptions, output: PathName | None) -> str:
    if tracking.previous is not None or output is not None:
        raise InputError("--state is both --previous and --output. Leave those out.")
    state = os.fspath(tracking.state or "-")
    if state == "-" or (os.path.exists(state) and not os.path.isfile(state)):
        raise InputError(f"--state {state!r} must be a file, to be read again. Name one.")
    return state


def _exists(state: str) -> bool:
    return objects.kind_of(state) == "file" if objects.is_object(state) else os.path.lexists(state)
