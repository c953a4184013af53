"""What a run's tables are taken for, whether the engine or Spark goes on to read them."""

from collections.abc import Callable, Sequence
from functools import cache

import pyarrow as pa

from streamsort.base.progress import Warnings
from streamsort.graph.columns.selection import Selection, check_parts
from streamsort.graph.ids.spaces import check_given_spaces, resolve_spaces
from streamsort.graph.ids.types import IdColumn, candidate_types, types_across_spaces
from streamsort.graph.labels.earlier_outputs import (
    check_dataset,
    check_earlier,
    without_stray_outputs,
)
from streamsort.graph.labels.id_origin import id_origin, warn_of_mixed_ids
from streamsort.graph.labels.provenance import Provenance, number_text
from streamsort.graph.pairs import Counts
from streamsort.options import InputOptions


class InputPlan:
    """`space_names` gives the id spaces that a selection's rows are in.

    `labels` are vertices that are to be checked against the graph, and `min_size` is the output's.
    """

    def __init__(
        self,
        selections: Sequence[Selection],
        options: InputOptions,
        space_names: Callable[[Selection], set[str]],
        warn: Warnings,
        min_size: int = 1,
        labels: Sequence[Selection] = (),
    ) -> None:
        self.options, self.warn, self.counts = options, warn, Counts()
        kept = without_stray_outputs(selections, options, warn)
        check_parts(kept)
        warn_of_mixed_ids([*kept, *labels], not kept, warn)
        self._min_size = max(min_size, check_earlier(kept, options, min_size, warn))
        space_names = cache(space_names)
        check_given_spaces(kept, labels, space_names, warn)
        settled, spaces = resolve_spaces([*kept, *labels], options.bipartite, space_names)
        self.dataset = spaces.pop() if len(spaces) == 1 else None
        if self.dataset is not None:
            check_dataset(kept, self.dataset, warn)
        self.spaces = spaces  # none, or two or more
        self.selections, self.labels = settled[: len(kept)], settled[len(kept) :]
        columns = self._id_columns()
        self.id_types = (  # in the order to try
            types_across_spaces(columns)
            if spaces and any(s.of_records for s in kept) and not options.id_type
            else candidate_types(columns, options.id_type)
        )

    def describe(self) -> list[dict[str, str]]:
        return [s.describe() for s in self.selections if s.of_records or not s.lists_vertices]

    def provenance(self, kind: pa.DataType) -> Provenance:
        return Provenance(
            id_type=str(kind),
            dataset=self.dataset,
            weight=self.options.weight,
            threshold=number_text(self.options.threshold),
            max_weight=number_text(self.options.max_weight),
            max_degree=self.options.max_degree,
            min_size=self._min_size,
            **id_origin(self.selections or self.labels[:1], self.options),
        )

    def _id_columns(self) -> list[IdColumn]:
        from_text = any(
            s.table.is_spelt(end) for s in self.selections + self.labels for end in s.ends
        )
        are_matched = bool(self.labels) and any(s.of_records for s in self.selections)
        return [
            IdColumn(
                chosen.table,
                end,
                may_be_text=chosen.earlier_output and from_text,
                holds_labels=chosen.earlier_output or are_labels or are_matched,
                follows=are_labels,
                may_spell_integers=are_matched,
            )
            for are_labels, selections in ((False, self.selections), (True, self.labels))
            for chosen in selections
            for end in dict.fromkeys(chosen.ends)
            if chosen.table.rows or not (are_labels and self.selections)
        ]
