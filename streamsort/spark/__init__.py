"""Connected components on Apache Spark. Needs the extra `spark`."""

from typing import TYPE_CHECKING

from streamsort.base.progress import Progress, Warnings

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
    algorithm: str = "mapreduce",
    max_steps: int | None = None,
    task_memory: int | str | None = None,
    work_dir: str | None = None,
    progress: Progress | None = None,
) -> "DataFrame":
    """The columns `vertex` and `component`, the least id of the vertex's component, in no order.

    Pick the `algorithm` "fast", which needs streamsort on the executors and takes `task_memory`.
    "mapreduce" is the paper's Algorithm 3, which needs nothing there and takes `max_steps`.

    Runs at once, in the session of `edges`, and changes none of its settings. Each step is written
    below `work_dir`, a URI that all executors can reach; by default that is the session's
    checkpoint folder or, with a local master, a temporary one. The steps are deleted as the run
    goes on, and the labels when the application ends. docs/spark.md says how Spark Connect differs.
    """
    from streamsort.base.errors import InputError
    from streamsort.options import SPARK_ALGORITHMS, AlgorithmOptions, InputOptions
    from streamsort.spark.algorithms import label_frames
    from streamsort.spark.files import files_of
    from streamsort.spark.frames import Frames
    from streamsort.spark.job import Job
    from streamsort.spark.session import check_connect, is_connect

    if algorithm not in SPARK_ALGORITHMS:
        raise InputError(
            f"The algorithm {algorithm!r} does not run on Spark. Use fast or mapreduce."
        )
    options = InputOptions(source=source, target=target, vertex_column=vertex_column)
    settings = AlgorithmOptions(algorithm=algorithm, max_steps=max_steps, task_memory=task_memory)
    if is_connect(edges.sparkSession):
        check_connect(settings)
    progress = progress or Progress()
    listed = [] if vertices is None else [("the vertices", vertices)]
    frames = Frames([("the edges", edges)], listed, options, Warnings(progress))
    with files_of(edges.sparkSession).store(work_dir) as folder:
        return label_frames(frames, Job(folder, settings, progress), folder.keep)
