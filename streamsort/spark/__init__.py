"""Connected components on Apache Spark, by the paper's Algorithm 3. Needs the extra `spark`."""

from typing import TYPE_CHECKING

from streamsort.progress import Progress, Warnings

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

__all__ = ["connected_components"]


def connected_components(
    edges: "DataFrame",
    *,
    source: str | None = None,
    target: str | None = None,
    vertices: "DataFrame | None" = None,
    vertex_column: str | None = None,
    max_steps: int | None = None,
    work_dir: str | None = None,
    progress: Progress | None = None,
) -> "DataFrame":
    """The columns `vertex` and `component`, the least id of the vertex's component, in no order.

    Runs at once, in the session of `edges`, and changes none of its settings. Each step is written
    below `work_dir`, a URI that all executors can reach; by default that is the session's
    checkpoint folder or, with a local master, a temporary one. The steps are deleted as the run
    goes on, and the labels when the application ends.
    """
    from streamsort.options import AlgorithmOptions, InputOptions
    from streamsort.spark.frames import Frames
    from streamsort.spark.mapreduce import run_steps
    from streamsort.spark.storage import Folder

    options = InputOptions(source=source, target=target, vertex_column=vertex_column)
    max_steps = AlgorithmOptions(max_steps=max_steps).max_steps
    progress = progress or Progress()
    listed = [] if vertices is None else [("the vertices", vertices)]
    frames = Frames([("the edges", edges)], listed, options, Warnings(progress))
    with Folder(edges.sparkSession, work_dir) as folder:
        labels, _ = run_steps(frames.pairs(), folder, max_steps, progress, frames.check)
        return folder.keep(labels)
