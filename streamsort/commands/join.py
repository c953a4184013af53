"""join"""

from typing import Unpack

import pyarrow as pa

from streamsort import options as opt
from streamsort.commands.results import Records
from streamsort.commands.rewriting import RecordFrame
from streamsort.options import Inputs, PathName, accepts


class Keywords(opt.RecordKeywords, opt.LabelKeywords, opt.WriteKeywords, opt.RunKeywords):
    pass


@accepts(opt.RecordOptions, opt.LabelOptions, opt.WriteOptions, opt.RunOptions)
def join(
    records: Inputs, labels: Inputs, output: PathName | None = None, **options: Unpack[Keywords]
) -> Records:
    """Add `component` and `component_size` to each record. The options are `streamsort join`'s.

    >>> import pyarrow as pa
    >>> labels = pa.table({"vertex": [3, 5], "component": [3, 3]})
    >>> join(pa.table({"id": [5, 4, 3]}), labels).records.read_all().to_pydict()
    {'id': [5, 4, 3], 'component': [3, 4, 3], 'component_size': [2, 1, 2]}
    """
    with RecordFrame(options, records, labels, output) as frame:
        engine, matching = frame.engine, frame.matching()
        copy = matching.copier(frame.output.format)
        spaces = {"component_space": pa.string()} if matching.source.spaces else {}
        entity = {"entity": pa.int64()} if matching.labels.entities else {}
        others = {**spaces, "component_size": pa.int64(), **entity}
        copy.check_free(["component", *others])
        matched = matching.run()
        graph, added = matched.graph, pa.schema({"component": matched.graph.kind, **others})
        with engine.phase("write"):
            rows = engine.drain(matched.rows, "name the components")
            named = graph.codec.with_names(rows, "component", matched.sizes).sort("row").store()
            found = engine.flow(named).cursor()
            with copy.sink(frame.output.open(engine), added) as write:
                for batch in copy.batches(named.records):
                    own = found.take(len(batch))
                    arrays = [*graph.codec.columns(own, "component"), own["size"]]
                    write(copy.extended(batch, added, arrays + [own[name] for name in entity]))
                found.finish()
        return frame.records("join", matched, copy, added, named.records)
