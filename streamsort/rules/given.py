"""The rules of one run, from their options and files to streams of marks."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from streamsort.base.errors import InputError
from streamsort.engine import Batch, Engine, Flow, Stream
from streamsort.engine.streams.checkpoints import Saved
from streamsort.graph.crossing import with_end_labels
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.graph import Graph
from streamsort.graph.ids.ranking import PAIR_COLUMNS, IdBatches
from streamsort.graph.ids.spaces import listed_spaces
from streamsort.graph.labels.provenance import Provenance
from streamsort.graph.rule import Rule, Rules
from streamsort.options import RuleOptions, flag
from streamsort.rules.limits import Limits
from streamsort.rules.pair_files import PairFiles
from streamsort.storage.listing import listed
from streamsort.storage.sources import Source

PART = "rules"  # of a checkpoint
PAIR_OPTIONS = ("must_link", "cannot_link")


def listed_pairs(keywords: Mapping[str, Any]) -> list[list[Source]]:
    return [listed(keywords.get(name), optional=True) for name in PAIR_OPTIONS]


def as_recorded(
    engine: Engine, keywords: Mapping[str, Any], made: Provenance | None, labels: str
) -> RuleOptions:
    """The user's rules, and any other that some labels were made under."""
    recorded = (made and made.rules) or {}
    files = {name: flag(name) for name in PAIR_OPTIONS if name in recorded}
    files |= {"vertices": "--limit"} if "limit" in recorded and made and not made.is_linked else {}
    if missing := [name for name in files if keywords.get(name) is None]:
        raise InputError(
            f"{labels}: these labels were made with {' and '.join(files[n] for n in missing)}. "
            f"Give the same {' and '.join(map(flag, missing))} here."
        )
    taken = {name: value for name, value in recorded.items() if keywords.get(name) is None}
    if taken:
        engine.progress.note(f"Taking {', '.join(map(flag, taken))} from {labels}.")
    return RuleOptions.take({**keywords, **taken})


class GivenRules:
    """Refuses at once a rule that does not fit the input. `items` are from `listed_pairs`."""

    def __init__(
        self,
        engine: Engine,
        options: RuleOptions,
        items: Sequence[Sequence[Source]],
        source: EdgeInput,
        limits: Limits,
    ) -> None:
        self.options, self.limits, self._engine = options, limits, engine
        self._spaces = _space_numbers(options.one_per_space, source.spaces)
        self.files = {
            name: PairFiles(engine, own, source)
            for name, own in zip(PAIR_OPTIONS, items, strict=True)
        }

    @property
    def fingerprint(self) -> str:
        return json.dumps([self.options.record, *(f.identities for f in self.files.values())])

    def pairs(self, kind: pa.DataType) -> list[IdBatches]:
        """What has to be numbered together with the graph's own ids."""
        return [files.pairs(kind) for files in self.files.values()]

    def saved(self, pairs: Sequence[Stream], rows: Stream, **more: Stream | None) -> Saved:
        """From the numbered `pairs`, and the vertex of each of the `rows` that have the limits."""
        streams = dict(zip(PAIR_OPTIONS, pairs, strict=True)) | self.limits.marks(rows)
        streams |= {name: stream for name, stream in more.items() if stream}
        return Saved(streams, {name: files.rows for name, files in self.files.items()})

    def among(self, graph: Graph, vertices: Stream) -> Rules:
        """The rules for the `vertex` column of a stream, which must be in order."""
        saved, options = self._engine.checkpoints.parts[PART], self.options
        must, cannot = (self._known(saved.streams[name], vertices) for name in PAIR_OPTIONS)
        rules = []
        if self._spaces:
            rules.append(Rule("one-per-space", self._space_marks(graph).store(), None))
        if options.max_size is not None:
            rules.append(Rule("max-size", None, options.max_size))
        for column, most in options.limits.items():
            rules.append(Rule("limit", saved.streams[f"limit {column}"], most, column))
        if cannot.records:
            rules.append(Rule("cannot-link", self._pair_marks(cannot).store(), None))
        known = zip(PAIR_OPTIONS, (must, cannot), strict=True)
        return Rules(rules, must, {name: saved.values[name] - own.records for name, own in known})

    def _known(self, pairs: Stream, vertices: Stream) -> Stream:
        engine = self._engine
        if not pairs.records:
            return pairs
        found = with_end_labels(engine.flow(pairs, "check the pairs"), vertices, "vertex")
        return found.filter(lambda rows: rows["are_labelled"]).select(*PAIR_COLUMNS).store()

    def _space_marks(self, graph: Graph) -> Flow:
        return (
            graph.codec.names_by("vertex")
            .filter(lambda rows: np.isin(rows["vertex space"], self._spaces))
            .extend(mark=lambda rows: rows["vertex space"].astype(np.uint64))
            .select("vertex", "mark")
        )

    def _pair_marks(self, pairs: Stream) -> Flow:
        """Each pair is a mark that only its two ends hold."""

        def both_ends(batches: Iterator[Batch]) -> Iterator[Batch]:
            return ({"vertex": b[end], "mark": b["mark"]} for b in batches for end in PAIR_COLUMNS)

        numbered = self._engine.flow(pairs, "mark the pairs").enumerate("mark")
        return numbered.transform(both_ends).sort_words("vertex", "mark")


def _space_numbers(asked: str | Sequence[str] | None, spaces: list[str]) -> list[int]:
    if asked is None:
        return []
    if not spaces:
        raise InputError(
            "--one-per-space needs two or more id spaces, and the input has none. Give records "
            "--spaces, or a column source_dataset. Give edges the columns source_space and "
            "target_space beside source and target, or pass --bipartite if each end is of its own "
            "table."
        )
    if isinstance(asked, str):
        asked = spaces if asked == "all" else [asked] if asked in spaces else asked.split(",")
    numbers = {name: number for number, name in enumerate(spaces)}
    for name in (name for name in asked if name not in numbers):
        shown = listed_spaces(spaces)
        raise InputError(f"--one-per-space {name!r} is not an id space. The spaces are {shown}.")
    return [numbers[name] for name in asked]
