"""The options that several commands share."""

from typing import Annotated, Any

from typer import Option

from streamsort.numeric import real_number


def text(metavar: str, help: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=help, show_default=False)


Source = Annotated[str | None, text("COL", "The column of one end, by name or number.", "--source")]
Target = Annotated[str | None, text("COL", "The column of the other end.", "--target")]
Format = Annotated[
    str | None, text("NAME", "parquet, arrow, text, mtx, dimacs or metis.", "--format")
]
Delimiter = Annotated[
    str | None, text("CHAR", "A character, or comma, tab, semicolon, pipe or space.", "--delimiter")
]
Header = Annotated[
    bool | None, Option("--header/--no-header", help="Whether a text file names its columns.")
]
Comments = Annotated[
    bool | None,
    Option("--comments/--no-comments", help="Whether lines that begin with # or % are skipped."),
]
Encoding = Annotated[str | None, text("NAME", "A text file's encoding.", "--encoding")]
Bipartite = Annotated[
    bool, Option("--bipartite", help="The two columns hold ids of different spaces.")
]
Vertices = Annotated[
    list[str] | None,
    text("FILE", "Vertices to include even without an edge. May be repeated.", "--vertices"),
]
VertexColumn = Annotated[
    str | None, text("COL", "The column of ids in --vertices.", "--vertex-column")
]
Weight = Annotated[str | None, text("COL", "The column to compare with --threshold.", "--weight")]
Threshold = Annotated[str | None, text("X", "Keep edges of weight X or more.", "--threshold")]
DropNulls = Annotated[
    bool, Option("--drop-nulls", help="Skip edges with a missing end or weight; keep their ids.")
]
Memory = Annotated[
    str | None,
    text(
        "SIZE",
        "The most that the whole process may hold: 300MB or more. By default, half of free RAM.",
        "--memory",
    ),
]
MaxSteps = Annotated[
    int | None, text("N", "The step budget. By default, 3 ceil(log2 n) + 3.", "--max-steps")
]
Threads = Annotated[int | None, text("N", "By default, one for each core.", "--threads")]
WorkDir = Annotated[str | None, text("DIR", "Where the work files go.", "--work-dir")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show only warnings and errors.")]


def parse_threshold(written: str | None) -> float | None:
    return None if written is None else real_number("--threshold", written)
