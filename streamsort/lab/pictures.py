"""Plots of an experiment, and drawings of a trace."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from streamsort.lab.trace import Step
from streamsort.storage.destination import AnyDestination
from streamsort.tables.writing.plotting import new_figure, save

Run = dict[str, Any]  # a row of an experiment

MOST_PANELS = 24
_ALGORITHM_LINES: dict[str, dict[str, Any]] = {
    "streamsort": {"linestyle": "-", "marker": "o"},
    "pram": {"linestyle": "--", "marker": "s"},
    "erew": {"linestyle": "-.", "marker": "D"},
    "one-stage": {"linestyle": ":", "marker": "^"},
}
_ALGORITHM_NAMES = {
    "streamsort": "streamsort (Algorithm 2)",
    "pram": "pram (Algorithm 1)",
    "erew": "erew (Algorithm 1)",
}


def plot_experiment(rows: Sequence[Run], destination: AnyDestination) -> None:
    from matplotlib.lines import Line2D

    figure = new_figure(11, 8)
    (steps, passes), (longest, streams) = figure.subplots(2, 2)
    series: dict[tuple[str, str], list[Run]] = defaultdict(list)
    for row in rows:
        if row["steps"] and row["vertices"] and row["algorithm"] in _ALGORITHM_LINES:
            series[row["family"], row["algorithm"]].append(row)
    colours = {family: f"C{n % 10}" for n, family in enumerate(dict.fromkeys(f for f, _ in series))}
    for (family, algorithm), runs in series.items():
        style = {"color": colours[family], **_ALGORITHM_LINES[algorithm]}
        for axes, figure_of in ((steps, _steps), (passes, _passes), (longest, _growth)):
            if points := _worst(runs, figure_of):
                axes.plot(*zip(*points, strict=True), markersize=4, **style)
        largest = max(runs, key=lambda run: run["vertices"])
        lengths = _lengths(largest)
        if lengths[0] and algorithm in ("streamsort", "one-stage"):
            shares = [length / lengths[0] for length in lengths]
            streams.plot(range(1, len(shares) + 1), shares, **style | {"marker": ""})
            if largest["status"] == "stopped":
                streams.plot(len(shares), shares[-1], "x", color=colours[family])
    logs = [math.log2(run["vertices"]) for runs in series.values() for run in runs] or [1]
    span = range(math.floor(min(logs)), math.ceil(max(logs)) + 1)
    budget: dict[str, Any] = {"color": "0.6", "linewidth": 2.5}
    steps.step(span, [3 * log + 3 for log in span], where="pre", **budget)
    steps.set(xlabel="log₂ n", ylabel="steps (most over the seeds)", ylim=0, title="Steps")
    passes.set(xlabel="log₂ n", ylabel="streaming and sorting passes", ylim=0, title="Passes")
    longest.set(xlabel="log₂ n", ylabel="max |E_k| / |E_1|", ylim=0, title="Longest stream")
    streams.set(
        xlabel="step k", ylabel="|E_k| / |E_1|", ylim=0, title="Stream length, largest graph"
    )
    keys = {family: Line2D([], [], color=colour) for family, colour in colours.items()}
    for algorithm in dict.fromkeys(algorithm for _, algorithm in series):
        line = Line2D([], [], color="black", **_ALGORITHM_LINES[algorithm])
        keys[_ALGORITHM_NAMES.get(algorithm, algorithm)] = line
    if any(row["status"] == "stopped" for row in rows):
        keys["stopped by the meter"] = Line2D([], [], color="black", marker="x", linestyle="")
    keys["step budget"] = Line2D([], [], **budget)
    for axes in (steps, passes, longest, streams):
        axes.grid(alpha=0.25)
        axes.xaxis.get_major_locator().set_params(integer=True)
    legend = figure.legend(keys.values(), keys, loc="outside right center", frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)
    save(figure, destination)


def _worst(runs: Sequence[Run], figure_of: Callable[[Run], float]) -> list[tuple[float, float]]:
    """For each graph, log₂ n and the greatest figure over its seeds."""
    known = (run for run in runs if run["status"] == "done" and figure_of(run))
    worst = {run["graph"]: run for run in sorted(known, key=figure_of)}
    return sorted((math.log2(run["vertices"]), figure_of(run)) for run in worst.values())


def _steps(run: Run) -> float:
    return run["steps"]


def _passes(run: Run) -> float:
    """Algorithm 1 makes none."""
    return (run["streaming_passes"] or 0) + (run["sorting_passes"] or 0)


def _growth(run: Run) -> float:
    lengths = _lengths(run)
    return max(lengths) / max(lengths[0], 1)


def _lengths(run: Run) -> list[int]:
    return [int(length) for length in (run["stream_lengths"] or "0").split()]


def draw_trace(steps: Sequence[Step], names: Sequence[str], destination: AnyDestination) -> None:
    """Each E_k, with the vertices on a circle. An edge that runs both ways has no arrow."""
    steps = steps[:MOST_PANELS]
    columns = min(4, len(steps))
    side = max(2.6, 0.22 * len(names))
    figure = new_figure(side * columns, (side + 0.3) * math.ceil(len(steps) / columns) + 0.4)
    angles = [2 * math.pi * n / len(names) for n in range(len(names))]
    at = [(math.sin(angle), math.cos(angle)) for angle in angles]
    for number, step in enumerate(steps, start=1):
        axes = figure.add_subplot(math.ceil(len(steps) / columns), columns, number)
        axes.set(xlim=(-1.3, 1.3), ylim=(-1.3, 1.3), aspect=1)
        axes.set_title(f"E_{number}: {len(step.edges)} edges")
        axes.axis("off")
        left = Counter(step.edges)
        for v, u in list(left):
            both = min(left[v, u], left[u, v])
            left[u, v] -= both
            for copy in range(left[v, u]):
                is_old = (v, u) in step.old or (copy < both and (u, v) in step.old)
                arrow = {
                    "arrowstyle": "-" if copy < both else "-|>",
                    "color": "C3" if is_old else "0.2",
                    "connectionstyle": f"arc3,rad={0.18 * ((copy + 1) // 2) * (-1) ** copy}",
                    "shrinkA": 11,
                    "shrinkB": 11,
                }
                axes.annotate("", at[u], at[v], arrowprops=arrow)
            left[v, u] = 0
        for vertex, name in enumerate(names):
            face = "gold" if step.labels[vertex] == vertex else "white"
            box = {"boxstyle": "circle" if len(name) < 4 else "round", "facecolor": face}
            axes.text(*at[vertex], name[:12], ha="center", va="center", bbox=box, parse_math=False)
    has_old = any(step.old for step in steps)
    old = " Red: marked OLD, in at least one direction." if has_old else ""
    figure.supxlabel(f"Gold: its own label.{old}", fontsize=9)
    save(figure, destination)
