"""Checking a labelling, out of core, against components that it finds by itself."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from streamsort.engine import Engine
from streamsort.engine.folder import private_folder
from streamsort.errors import InputError
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.graph import Graph, with_first_type_that_fits
from streamsort.options import InputOptions
from streamsort.progress import Progress
from streamsort.storage.listing import Found, listed
from streamsort.verification.comparison import Comparison
from streamsort.verification.label_input import LabelInput
from streamsort.verification.reference import true_components

if TYPE_CHECKING:
    from streamsort.commands.cc import Inputs, PathName

__all__ = ["Verdict", "verify"]


@dataclass(frozen=True)
class Verdict:
    """True if the labels are right.

    `problems` maps each kind found (missing, extra, repeated, split, merged, size) to an example.
    """

    vertices: int
    problems: dict[str, str]

    def __bool__(self) -> bool:
        return not self.problems


def verify(
    edges: "Inputs",
    labels: "Inputs",
    *,
    label_vertex: str | None = None,
    label_column: str | None = None,
    source: str | None = None,
    target: str | None = None,
    format: str | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    comments: bool | None = None,
    encoding: str | None = None,
    bipartite: bool = False,
    vertices: "Inputs | None" = None,
    vertex_column: str | None = None,
    weight: str | None = None,
    threshold: float | None = None,
    drop_nulls: bool = False,
    memory: int | str | None = None,
    threads: int | None = None,
    work_dir: "PathName | None" = None,
    progress: Progress | None = None,
) -> Verdict:
    """Whether `labels` give two vertices the same label exactly when they are connected.

    The options are those of `streamsort verify`. The labels may be of any type and in any order.
    """
    options = InputOptions(
        source, target, format, delimiter, header, comments, encoding,
        bipartite, vertex_column, weight, threshold, drop_nulls,
    )  # fmt: skip
    label_items = listed(labels)
    edge_items = _without_labels(listed(edges), label_items, named_too=True)
    vertex_items = [] if vertices is None else _without_labels(listed(vertices), label_items)
    folder = private_folder(work_dir or ".")
    with Engine(folder, memory=memory, threads=threads, progress=progress) as engine:
        graph_input = EdgeInput(engine, edge_items, vertex_items, options)
        given = LabelInput(engine, graph_input, label_items, label_vertex, label_column)

        def work(graph: Graph) -> Verdict:
            labelled = given.read(graph)
            true = true_components(engine, graph.batches)
            return Verdict(true.records, Comparison(engine, graph).problems(true, labelled))

        return with_first_type_that_fits(engine, graph_input, given.id_types, work)


def _without_labels(items: list[Any], labels: list[Any], named_too: bool = False) -> list[Any]:
    """Labels that were read as edges too would vouch for themselves."""
    label_files = set(map(_inode, labels)) - {None}
    kept = [item for item in items if not (isinstance(item, Found) and _inode(item) in label_files)]
    clashes = [item for item in kept if named_too and _inode(item) in label_files]
    if clashes or not kept:
        raise InputError(
            f"{(clashes or items)[0]}: these are the labels, so they cannot be the input too. "
            "Name the edges that they were made from."
        )
    return kept


def _inode(item: Any) -> tuple[int, int] | None:
    if not isinstance(item, str) or not os.path.isfile(item):
        return None
    status = os.stat(item)
    return status.st_dev, status.st_ino
