"""peek"""

import tempfile
from collections.abc import Iterator
from typing import Any

from streamsort.base.progress import Progress
from streamsort.commands.peeking.edges import of_edges
from streamsort.commands.peeking.records import of_records
from streamsort.commands.work_folders import start_engine
from streamsort.graph.labels.labelled_with import options_by_input
from streamsort.options import InputOptions, Inputs, KeyOptions, RecordOptions, RunOptions
from streamsort.storage.spaces import listed_in_spaces
from streamsort.tables.table import Fact


def peek(inputs: Inputs, progress: Progress, **options: Any) -> Iterator[Fact]:
    """Each fact as it is found, so that those before a refusal can be shown with it."""
    reading, keys = RecordOptions.take(options), KeyOptions.take(options)
    items = listed_in_spaces(inputs, reading.spaces)
    with (
        tempfile.TemporaryDirectory() as folder,
        start_engine(folder, RunOptions(progress=progress)) as engine,
    ):
        if options_by_input(options)[0]:
            yield from of_records(engine, items, reading, keys)
        else:
            yield from of_edges(engine, items, InputOptions.take(options))
