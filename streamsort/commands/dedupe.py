"""dedupe"""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, suppress
from dataclasses import replace
from typing import Unpack

import pyarrow as pa

from streamsort import options as opt
from streamsort.base.errors import InputError
from streamsort.commands.results import Records
from streamsort.commands.rewriting import RecordFrame, guarding_labels
from streamsort.engine import Stream
from streamsort.options import Inputs, PathName, accepts
from streamsort.records.copying.copier import Copier
from streamsort.records.copying.dividing import divided, dropped_sink, kept_fields, kept_rows
from streamsort.records.copying.passes import Met
from streamsort.records.golden.golden import Golden
from streamsort.records.ids import row_number_warning
from streamsort.records.matching.matched import Matched
from streamsort.records.order.survivors import RowOrder


class Keywords(opt.RewritingKeywords, opt.SurvivorKeywords, opt.GoldenKeywords):
    pass


@guarding_labels
@accepts(*opt.REWRITING_GROUPS, opt.SurvivorOptions, opt.GoldenOptions)
def dedupe(
    records: Inputs,
    labels: Inputs | None = None,
    output: PathName | None = None,
    **options: Unpack[Keywords],
) -> Records:
    """Keep one row of each component. The options are those of `streamsort dedupe`.

    With `key` or `similar`, the records are linked first, as by `link`, and `labels=` may name a
    file for those. Without `id`, a record's id is then its row's number, from 0. A list of
    keys links records that share any of them, and a tuple those that share all.

    >>> import pyarrow as pa
    >>> people = pa.table({"mail": ["A@x", "a@x"], "name": [None, "Ann"]})
    >>> dedupe(people, define={"key": "lower(mail)"}, key="key", fill=True).to_arrow().to_pylist()
    [{'mail': 'A@x', 'name': 'Ann'}]
    >>> people = pa.table({"id": [3, 4, 5], "year": [2001, 2002, 2003]})
    >>> labels = pa.table({"vertex": [3, 5], "component": [3, 3]})
    >>> dedupe(people, labels, greatest="year").records.read_all().to_pydict()
    {'id': [4, 5], 'year': [2002, 2003]}
    """
    choice, changes = opt.SurvivorOptions.take(options), opt.GoldenOptions.take(options)
    with RecordFrame(options, records, labels, output, dropped=choice.dropped) as frame:
        return _Deduplication(frame, choice, changes).run()


class _Deduplication:
    """Refuses at once all that it can, before any pass."""

    def __init__(
        self, frame: RecordFrame, choice: opt.SurvivorOptions, changes: opt.GoldenOptions
    ) -> None:
        self._frame, self._engine = frame, frame.engine
        is_golden = bool(changes.fill or changes.merges)
        if is_golden and choice.protect is not None:
            raise InputError(
                "--protect keeps rows as they are, so --fill and --merge do not apply."
            )
        named = [name for kind, name, _ in choice.preferences if kind != "space"]
        self._matching = matching = frame.matching([*named, *changes.merges], is_golden)
        self._order = RowOrder(frame.engine, matching, choice.preferences)
        if choice.protect is not None:
            matching.warn_of_leaks("--protect")
        self._golden = Golden(frame.engine, matching, changes) if is_golden else None
        self._added = frame.label_columns(matching, changes.add_labels)
        self._kept = frame.copier(matching, frame.output, self._added.schema)
        for column, kind in self._golden.retyped.items() if self._golden else ():
            self._kept.retype(column, kind)
        self._writes_dropped = choice.dropped is not None
        self._dropped = self._copier_of_dropped()

    def run(self) -> Records:
        golden, frame = self._golden, self._frame
        matched = self._matching.run(
            lambda: self._order.read() + (golden.read() if golden else []),
            expects_all=True,
            needs_lone_rows=bool(golden or self._added.schema or self._order.protects),
        )
        doubt = (
            row_number_warning(self._matching.tables, "kept_id") if matched.by_row_number else None
        )
        if doubt and self._writes_dropped:
            self._engine.warn(doubt)
        with self._engine.phase("choose"):
            dropped = self._choose(matched)
            self._order.check_protected()
        with self._engine.phase("write"):
            self._write(matched, dropped)
        kept = matched.records - dropped.records
        result = frame.records("dedupe", matched, self._kept, self._added, kept)
        if copy := self._dropped:
            output = frame.others["dropped"]
            report = replace(result.report, output=output.name, rows_written=dropped.records)
            schema = copy.schema(kept_fields(matched.graph.source.spaces, matched.graph.kind))
            result._dropped = Records(report, output.path, copy.format, schema, copy.has_header)
            result._dropped_warning = None if self._writes_dropped else doubt
        return result

    def _copier_of_dropped(self) -> Copier | None:
        """Outputs that have the same columns in one format share a copier, and so a pass."""
        frame = self._frame
        added = kept_fields(self._matching.source.spaces, pa.null())
        if frame.output.temporary_folder and "dropped" not in frame.others:
            with suppress(InputError):  # they were not asked for
                self._kept.check_free(added.names)
                frame.add_temporary("dropped")
        if not (output := frame.others.get("dropped")):
            return None
        is_retyped = frame.infers_types or (self._golden and self._golden.retyped)
        if is_retyped or frame.output.is_folder or output.format != frame.output.format:
            return frame.copier(self._matching, output, added)
        self._kept.check_free(added.names)
        return self._kept

    def _choose(self, matched: Matched) -> Stream:
        """The dropped rows, in order."""
        engine, names = self._engine, ["kept"] if self._dropped else []
        rows = self._order.best_first(matched)
        if self._golden:
            rows, more = self._golden.with_gifts(rows)
            names += more
        if self._added.schema:
            stored = rows.store()
            kept = engine.flow(stored).filter(lambda rows: rows["row"] == rows["kept_row"])
            self._added.find(matched, kept)
            rows = engine.drain(stored)
        rows = rows.select(*{"row", "kept_row", *names})
        rows = rows.filter(lambda rows: rows["row"] != rows["kept_row"]).select("row", *names)
        if self._dropped and matched.graph.codec.dictionary:
            return matched.graph.codec.with_names(rows, "kept").sort("row").store()
        return rows.sort_words("row", carrying=names).store()

    def _write(self, matched: Matched, dropped: Stream) -> None:
        engine, copy, total = self._engine, self._kept, matched.records
        change = self._golden.changes(copy, dropped, total) if self._golden else iter
        with ExitStack() as sinks:
            write = sinks.enter_context(self._frame.sink(copy, self._added.schema))
            rows = divided(engine, copy, dropped, total)
            if self._dropped is copy:
                rows = map(sinks.enter_context(self._dropped_sink(copy, matched)), rows)
            batches = (batch for batch, _ in change(kept_rows(rows)))
            for batch in self._added.added_to(copy, batches):
                write(batch)
        if self._dropped and self._dropped is not copy:
            with self._dropped_sink(self._dropped, matched) as write_dropped:
                for met in divided(engine, self._dropped, dropped, total):
                    write_dropped(met)

    def _dropped_sink(
        self, copy: Copier, matched: Matched
    ) -> AbstractContextManager[Callable[[Met], Met]]:
        return dropped_sink(copy, matched.graph, self._frame.others["dropped"].open(self._engine))
