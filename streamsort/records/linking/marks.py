"""The values that vertices hold in a column, as words that are equal when the values are."""

from collections.abc import Iterator, Sequence

import numpy as np

from streamsort.base.strings import all_bytes
from streamsort.engine import Batch, Engine, Stream
from streamsort.records.linking.key_rows import key_rows
from streamsort.records.linking.keys import Key
from streamsort.records.order.words import sortable_words
from streamsort.tables.table import Table


def marks_of(engine: Engine, tables: Sequence[Table], key: Key, rows: Stream) -> Stream:
    """The distinct `vertex` and `mark`, in order. `rows` has each row's vertex."""

    def held() -> Iterator[Batch]:
        for some in key_rows(engine, tables, [key], rows):
            for values, holders in key.values(*some):
                words = all_bytes(values).view(np.uint64) if key.has_words else values
                yield {"vertex": holders, "mark": words}

    with engine.scope() as scope:
        found = engine.store(held())
        key.placeholders.warn()
        marked = engine.drain(found)
        if not key.has_words:
            values = (batch["mark"] for batch in engine.flow(found, "number the values"))
            numbers = engine.store({"mark": words} for words, _ in sortable_words(engine, values))
            marked = marked.select("vertex").zip(engine.drain(numbers))
        marks = marked.sort_words("vertex", "mark").first_of_runs("vertex", "mark").store()
        scope.keep(marks)
    return marks
