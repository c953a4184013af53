"""The groups of options that several commands take together."""

from streamsort.options.copying import CopyKeywords, CopyOptions
from streamsort.options.graphs import InputKeywords, InputOptions, LabelKeywords, LabelOptions
from streamsort.options.linking import KeyKeywords, KeyOptions, PairKeywords, PairOptions
from streamsort.options.records import RecordKeywords, RecordOptions
from streamsort.options.rules import RefusalKeywords, RefusalOptions, RuleKeywords, RuleOptions
from streamsort.options.running import (
    FastAlgorithmKeywords,
    FastAlgorithmOptions,
    RunKeywords,
    RunOptions,
)
from streamsort.options.writing import OutputKeywords, OutputOptions

# For stats, why and verify: how to read the input, where the labels' record does not say it.
BEHIND_LABELS = LabelOptions, InputOptions, KeyOptions, RecordOptions, RuleOptions
# For join and dedupe, which take the options of link too.
LINKING_GROUPS = (
    KeyOptions,
    PairOptions,
    RuleOptions,
    RefusalOptions,
    OutputOptions,
    FastAlgorithmOptions,
)
REWRITING_GROUPS = RecordOptions, LabelOptions, *LINKING_GROUPS, CopyOptions, RunOptions


class BehindLabelKeywords(LabelKeywords, InputKeywords, KeyKeywords, RecordKeywords, RuleKeywords):
    pass


class RewritingKeywords(
    RecordKeywords,
    LabelKeywords,
    KeyKeywords,
    PairKeywords,
    RuleKeywords,
    RefusalKeywords,
    OutputKeywords,
    FastAlgorithmKeywords,
    CopyKeywords,
    RunKeywords,
):
    pass
