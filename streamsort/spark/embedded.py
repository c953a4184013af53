"""Spark on this machine, as one more algorithm of the engine: so every input and output works."""

import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from streamsort.algorithms.interface import LABEL_COLUMNS, PASS_FIGURES, Algorithm, Edges, Labelling
from streamsort.base.arrays import to_batch, to_columns
from streamsort.base.sizing import Sizes
from streamsort.engine import Engine
from streamsort.graph.ids.id_values import SIGN
from streamsort.options import AlgorithmOptions
from streamsort.spark.session import fit_batches, master_of, spark_session


def on_spark(engine: Engine, source: Edges, settings: AlgorithmOptions) -> Labelling:
    from streamsort.spark.algorithms import label
    from streamsort.spark.job import Job
    from streamsort.spark.shuffles import shuffles
    from streamsort.spark.storage import Folder, literal, written

    in_steps = settings.algorithm == "mapreduce"
    master = master_of(settings, engine.asked_threads)
    scratch = engine.folder.spark
    shutil.rmtree(scratch, ignore_errors=True)  # of a run that was killed
    scratch.mkdir()
    try:
        with engine.phase("read"):
            count = _export(source, scratch / "pairs.parquet")
        source.release()
        with (
            spark_session(master, count if in_steps else None, str(scratch)) as session,
            Folder(session, f"file://{scratch}") as folder,
        ):
            pairs = session.read.parquet(literal(f"file://{scratch}/pairs.parquet"))
            if not in_steps:
                fit_batches(session, are_integers=True)
            job = Job(folder, settings, engine.progress, shuffles(session))
            label(pairs, job, partial(written, f"file://{scratch}/labels"))
        with engine.phase("write"):
            labels = engine.flow(_imported(scratch / "labels"), "sort the labels")
            stream = labels.sort("vertex").store()
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    if in_steps:
        engine.meter.usage.steps = len(job.per_step)
        engine.meter.limits.steps = settings.step_budget(stream.records)
    return Labelling(stream, master, job.per_step)


_UNMETERED = (*PASS_FIGURES, "state_bits", "peak_memory_bytes", "peak_disk_bytes")
EMBEDDED_ALGORITHMS = {
    "mapreduce": Algorithm(on_spark, disk_per_edge=100, lacks=_UNMETERED),
    "fast": Algorithm(on_spark, disk_per_edge=100, lacks=(*_UNMETERED, "steps")),
}


def _export(source: Edges, file: Path) -> int:
    """Spark has no unsigned integers, so the words are shifted to signed ones in the same order."""
    count, schema = 0, pa.schema(dict.fromkeys("vu", pa.int64()))
    with (
        file.open("wb") as opened,
        pq.ParquetWriter(opened, schema, use_dictionary=False) as writer,
    ):
        for ends in source.batches():
            writer.write_batch(to_batch(tuple((end ^ SIGN).view(np.int64) for end in ends), "vu"))
            count += len(ends[0])
    return count


def _imported(folder: Path) -> Iterator[pa.RecordBatch]:
    buffer = Sizes.current().batch_bytes
    for part in folder.glob("part-*.parquet"):
        with pq.ParquetFile(pa.OSFile(bytes(part)), pre_buffer=False, buffer_size=buffer) as file:
            for batch in file.iter_batches():
                words = tuple(ids.view(np.uint64) ^ SIGN for ids in to_columns(batch))
                yield to_batch(words, LABEL_COLUMNS)
