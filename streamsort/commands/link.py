"""link"""

from typing import Unpack

from streamsort import options as opt
from streamsort.commands.frame import Frame
from streamsort.commands.linking import Linking
from streamsort.commands.results import Components
from streamsort.options import Inputs, PathName, accepts
from streamsort.records.opening import Purpose


class Keywords(
    opt.KeyKeywords,
    opt.PairKeywords,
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
    opt.PairOptions,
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
    column, a tuple of columns that must all agree, or a list of alternatives. `records` may be a
    dict of inputs by their id spaces. `similar` names a column of texts, which link if alike.

    >>> import pyarrow as pa
    >>> people = pa.table({"email": ["a@x", "b@x", "a@x", None], "phone": [1, 2, None, 1]})
    >>> link(people, key=["email", "phone"]).labels.read_all().to_pydict()
    {'vertex': [0, 1, 2, 3], 'component': [0, 1, 0, 0]}
    """
    linking = Linking(options, records, output)
    with Frame(options, linking.inputs, output, linking.outputs, may_resume=True) as frame:
        linking.open(frame, Purpose(needs_types=False))
        return linking.labeller.run(linking.source, linking.make)
