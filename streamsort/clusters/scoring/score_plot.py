"""A picture of precision and recall against the threshold."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from streamsort.base.printing import printable
from streamsort.storage.destination import AnyDestination
from streamsort.tables.label_names import split_name
from streamsort.tables.writing.plotting import new_figure, save


def plot_scores(rows: Sequence[Mapping[str, Any]], destination: AnyDestination) -> None:
    """Columns that have no finite threshold stand side by side, under their names."""
    figure = new_figure(7, 4.5)
    axes = figure.subplots()
    places = [float(split_name(row["labels"])[1] or "nan") for row in rows]
    if all(map(math.isfinite, places)):
        rows = [rows[places.index(place)] for place in sorted(places)]
        places.sort()
        axes.set_xlabel("threshold")
    else:
        places = [*range(len(rows))]
        axes.set_xticks(places, [printable(row["labels"]) for row in rows], parse_math=False)
    for name, style in (("precision", "o-"), ("recall", "s-"), ("f1", ".:")):
        axes.plot(places, [row[name] for row in rows], style, label=name)
    best = max(range(len(rows)), key=lambda at: rows[at]["f1"])
    axes.axvline(places[best], color="gray", linewidth=0.8, zorder=0)
    title = f"The best f1 is {rows[best]['f1']:.4f}, of {printable(rows[best]['labels'])}"
    axes.set_title(title, parse_math=False)
    axes.set_ylabel("over pairs of ids")
    axes.legend()
    axes.grid(alpha=0.25)
    save(figure, destination)
