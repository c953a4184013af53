"""A picture of how many components have each size."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from streamsort.engine import Batch
from streamsort.storage.destination import AnyDestination
from streamsort.tables.writing.plotting import new_figure, save


def count_in(counts: Counter[int], rows: Batch) -> None:
    """n vertices allow at most √(2n) different sizes."""
    sizes, components = np.unique(rows["size"], return_counts=True)
    counts.update(dict(zip(sizes.tolist(), components.tolist(), strict=True)))


def plot_sizes(counts: Mapping[int, int], destination: AnyDestination) -> None:
    figure = new_figure(7, 4.5)
    axes = figure.subplots()
    largest, vertices = max(counts, default=1), sum(size * n for size, n in counts.items())
    axes.set(
        xscale="log",
        yscale="log",
        xlim=(0.7, max(15, 2.5 * largest)),
        ylim=(0.6, max(15, 2 * max(counts.values(), default=1))),
        xlabel="vertices in the component",
        ylabel="components of that size",
        title=f"{sum(counts.values()):,} components of {vertices:,} vertices",
    )
    axes.plot(list(counts), list(counts.values()), "o", markersize=4)
    if largest > 1:
        share = largest / vertices
        label = f"largest: {largest:,}"
        if share >= 0.01:
            label += f", {share:.0%} of all vertices"
        point, arrow = (largest, counts[largest]), {"arrowstyle": "->", "color": "C3"}
        place = {"xytext": (0.98, 0.92), "textcoords": "axes fraction", "ha": "right"}
        axes.annotate(label, point, color="C3", arrowprops=arrow, **place)
    axes.grid(alpha=0.25)
    save(figure, destination)
