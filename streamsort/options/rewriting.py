"""The options of `join` and `dedupe`, which take those of `link` too."""

from streamsort.options.graphs import LabelKeywords, LabelOptions
from streamsort.options.records import (
    CopyKeywords,
    CopyOptions,
    KeyKeywords,
    KeyOptions,
    RecordKeywords,
    RecordOptions,
)
from streamsort.options.rules import RefusalKeywords, RefusalOptions, RuleKeywords, RuleOptions
from streamsort.options.running import (
    FastAlgorithmKeywords,
    FastAlgorithmOptions,
    RunKeywords,
    RunOptions,
)
from streamsort.options.writing import OutputKeywords, OutputOptions

LINKING_GROUPS = KeyOptions, RuleOptions, RefusalOptions, OutputOptions, FastAlgorithmOptions
REWRITING_GROUPS = RecordOptions, LabelOptions, *LINKING_GROUPS, CopyOptions, RunOptions


class RewritingKeywords(
    RecordKeywords,
    LabelKeywords,
    KeyKeywords,
    RuleKeywords,
    RefusalKeywords,
    OutputKeywords,
    FastAlgorithmKeywords,
    CopyKeywords,
    RunKeywords,
):
    pass
