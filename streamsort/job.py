"""One run on the engine: read, encode the ids, label, decode, write."""

import shutil
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from streamsort.algorithms.fast import fast
from streamsort.algorithms.interface import PART, Edges, Labelling
from streamsort.algorithms.pram import pram
from streamsort.algorithms.two_stage import two_stage
from streamsort.engine import Engine
from streamsort.engine.checkpoints import Saved
from streamsort.engine.meter import Limits
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.graph import Graph, with_first_type_that_fits
from streamsort.graph.output_rows import output_rows, output_schema
from streamsort.graph.sizes import count_sizes
from streamsort.options import InputOptions
from streamsort.progress import Progress
from streamsort.report import Report, metered, shuffle_figures
from streamsort.storage.destination import Destination
from streamsort.storage.notes import write_note
from streamsort.tables.output_format import Format
from streamsort.units import format_bytes


@dataclass(frozen=True)
class Algorithm:
    run: Callable[[Engine, Edges, "Job"], Labelling]
    disk_per_edge: int  # bytes, for a graph with about as many vertices as edges
    lacks: tuple[str, ...] = ()  # figures of the report that it does not have


def _mapreduce(engine: Engine, edges: Edges, job: "Job") -> Labelling:
    from streamsort.spark.embedded import mapreduce

    return mapreduce(engine, edges, job.max_steps, job.master or f"local[{job.threads or 2}]")


_PASSES = ("streaming_passes", "sorting_passes", "records_sorted", "longest_stream", "sort_seconds")
ALGORITHMS = {
    "streamsort": Algorithm(lambda engine, edges, job: two_stage(engine, edges, job.max_steps), 64),
    "fast": Algorithm(lambda engine, edges, _: fast(engine, edges), 16),
    "pram": Algorithm(
        lambda engine, edges, job: pram(engine, edges, job.max_steps, job.exclusive_write),
        16,
        _PASSES,
    ),
    "mapreduce": Algorithm(
        _mapreduce, 100, (*_PASSES, "state_bits", "peak_memory_bytes", "peak_disk_bytes")
    ),
}
DISK_PER_RANKED_EDGE = 100


@dataclass(frozen=True)
class Job:
    edges: list[Any]
    vertices: list[Any]
    options: InputOptions
    algorithm: str
    max_steps: int | None
    exclusive_write: bool
    master: str | None
    destination: Destination
    format: Format
    sizes: bool
    min_size: int
    memory: int | str | None
    threads: int | None
    work_dir: Path
    keeps_checkpoints: bool
    resume: bool
    progress: Progress


def run(job: Job) -> tuple[Report, pa.Schema]:
    with Engine(
        job.work_dir, memory=job.memory, threads=job.threads, progress=job.progress
    ) as engine:
        with engine.phase("read"):
            source = EdgeInput(engine, job.edges, job.vertices, job.options, job.min_size)
            kinds, _ = source.settle()
        if job.keeps_checkpoints:
            engine.checkpoints.open(source.fingerprint(job.algorithm), job.resume, job.progress)
        _check_disk(engine, source, ALGORITHMS[job.algorithm], kinds[0])
        graph, labelling = with_first_type_that_fits(
            engine, source, kinds, lambda graph: (graph, _label(engine, graph, job))
        )
        with engine.phase("write"):
            return _write(engine, graph, labelling, job)


def _check_disk(engine: Engine, source: EdgeInput, algorithm: Algorithm, kind: pa.DataType) -> None:
    ranked = source.needs_ranks(kind)
    need = source.estimate * (algorithm.disk_per_edge + DISK_PER_RANKED_EDGE * ranked)
    free = shutil.disk_usage(engine.folder.path).free + engine.meter.stored_bytes
    if need > free:
        source.warn(
            f"{engine.folder.path.parent}: the run may need about {format_bytes(need)} of disk, "
            f"and {format_bytes(free)} is free. --work-dir can name a larger disk."
        )


def _label(engine: Engine, graph: Graph, job: Job) -> Labelling:
    if saved := engine.checkpoints.parts.get("labels"):
        engine.meter.limits = Limits(**saved.values["limits"])
        return Labelling(saved.streams["labels"], saved.values["method"], saved.values["per_step"])
    graph.encode()
    labelling = ALGORITHMS[job.algorithm].run(engine, graph, job)
    facts = {
        "method": labelling.method,
        "per_step": labelling.per_step,
        "limits": asdict(engine.meter.limits),
    }
    saved = Saved({"labels": labelling.labels}, facts)
    engine.checkpoints.save("the finished labels", {PART: None, "labels": saved})
    return labelling


def _write(
    engine: Engine, graph: Graph, labelling: Labelling, job: Job
) -> tuple[Report, pa.Schema]:
    sizes = count_sizes(engine, labelling.labels)
    schema, written = output_schema(graph, job.sizes), 0
    schema = schema.with_metadata(graph.source.provenance(graph.kind).to_metadata())

    def counted() -> Iterator[pa.RecordBatch]:
        nonlocal written
        for rows in output_rows(
            engine, graph, labelling.labels, sizes.table, job.sizes, job.min_size
        ):
            written += len(rows)
            yield rows

    with job.destination.open(engine.warn) as file:
        job.format.write(file, schema, engine.ahead(counted()))
        if job.format.is_text and not job.destination.is_stream:
            file.flush()
            write_note(file.fileno(), schema.metadata)
        engine.meter.sample()
        engine.meter.check_memory()
    source = graph.source
    report = Report(
        algorithm=job.algorithm,
        method=labelling.method,
        vertices=labelling.labels.records,
        edges=source.counts.edges,
        components=sizes.components,
        largest=sizes.largest,
        size_histogram=sizes.histogram,
        edges_below_threshold=source.counts.below_threshold,
        null_rows=source.counts.null_rows,
        inputs=source.describe(),
        id_type=str(graph.kind),
        id_spaces=source.spaces,
        output=job.destination.name,
        rows_written=written,
        per_step=labelling.per_step,
        resumed=engine.checkpoints.resumed,
        warnings=engine.warn.given,
        **metered(engine.meter, in_steps=labelling.per_step is not None),
    )
    lacking: dict[str, Any] = dict.fromkeys(ALGORITHMS[job.algorithm].lacks)
    return replace(report, **lacking, **shuffle_figures(labelling.per_step)), schema
