"""Spark on this machine, as one more algorithm of the engine: so every input and output works."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from streamsort.algorithms.interface import (
    LABEL_COLUMNS,
    PASS_FIGURES,
    Algorithm,
    Edges,
    Labelling,
    step_budget,
)
from streamsort.arrays import to_batch, to_columns
from streamsort.engine import Engine
from streamsort.graph.id_values import SIGN
from streamsort.options import AlgorithmOptions
from streamsort.spark.session import Shuffles, master_of, spark_session


def mapreduce(engine: Engine, source: Edges, settings: AlgorithmOptions) -> Labelling:
    from streamsort.spark.mapreduce import run_steps
    from streamsort.spark.storage import Folder, literal

    scratch, master = engine.folder.spark, master_of(settings, engine.asked_threads)
    shutil.rmtree(scratch, ignore_errors=True)  # of a run that was killed
    scratch.mkdir()
    try:
        with engine.phase("read"):
            count = _export(source, scratch / "pairs.parquet")
        source.release()
        with (
            spark_session(master, count, str(scratch)) as session,
            Folder(session, f"file://{scratch}") as folder,
        ):
            pairs = session.read.parquet(literal(f"file://{scratch}/pairs.parquet"))
            labels, per_step = run_steps(
                pairs, folder, settings.max_steps, engine.progress, measure=Shuffles(session)
            )
            engine.progress.start("take the labels", None)
            labels.write.parquet(f"file://{scratch}/labels")
        with engine.phase("write"):
            unsorted = engine.load(_imported(scratch / "labels"))
            stream = engine.store(engine.read(engine.sort(unsorted, ["vertex"]), "sort the labels"))
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    engine.meter.usage.steps = len(per_step)
    engine.meter.limits.steps = step_budget(stream.records, settings.max_steps)
    return Labelling(stream, master, per_step)


MAPREDUCE = Algorithm(
    mapreduce,
    disk_per_edge=100,
    lacks=(*PASS_FIGURES, "state_bits", "peak_memory_bytes", "peak_disk_bytes"),
)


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
    for part in folder.glob("part-*.parquet"):
        with pq.ParquetFile(pa.OSFile(bytes(part)), pre_buffer=False, buffer_size=1 << 20) as file:
            for batch in file.iter_batches():
                words = tuple(ids.view(np.uint64) ^ SIGN for ids in to_columns(batch))
                yield to_batch(words, LABEL_COLUMNS)
