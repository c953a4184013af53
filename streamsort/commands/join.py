"""join"""

from typing import Unpack

from streamsort.commands.results import Records
from streamsort.commands.rewriting import RecordFrame, guarding_labels
from streamsort.options import REWRITING_GROUPS, Inputs, PathName, RewritingKeywords, accepts


@guarding_labels
@accepts(*REWRITING_GROUPS)
def join(
    records: Inputs,
    labels: Inputs | None = None,
    output: PathName | None = None,
    **options: Unpack[RewritingKeywords],
) -> Records:
    """Add `component` and `component_size` to each record. The options are `streamsort join`'s.

    With `key` or `similar`, the records are linked first, and `labels=` may name a file for those.

    >>> import pyarrow as pa
    >>> labels = pa.table({"vertex": [3, 5], "component": [3, 3]})
    >>> join(pa.table({"id": [5, 4, 3]}), labels).records.read_all().to_pydict()
    {'id': [5, 4, 3], 'component': [3, 4, 3], 'component_size': [2, 1, 2]}
    """
    with RecordFrame(options, records, labels, output) as frame:
        engine, matching = frame.engine, frame.matching()
        added = frame.label_columns(matching, has_labels=True)
        copy = frame.copier(matching, frame.output, added.schema)
        matched = matching.run()
        total = matched.records
        with engine.phase("write"):
            added.find(matched, engine.drain(matched.rows, "name the components"))
            with frame.sink(copy, added.schema) as write:
                for batch in added.added_to(copy, copy.batches(total)):
                    write(batch)
        return frame.records("join", matched, copy, added, total)
