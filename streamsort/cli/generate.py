"""streamsort generate"""

import sys
from typing import Annotated

from typer import Option

from streamsort.cli.options import Quiet, argument, output_flag, valued

_KINDS = "path, grid, star, tree, random, rmat, slow-path, slow-tree, comb or swell."


def generate(
    kind: Annotated[str, argument("KIND", _KINDS)],
    output: Annotated[str, output_flag("FILE", "Where the edges go.")],
    vertices: int | None = valued(
        None, "N", "For all but grid and rmat. A slow-tree has at most N."
    ),
    edges: int | None = valued(None, "M", "For random (by default N) and rmat (16 for each id)."),
    rows: int | None = valued(None, "R", "For grid."),
    columns: int | None = valued(None, "C", "For grid."),
    scale: int | None = valued(None, "S", "For rmat, which has 2^S ids."),
    shuffle: bool = Option(False, "--shuffle", help="Number the vertices at random."),
    ids: str = valued(
        "plain", "NAME", "plain (the default), hashed to 64 bits, or 36-character text."
    ),
    seed: int = valued(0, "N", "The same seed gives the same graph."),
    quiet: Quiet = False,
) -> None:
    """Write a graph of any size, in bounded memory.

    Only slow-tree is made in memory, which takes up to 700 MB. The last four kinds are hard for the
    order of their ids, which --shuffle and --ids undo.
    """
    from streamsort.lab import generators

    sizes = {"vertices": vertices, "edges": edges, "rows": rows, "columns": columns, "scale": scale}
    made = generators.graph(kind, shuffle=shuffle, seed=seed, **sizes)
    generators.write(made, output, ids)
    if not quiet:
        print(f"{made.edges:,} edges over {made.ids:,} ids: {output}", file=sys.stderr)
