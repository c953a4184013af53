"""link"""

from typing import Unpack

from streamsort import options as opt
from streamsort.base.errors import InputError
from streamsort.commands.frame import Frame
from streamsort.commands.labelling import Labeller
from streamsort.commands.results import Components
from streamsort.commands.ruling import ValueRuling
from streamsort.options import Inputs, PathName, accepts
from streamsort.records.linking.keyed_input import KeyedInput, open_keyed
from streamsort.records.linking.linked_graph import LinkedGraph
from streamsort.rules.given import listed_pairs
from streamsort.spark.session import check_spark, on_cluster
from streamsort.storage.listing import listed, named


class Keywords(
    opt.KeyKeywords,
    opt.RecordKeywords,
    opt.RuleKeywords,
    opt.RefusalKeywords,
    opt.OutputKeywords,
    opt.FastAlgorithmKeywords,
    opt.RunKeywords,
):
    pass


@accepts(
    opt.KeyOptions,
    opt.RecordOptions,
    opt.RuleOptions,
    opt.RefusalOptions,
    opt.OutputOptions,
    opt.FastAlgorithmOptions,
    opt.RunOptions,
)
def link(
    records: Inputs, output: PathName | None = None, **options: Unpack[Keywords]
) -> Components:
    """Put records that share a value of any key in one component, named after its least id.

    The options are those of `streamsort link`. `key` is one key or a list of them. A key is a
    column, a tuple of columns that must all agree, or a list of alternatives.

    >>> import pyarrow as pa
    >>> people = pa.table({"email": ["a@x", "b@x", "a@x", None], "phone": [1, 2, None, 1]})
    >>> link(people, key=["email", "phone"]).labels.read_all().to_pydict()
    {'vertex': [0, 1, 2, 3], 'component': [0, 1, 0, 0]}
    """
    linking, reading = opt.KeyOptions.take(options), opt.RecordOptions.take(options)
    if not linking.key:
        raise InputError("--key is missing. Name a column whose values link the records.")
    writing, run = opt.OutputOptions.take(options), opt.RunOptions.take(options)
    settings = opt.FastAlgorithmOptions.take(options)
    rules, refused = opt.RuleOptions.take(options), opt.RefusalOptions.take(options).refused
    check_spark(settings, run)
    if on_cluster(settings, [*named(records), output]):
        raise InputError("link reads and writes on this machine. Give a local master and paths.")
    items, pairs = listed(records), listed_pairs(options)
    with Frame(options, [items, *pairs], output, refused, may_resume=True) as frame:
        engine, is_ruled = frame.engine, bool(rules.record or refused)
        with engine.phase("read"):
            tables = open_keyed(engine, items, reading, [*linking.specs, *rules.limits])
            source = KeyedInput(engine, tables, reading, linking, writing.min_size, [*rules.limits])
            ruling = ValueRuling(frame, rules, pairs, source) if is_ruled else None
        labeller = Labeller(frame, settings, writing, ruling=ruling)
        return labeller.run(source, ruling.graph if ruling else LinkedGraph)
