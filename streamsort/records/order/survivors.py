"""Which row of each component is kept."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from streamsort.base.arrays import Numbers
from streamsort.base.errors import InputError
from streamsort.engine import Batch, Engine, Flow
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.ids.spaces import listed_spaces
from streamsort.options import Preference
from streamsort.records.matching.matched import Matched, Matching
from streamsort.records.order.column import OrderColumn
from streamsort.records.order.values import OrderValues
from streamsort.tables.lookup import find


class RowOrder:
    """The best row meets the `preferences` best; then it has the least id; then it is first.

    It refuses at once what does not fit the input.
    """

    def __init__(
        self, engine: Engine, matching: Matching, preferences: Sequence[Preference]
    ) -> None:
        self._engine, tables, source = engine, matching.tables, matching.source
        self._values: dict[str, OrderValues] = {}
        self._spaces: dict[str, int] = {}
        self._keys: list[str] = []  # the columns to sort by
        self._protected: str | None = None  # the one that is 0 for a row of --protect
        self._keeps_all = False
        self._unseen: str | None = None  # the space of --protect, until a row of it has come
        filled = [table for table in tables if table.rows] or tables[:1]
        for number, (kind, name, option) in enumerate(preferences):
            key = f"order {number}"
            if kind != "space":
                holders = [(table, find(table, name, option)) for table in filled]
                column = OrderColumn(engine, holders, option, matching.reading)
                self._values[key] = OrderValues(engine, column, kind == "greatest")
            elif name in source.spaces:
                self._spaces[key] = source.spaces.index(name)
                if option == "--protect":
                    self._protected, self._unseen = key, name
            elif name == source.dataset:  # all the rows are in it
                self._keeps_all |= option == "--protect"
                continue
            else:
                raise _unknown_space(name, option, source)
            self._keys.append(key)

    def read(self) -> list[Flow]:
        """What each row needs beside it."""
        drain = self._engine.drain
        return [drain(own.read()).select(**{key: "order"}) for key, own in self._values.items()]

    @property
    def protects(self) -> bool:
        """Whether it has to see every row, to find one of --protect."""
        return self._protected is not None

    def best_first(self, matched: Matched) -> Flow:
        """Each component's rows in order, with the vertex that is `kept` and its `kept_row`."""
        graph, flow = matched.graph, self._engine.drain(matched.rows, "choose the survivors")
        if self._spaces:
            spaces = graph.codec.names_by("vertex").select("vertex", space="vertex space")
            flow = flow.join(spaces, "vertex", {"space": np.uint16(0)})
        for key, space in self._spaces.items():
            flow = flow.extend(**{key: partial(_is_outside, space)})
        keys = ["component"]
        for key in self._keys:
            if key in self._values and self._values[key].has_gaps:
                flow = flow.map(partial(_missing_last, key))
                keys.append(f"{key} missing")
            keys.append(key)
        keys += ["vertex", "row"]
        others = matched.rows.schema.names if matched.rows.schema else []
        flow = flow.sort_words(*keys, carrying=[name for name in others if name not in keys])
        flow = flow.with_first("component", kept="vertex", kept_row="row")
        return (
            flow.extend(kept_row=self._if_unprotected)
            if self._protected or self._keeps_all
            else flow
        )

    def check_protected(self) -> None:
        """After all the rows. The labels may know a space that the records lack."""
        if self._unseen is not None:
            raise InputError(
                f"--protect {self._unseen!r}: no record is in that space, so its copies would "
                "stay. Give its records too."
            )

    def _if_unprotected(self, rows: Batch) -> Numbers:
        if self._protected is None:
            return rows["row"]
        is_protected = np.asarray(rows[self._protected] == 0)
        if is_protected.any():
            self._unseen = None
        return np.asarray(np.where(is_protected, rows["row"], rows["kept_row"]))


def _missing_last(key: str, rows: Batch) -> Batch:
    is_missing = np.ma.getmaskarray(rows[key]).view(np.uint8)
    return rows | {f"{key} missing": is_missing, key: np.ma.filled(rows[key], 0)}


def _is_outside(space: int, rows: Batch) -> Numbers:
    return (rows["space"] != space).view(np.uint8)


def _unknown_space(name: str, option: str, source: EdgeInput) -> InputError:
    known = source.spaces or list(filter(None, [source.dataset]))
    cure = f"The spaces are {listed_spaces(known)}." if known else "Name them with --spaces."
    return InputError(f"{option} {name!r} names no id space of the records. {cure}")
