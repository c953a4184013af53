"""Signs that labels were not made from the edges that they come with.

That each component is connected is not checked in full, which is the work of `verify`.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from streamsort.base.errors import InputError
from streamsort.clusters.labelled.links import LabelledLinks
from streamsort.clusters.statistics.figures import component_figures, vertex_degrees
from streamsort.engine import Batch, Stream
from streamsort.graph.crossing import crossing_edge
from streamsort.graph.ids.ranking import as_pairs


def checked_figures(links: LabelledLinks) -> Stream:
    """The `component_figures`, if no edge leaves any component and each has enough."""
    engine, labels, edges = links.engine, links.labels, links.edges
    with engine.scope() as scope:
        degrees = vertex_degrees(engine, edges)
        figures = (
            component_figures(engine, labels, degrees)
            .transform(partial(_checked, links, degrees), sorted_by="component")
            .select("component", "size", "ends", "max_degree", "hub")
            .store()
        )
        scope.keep(figures)
    return figures


def _checked(links: LabelledLinks, degrees: Stream, figures: Iterator[Batch]) -> Iterator[Batch]:
    problems: dict[str, np.uint64] = {}
    linked = 0
    for batch in figures:
        size = batch["size"]
        linked += int((size - batch["unlinked"]).sum())
        too_few = (size > 1) & ((batch["unlinked"] > 0) | (batch["ends"] < 2 * (size - 1)))
        for problem, wrong in (("crossed", batch["balance"] != 0), ("loose", too_few)):
            if wrong.any():
                problems.setdefault(problem, batch["component"][wrong.argmax()])
        yield batch
    if linked < degrees.records and links.given.are_whole:
        raise _unlabelled(links, degrees)
    if "crossed" in problems:
        raise _crossed(links, problems["crossed"])
    if "loose" in problems:
        component = links.name(problems["loose"])
        raise links.misfit(f"the {links.INPUT} do not connect the component {component}.")


def _unlabelled(links: LabelledLinks, degrees: Stream) -> InputError:
    linked = links.engine.flow(degrees, "find an example").select("vertex")
    matched = linked.merge_join(links.labels, "vertex", {}, found="labelled")
    vertex = matched.filter(lambda rows: ~rows["labelled"]).tally()[1]["vertex"]
    return links.misfit(f"the vertex {links.name(vertex)} has an edge, and no label.")


def _crossed(links: LabelledLinks, component: np.uint64) -> InputError:
    pairs = as_pairs(links.engine.flow(links.edges, "find an example"))
    if edge := crossing_edge(links.engine, pairs, links.labels, "component"):
        source, target = map(links.name, edge)
        return links.misfit(f"the edge from {source} to {target} joins two components.")
    return links.misfit(f"an edge leads from the component {links.name(component)} to no label.")
