"""A picture of a chain among its neighbours."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from streamsort.base.printing import printable
from streamsort.clusters.explaining.chains import Explanation, Findings
from streamsort.clusters.explaining.networks import Network
from streamsort.clusters.explaining.paths import both_ways
from streamsort.graph.ids.vertex_index import halves
from streamsort.storage.destination import AnyDestination
from streamsort.tables.writing.plotting import new_figure, save

MOST_LINKS = 12  # of a longer chain, those around the weakest are drawn
MOST_NEIGHBOURS = 4  # of each of its vertices
LONGEST_TEXT = 28
_BEHIND_CAPTIONS = {"fc": "white", "ec": "none", "pad": 1}
_PLACES = ((-0.22, 1.0), (0.22, -1.0), (0.22, 1.5), (-0.22, -1.5))  # of a vertex's neighbours


@dataclass
class Sketch:
    """What is drawn. Vertices go by their nodes."""

    findings: Findings
    first: int = 0  # the number of the first link that is drawn
    chain: list[int] = field(default_factory=list)
    captions: list[str] = field(default_factory=list)  # of its links
    neighbours: dict[int, list[int]] = field(default_factory=dict)
    names: dict[int, str] = field(default_factory=dict)

    @property
    def goes_on(self) -> bool:
        return self.first + len(self.captions) < self.findings.links


def sketch_of(explanation: Explanation) -> Sketch:
    """Once the explanation's rows have been read."""
    found, network, engine = explanation.findings, explanation.network, explanation.links.engine
    if network is None or not found.links:
        ends = found.ends[: 2 - found.connected]
        return Sketch(found, chain=[*range(len(ends))], names=dict(enumerate(ends)))
    first = max(0, min((found.weakest or 0) - MOST_LINKS // 2, found.links - MOST_LINKS))
    steps = engine.flow(explanation.steps, "draw the chain")
    steps = steps.filter(lambda rows: rows["step"] - np.uint64(first) < MOST_LINKS)
    drawn = steps.to_arrow().to_pydict()
    chain = [drawn["source"][0], *drawn["target"]]
    rows = explanation.described(steps.store()).select(*explanation.links.fields).to_arrow()
    captions = [
        "must-link" if number in found.must_link else _caption(row)
        for number, row in enumerate(rows.to_pylist(), first)
    ]
    neighbours = _neighbours(network, chain)
    nodes = sorted({*chain, *(node for own in neighbours.values() for node in own)})
    members = engine.flow(network.component.members)
    vertices = members.filter(lambda rows: np.isin(rows["node"], nodes)).to_arrow()["vertex"]
    names = explanation.links.graph.codec.shown(vertices.to_pylist())
    return Sketch(found, first, chain, captions, neighbours, dict(zip(nodes, names, strict=True)))


def plot_chain(sketch: Sketch, destination: AnyDestination) -> None:
    figure = new_figure(max(7, 1.9 * len(sketch.chain)), 4.5)
    axes = figure.subplots()
    places = {node: (float(at), 0.0) for at, node in enumerate(sketch.chain)}
    for at, node in enumerate(sketch.chain):
        fresh = [other for other in sketch.neighbours.get(node, ()) if other not in places]
        places |= {other: (at + x, y) for other, (x, y) in zip(fresh, _PLACES, strict=False)}
        for other in sketch.neighbours.get(node, ()):
            axes.plot(*zip(places[node], places[other], strict=True), color="0.75", zorder=1)
    for at, caption in enumerate(sketch.captions):
        colour = "C3" if sketch.first + at == sketch.findings.weakest else "C0"
        axes.plot([at, at + 1], [0, 0], color=colour, linewidth=3, zorder=2)
        _write(axes, (at + 0.5, 0.2), caption, color=colour, va="bottom", bbox=_BEHIND_CAPTIONS)
    for node, place in places.items():
        box = {"boxstyle": "round", "fc": "white", "ec": "C0" if node in sketch.chain else "0.75"}
        _write(axes, place, _short(sketch.names[node]), bbox=box, va="center")
    for end, goes_on in ((-0.6, sketch.first > 0), (len(sketch.chain) - 0.4, sketch.goes_on)):
        if goes_on:
            axes.plot(
                [end, np.clip(end, 0, len(sketch.captions))], [0, 0], ":", color="C0", linewidth=3
            )
    axes.set(xlim=(-0.7, len(sketch.chain) - 0.3), ylim=(-1.9, 1.9))
    axes.set_title(_title(sketch), parse_math=False)
    axes.set_axis_off()
    save(figure, destination)


def _neighbours(network: Network, chain: Sequence[int]) -> dict[int, list[int]]:
    """For each vertex of the chain, the least few that are one link away and not drawn in it."""
    most = MOST_NEIGHBOURS + len(chain)
    reached = {node: [node] for node in chain}
    for _ in range(network.HOPS):
        around = _around(network, [node for own in reached.values() for node in own], most)
        reached = {
            start: sorted({other for node in own for other in around[node]})[:most]
            for start, own in reached.items()
        }
    others = ((start, (n for n in own if n not in chain)) for start, own in reached.items())
    return {start: list(islice(own, MOST_NEIGHBOURS)) for start, own in others}


def _around(network: Network, nodes: Sequence[int], most: int) -> dict[int, list[int]]:
    """The least neighbours of each."""
    edges = both_ways(network.engine.flow(network.edges, "find the neighbours"))
    leaving = edges.filter(lambda rows: np.isin(halves(rows["ends"])[0], nodes)).distinct()
    found: dict[int, list[int]] = defaultdict(list)
    for batch in leaving:
        starts, ends = halves(batch["ends"])
        for node in np.unique(starts).tolist():
            found[node] += ends[starts == node][: most - len(found[node])].tolist()
    return found


def _caption(link: dict[str, Any]) -> str:
    parts = (value for value in link.values() if value is not None)
    return "\n".join(
        f"{part:.6g}" if isinstance(part, float) else _short(str(part)) for part in parts
    )


def _title(sketch: Sketch) -> str:
    found, drawn = sketch.findings, len(sketch.captions)
    ends = " and ".join(map(_short, found.ends))
    if not found.connected:
        rule = f"\n--{found.refused['rule']} refused a link between them" if found.refused else ""
        return f"{ends} are not in one component{rule}"
    title = f"{ends}, in a component of {found.sizes[0]:,}"
    if drawn < found.links:
        title += f": links {sketch.first + 1:,} to {sketch.first + drawn:,} of {found.links:,}"
    holders = f". {found.weakest_holders:,} ids share its value" if found.weakest_holders else ""
    return title if found.weakest is None else f"{title}\nThe weakest link is red{holders}."


def _short(text: str) -> str:
    text = printable(text[: LONGEST_TEXT + 1])
    return text if len(text) <= LONGEST_TEXT else text[: LONGEST_TEXT - 1] + "…"


def _write(axes: Any, place: tuple[float, float], text: str, **style: Any) -> None:
    axes.text(*place, text, ha="center", fontsize=8, parse_math=False, zorder=3, **style)
