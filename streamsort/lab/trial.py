"""One run of an experiment, as a row. Each has a process of its own, so that its memory is too."""

import json
import shutil
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from streamsort.algorithms.fast import fast
from streamsort.algorithms.interface import Edges, Labelling
from streamsort.algorithms.one_stage import one_stage
from streamsort.algorithms.pram import pram
from streamsort.algorithms.registry import LOCAL_ALGORITHMS
from streamsort.algorithms.two_stage import two_stage
from streamsort.base.arrays import Columns
from streamsort.base.errors import BudgetExceeded, InputError, StreamsortError
from streamsort.base.units import format_bytes
from streamsort.engine import Engine, Stream
from streamsort.engine.streams.checkpoints import Saved
from streamsort.graph.columns.opening import open_graph
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.graph import Graph, with_graph
from streamsort.graph.labels.sizes import count_sizes
from streamsort.graph.reporting import metered
from streamsort.lab import generators
from streamsort.lab.plans import Trial
from streamsort.options import AlgorithmOptions, InputOptions, RunOptions
from streamsort.storage.listing import listed

_PASSES = "streaming_passes sorting_passes records_sorted".split()
_FIGURES = "steps longest_stream state_bits peak_memory_bytes peak_disk_bytes seconds".split()


@dataclass(frozen=True)
class Settings:
    options: dict[str, Any]  # as keywords, which JSON can carry to the trial's process
    max_edges: int | None = None

    def __post_init__(self) -> None:
        for group in (InputOptions, AlgorithmOptions, RunOptions):
            group.take(self.options)  # so that a bad one is refused before any run


class _GeneratedEdges:
    exact = True

    def __init__(self, engine: Engine, made: generators.Generated) -> None:
        self.estimate = made.edges
        self._engine, self._made = engine, made

    def batches(self) -> Iterator[Columns]:
        batches = self._made.batches(self._engine.batch_records)
        return self._engine.read_input(batches, "generate the edges", lambda ends: len(ends[0]))

    def rank(self, most: float) -> bool:
        return False

    def release(self) -> None:
        pass


def run(trial: Trial, settings: Settings) -> dict[str, Any]:
    limits = RunOptions.take(settings.options)
    with Engine(str(limits.work_dir), memory=limits.memory, threads=limits.threads) as engine:
        if trial.file is None:
            made = generators.graph(**trial.generate)
            edges = _GeneratedEdges(engine, made)
            return {"edges": made.edges, **_row(engine, edges, trial, settings)}
        with engine.phase("read"):
            options = InputOptions.take(settings.options)
            source = EdgeInput(engine, open_graph(engine, listed(trial.file), [], options), options)

        def work(graph: Graph) -> dict[str, Any]:
            graph.encode()
            return _row(engine, graph, trial, settings)

        row = with_graph(engine, source, work)
        return {"edges": source.counts.edges or None, **row}


def _row(engine: Engine, edges: Edges, trial: Trial, settings: Settings) -> dict[str, Any]:
    name = {"erew": "pram", "one-stage": "streamsort"}.get(trial.algorithm, trial.algorithm)
    need = edges.estimate * LOCAL_ALGORITHMS[name].disk_per_edge
    if settings.max_edges is not None and edges.estimate > settings.max_edges:
        return {"status": "not run", "note": "it has more edges than --max-edges"}
    if need > shutil.disk_usage(engine.folder.path).free:
        return {"status": "not run", "note": f"it needs about {format_bytes(need)} of disk"}
    row: dict[str, Any] = {"status": "done", "stream_lengths": []}

    def watch(stream: Stream, saved: Saved) -> None:
        row["vertices"] = saved.values["vertices"]
        row["stream_lengths"].append(stream.records)

    labelling: Labelling | None = None
    options = AlgorithmOptions.take(settings.options)
    try:
        if name == "pram":
            form = replace(options, algorithm=name, exclusive_write=trial.algorithm == "erew")
            labelling = pram(engine, edges, form)
            row["stream_lengths"] = [step["edges"] for step in labelling.per_step or []]
        elif name == "fast":
            labelling = fast(engine, edges)
        else:
            algorithm = one_stage if trial.algorithm == "one-stage" else two_stage
            labelling = algorithm(engine, edges, options, watch)
    except BudgetExceeded as stopped:
        if name == "pram" and not engine.meter.usage.steps:
            return {"status": "not run", "note": f"it needs {format_bytes(stopped.used)} of memory"}
        row |= {"status": "stopped", "note": stopped.message}
    figures = metered(engine.meter, in_steps=name != "fast")
    row |= {key: figures[key] for key in _FIGURES}
    if name == "pram":
        row["longest_stream"] = max(row["stream_lengths"], default=None)
    else:
        row |= {key: figures[key] for key in _PASSES}
    if labelling:
        with engine.phase("write"):
            row["components"] = count_sizes(engine, labelling.labels)[1].components
        row["vertices"] = labelling.labels.records
    if "vertices" in row and name != "fast":
        row["step_budget"] = options.step_budget(row["vertices"])
    return row


def main() -> None:
    trial, settings = json.load(sys.stdin)
    try:
        answer = {"row": run(Trial(**trial), Settings(**settings))}
    except StreamsortError as error:
        answer = {"error": {"message": error.message, "is_input": isinstance(error, InputError)}}
    except KeyboardInterrupt:
        sys.exit(130)
    json.dump(answer, sys.stdout)


if __name__ == "__main__":
    main()
