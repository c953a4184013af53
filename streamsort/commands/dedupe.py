"""dedupe"""

from typing import Unpack

import pyarrow as pa

from streamsort import options as opt
from streamsort.commands.results import Records
from streamsort.commands.rewriting import RecordFrame
from streamsort.options import Inputs, PathName, accepts
from streamsort.records.copying.dividing import KeptAndDropped
from streamsort.records.order.survivors import dropped_rows
from streamsort.records.order.values import OrderValues


class Keywords(
    opt.RecordKeywords, opt.SurvivorKeywords, opt.LabelKeywords, opt.WriteKeywords, opt.RunKeywords
):
    pass


@accepts(opt.RecordOptions, opt.SurvivorOptions, opt.LabelOptions, opt.WriteOptions, opt.RunOptions)
def dedupe(
    records: Inputs, labels: Inputs, output: PathName | None = None, **options: Unpack[Keywords]
) -> Records:
    """Keep one row of each component. The options are those of `streamsort dedupe`.

    >>> import pyarrow as pa
    >>> people = pa.table({"id": [3, 4, 5], "year": [2001, 2002, 2003]})
    >>> labels = pa.table({"vertex": [3, 5], "component": [3, 3]})
    >>> dedupe(people, labels, greatest="year").records.read_all().to_pydict()
    {'id': [4, 5], 'year': [2002, 2003]}
    """
    choice = opt.SurvivorOptions.take(options)
    with RecordFrame(options, records, labels, output, choice.dropped) as frame:
        engine = frame.engine
        matching = frame.matching(choice.column)
        copies = KeptAndDropped(matching, *(output.format for output in frame.outputs))
        order = None  # of the rows in a component, by --least or --greatest
        if choice.column is not None:
            order = OrderValues(engine, matching.tables, choice, frame.reading).read
        matched = matching.run(order, expects_all=True)  # each row with its component
        with engine.phase("choose"):
            rows = dropped_rows(engine, matched.rows, is_ordered=order is not None)
            rows = matched.graph.codec.with_names(rows, "kept") if frame.others[0] else rows
            dropped = rows.sort("row").store()
        with engine.phase("write"):
            files = [output.open(engine) for output in frame.outputs]
            copies.write(engine, matched, dropped, *files)
        kept = matched.rows.records - dropped.records
        return frame.records("dedupe", matched, copies.kept, pa.schema([]), kept)
