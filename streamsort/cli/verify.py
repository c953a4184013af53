"""streamsort verify"""

from typing import Annotated

from typer import Argument, Exit

from streamsort.cli import options as shared
from streamsort.cli.display import Display
from streamsort.cli.options import text


def verify(
    edges: Annotated[list[str], Argument(metavar="EDGES...", help="The input, as for cc.")],
    labels: Annotated[str, Argument(metavar="LABELS", help="A table of vertices and labels.")],
    label_vertex: Annotated[
        str | None, text("COL", "The column of vertices in LABELS.", "--label-vertex")
    ] = None,
    label_column: Annotated[
        str | None, text("COL", "The column of labels in LABELS.", "--label-column")
    ] = None,
    source: shared.Source = None,
    target: shared.Target = None,
    format: shared.Format = None,
    delimiter: shared.Delimiter = None,
    header: shared.Header = None,
    comments: shared.Comments = None,
    encoding: shared.Encoding = None,
    bipartite: shared.Bipartite = False,
    vertices: shared.Vertices = None,
    vertex_column: shared.VertexColumn = None,
    weight: shared.Weight = None,
    threshold: shared.Threshold = None,
    drop_nulls: shared.DropNulls = False,
    memory: shared.Memory = None,
    threads: shared.Threads = None,
    work_dir: shared.WorkDir = None,
    quiet: shared.Quiet = False,
) -> None:
    """Check that labels, from any tool, divide the graph into its components."""
    from streamsort.commands.verify import verify as check

    with Display(quiet) as display:
        verdict = check(
            edges,
            labels,
            label_vertex=label_vertex,
            label_column=label_column,
            source=source,
            target=target,
            format=format,
            delimiter=delimiter,
            header=header,
            comments=comments,
            encoding=encoding,
            bipartite=bipartite,
            vertices=vertices or None,
            vertex_column=vertex_column,
            weight=weight,
            threshold=shared.parse_threshold(threshold),
            drop_nulls=drop_nulls,
            memory=memory,
            threads=threads,
            work_dir=work_dir,
            progress=display,
        )
    if not verdict:
        print(f"{labels}: the labels are wrong.", *verdict.problems.values(), sep="\n  ")
        raise Exit(1)
    if not quiet:
        print(f"{labels}: the labels of all {verdict.vertices:,} vertices are right.")
