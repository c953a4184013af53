"""The library's main entry."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

import pyarrow as pa
import xxhash

from streamsort import job
from streamsort.algorithms.interface import check_max_steps
from streamsort.engine.folder import SUFFIX, private_folder
from streamsort.engine.memory import usable_threads
from streamsort.errors import InputError
from streamsort.numeric import whole_number
from streamsort.options import InputOptions
from streamsort.progress import Progress
from streamsort.report import Report
from streamsort.spark.session import on_cluster, require_spark
from streamsort.storage.destination import Destination
from streamsort.storage.listing import listed, named
from streamsort.tables.output_format import Format

PathName = str | os.PathLike[str]


class ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


Input = PathName | ArrowStream
Inputs = Input | Sequence[Input]


class Components:
    """A finished run. pyarrow, Polars and DuckDB take it as a table."""

    def __init__(
        self, report: Report, path: Path | None, format: Format, schema: pa.Schema
    ) -> None:
        self.report = report
        self.path = path
        self._format, self._schema = format, schema

    @property
    def labels(self) -> pa.RecordBatchReader:
        """A new reader of the output, which takes a batch from disk at a time."""
        if self.path is None:
            raise InputError("The labels are not in a local file. Read them from where they went.")
        return self._format.read(self.path, self._schema)

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any:
        return self.labels.__arrow_c_stream__(requested_schema)

    def __repr__(self) -> str:
        report = self.report
        return (
            f"<Components: {report.components:,} of {report.vertices:,} vertices, in {self.path}>"
        )


def connected_components(
    edges: Inputs,
    output: PathName | None = None,
    *,
    source: str | None = None,
    target: str | None = None,
    format: str | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    comments: bool | None = None,
    encoding: str | None = None,
    bipartite: bool = False,
    vertices: Inputs | None = None,
    vertex_column: str | None = None,
    weight: str | None = None,
    threshold: float | None = None,
    drop_nulls: bool = False,
    sizes: bool = False,
    min_size: int = 1,
    spreadsheet_safe: bool = False,
    algorithm: str = "streamsort",
    max_steps: int | None = None,
    exclusive_write: bool = False,
    master: str | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
    work_dir: PathName | None = None,
    resume: bool = True,
    progress: Progress | None = None,
) -> Components:
    """Label each vertex with the least id in its component.

    `edges` are files, folders or globs, or tables that export an Arrow stream. The options are
    those of `streamsort cc`. With no `output`, the labels lie in a temporary file for as long as
    the result is kept.

    >>> import pyarrow as pa
    >>> result = connected_components(pa.table({"src": [1, 2, 7], "dst": [2, 3, 8]}))
    >>> result.labels.read_all().to_pydict()
    {'vertex': [1, 2, 3, 7, 8], 'component': [1, 1, 1, 7, 7]}

    Raises InputError for bad options or input, BudgetExceeded when the meter stops the run, and
    StreamsortError, their base, for any other failure.
    """
    options = InputOptions(
        source, target, format, delimiter, header, comments, encoding,
        bipartite, vertex_column, weight, threshold, drop_nulls,
    )  # fmt: skip
    _check(algorithm, max_steps)
    max_steps, min_size = check_max_steps(max_steps), whole_number("--min-size", min_size)
    threads = None if threads is None else usable_threads(threads)
    if exclusive_write and algorithm != "pram":
        raise InputError("--exclusive-write is a form of pram. Add --algorithm pram.")
    _check_spark(algorithm, master, memory, threads)
    if algorithm == "mapreduce" and on_cluster(master, [*named(edges), *named(vertices), output]):
        if output is None or spreadsheet_safe:
            raise InputError("On a cluster, name an output, which will be a folder of Parquet.")
        from streamsort.spark import cluster

        report = cluster.run(
            cluster.ClusterJob(
                named(edges), named(vertices), os.fspath(output), options,
                master or f"local[{threads or 2}]", max_steps, sizes, min_size,
                os.fspath(work_dir) if work_dir else None, progress or Progress(),
            )
        )  # fmt: skip
        parts = None if "://" in os.fspath(output) else Path(output)
        return Components(report, parts, Format("parquet"), None)
    edge_items, vertex_items = listed(edges), [] if vertices is None else listed(vertices)
    scratch = None if output is not None else _scratch_folder(work_dir)
    try:
        name = os.fspath(output if output is not None else Path(str(scratch), "labels.parquet"))
        kind = Format.of(name, spreadsheet_safe)
        destination = Destination(name, [*edge_items, *vertex_items], os.fspath(work_dir or ""))
        own_folder = None if scratch else _default_work_dir(destination, edge_items)
        shared = tempfile.gettempdir() if scratch else "."
        report, schema = job.run(
            job.Job(
                edges=edge_items,
                vertices=vertex_items,
                options=options,
                algorithm=algorithm,
                max_steps=max_steps,
                exclusive_write=exclusive_write,
                master=master,
                destination=destination,
                format=kind,
                sizes=sizes,
                min_size=min_size,
                memory=memory,
                threads=threads,
                work_dir=Path(work_dir or own_folder or private_folder(shared)),
                keeps_checkpoints=bool(work_dir or own_folder),
                resume=resume,
                progress=progress or Progress(),
            )
        )
    except BaseException:
        if scratch:
            shutil.rmtree(scratch, ignore_errors=True)
        raise
    path = None if destination.is_stream else destination.path
    result = Components(replace(report, output=None) if scratch else report, path, kind, schema)
    if scratch:
        weakref.finalize(result, shutil.rmtree, scratch, ignore_errors=True)
    return result


def _check(algorithm: str, max_steps: int | None) -> None:
    if algorithm not in job.ALGORITHMS:
        raise InputError(f"--algorithm {algorithm!r} is unknown. Use {', '.join(job.ALGORITHMS)}.")
    if max_steps is not None and algorithm == "fast":
        raise InputError("--max-steps does not apply to fast, which has no steps. Leave it out.")


def _check_spark(algorithm: str, master: str | None, memory: object, threads: int | None) -> None:
    if algorithm != "mapreduce":
        if master is not None:
            raise InputError("--master is Spark's. Add --algorithm mapreduce.")
        return
    if memory is not None:
        raise InputError("--memory cannot bound Spark, which has its own settings. Leave it out.")
    if master is not None and threads is not None:
        raise InputError("--master sets Spark's threads. Leave --threads out.")
    require_spark()


def _scratch_folder(work_dir: PathName | None) -> str:
    within = work_dir if work_dir and os.path.isdir(work_dir) else None
    return tempfile.mkdtemp(prefix="streamsort-", dir=within)


def _default_work_dir(destination: Destination, edges: list[Any]) -> Path | None:
    """A folder that the same command finds again. None where nothing tells one run from another."""
    if not destination.is_stream:
        name = destination.path.name
        short = name if len(os.fsencode(name)) < 200 else xxhash.xxh32_hexdigest(os.fsencode(name))
        return destination.path.with_name(f"{short}.{SUFFIX}")
    if all(isinstance(item, str) and os.path.isfile(item) for item in edges):
        return Path(f"{xxhash.xxh32_hexdigest(os.fsencode(repr(edges)))}.{SUFFIX}")
    return None
