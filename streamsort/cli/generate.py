"""streamsort generate"""

import sys
from typing import Annotated

from typer import Option

from streamsort.cli.options import Quiet, argument, output_flag, text


def generate(
    kind: Annotated[str, argument("KIND", "path, slow-path, grid, star, tree, random or rmat.")],
    output: Annotated[str, output_flag("FILE", "Where the edges go.")],
    vertices: Annotated[
        int | None, text("N", "For the paths, star, tree and random.", "--vertices")
    ] = None,
    edges: Annotated[
        int | None, text("M", "For random (by default N) and rmat (16 for each id).", "--edges")
    ] = None,
    rows: Annotated[int | None, text("R", "For grid.", "--rows")] = None,
    columns: Annotated[int | None, text("C", "For grid.", "--columns")] = None,
    scale: Annotated[int | None, text("S", "For rmat, which has 2^S ids.", "--scale")] = None,
    shuffle: Annotated[bool, Option("--shuffle", help="Number the vertices at random.")] = False,
    ids: Annotated[
        str, text("NAME", "plain (the default), hashed to 64 bits, or 36-character text.", "--ids")
    ] = "plain",
    seed: Annotated[int, text("N", "The same seed gives the same graph.", "--seed")] = 0,
    quiet: Quiet = False,
) -> None:
    """Write a graph of any size, in bounded memory."""
    from streamsort.lab import generators

    sizes = {"vertices": vertices, "edges": edges, "rows": rows, "columns": columns, "scale": scale}
    made = generators.graph(kind, shuffle=shuffle, seed=seed, **sizes)
    generators.write(made, output, ids)
    if not quiet:
        print(f"{made.edges:,} edges over {made.ids:,} ids: {output}", file=sys.stderr)
