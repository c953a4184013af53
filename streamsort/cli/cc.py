"""streamsort cc"""

import os
import re
import sys
from typing import Annotated

from typer import Argument, Option

from streamsort.cli import options as shared
from streamsort.cli.display import Display
from streamsort.cli.options import text
from streamsort.errors import InputError


def cc(
    inputs: Annotated[
        list[str],
        Argument(metavar="INPUT...", help="Files, folders or globs of edges; - is standard input."),
    ],
    output: Annotated[
        str | None,
        text(
            "OUT",
            "A .parquet, .arrow, .csv or .tsv file, or - for CSV on standard output. "
            "By default, <input's stem>.components.parquet.",
            "--output",
            "-o",
        ),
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
    sizes: Annotated[bool, Option("--sizes", help="Add each component's size.")] = False,
    min_size: Annotated[int, text("N", "Write only components of N or more.", "--min-size")] = 1,
    spreadsheet_safe: Annotated[
        bool, Option("--spreadsheet-safe", help="Put ' before each id in CSV or TSV.")
    ] = False,
    algorithm: Annotated[
        str, text("NAME", "streamsort (the default), fast, pram or mapreduce.", "--algorithm")
    ] = "streamsort",
    max_steps: shared.MaxSteps = None,
    exclusive_write: Annotated[
        bool, Option("--exclusive-write", help="For pram: no two threads write one word (EREW).")
    ] = False,
    master: Annotated[
        str | None, text("URL", "For mapreduce: Spark's master. By default, local[2].", "--master")
    ] = None,
    memory: shared.Memory = None,
    threads: shared.Threads = None,
    work_dir: shared.WorkDir = None,
    no_resume: Annotated[bool, Option("--no-resume", help="Ignore any checkpoint.")] = False,
    report: Annotated[str | None, text("FILE", "Write the report, as JSON.", "--report")] = None,
    quiet: shared.Quiet = False,
) -> None:
    """Label each vertex with the least id in its component."""
    from streamsort.cli.summary import summary
    from streamsort.commands.cc import connected_components
    from streamsort.storage.destination import Destination
    from streamsort.storage.listing import listed

    output = default_output(inputs[0]) if output is None else output
    local = [name for name in inputs + (vertices or []) if "://" not in name]
    report_file = None if report is None else Destination(report, listed(local) if local else [])
    if report_file and report_file.is_named(output):
        raise InputError(f"{report}: the labels go there. Name another file for --report.")
    with Display(quiet) as display:
        result = connected_components(
            inputs,
            output,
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
            sizes=sizes,
            min_size=min_size,
            spreadsheet_safe=spreadsheet_safe,
            algorithm=algorithm,
            max_steps=max_steps,
            exclusive_write=exclusive_write,
            master=master,
            memory=memory,
            threads=threads,
            work_dir=work_dir,
            resume=not no_resume,
            progress=display,
        )
    if report_file:
        with report_file.open(display.warn) as file:
            file.write(result.report.to_json().encode())
    if not quiet:
        taken = result.path is None and "://" not in output
        taken = taken or bool(report_file and report_file.is_standard_output)
        print(summary(result.report), file=sys.stderr if taken else sys.stdout)


def default_output(first_input: str) -> str:
    """A glob is named after the last part of it that has no wildcard."""
    path = os.path.abspath(first_input)
    while not os.path.lexists(path) and re.search(r"[*?\[]", os.path.basename(path)):
        path = os.path.dirname(path)
    name = "stdin" if first_input == "-" else re.sub(r"\.(gz|zst|bz2)$", "", os.path.basename(path))
    return f"{os.path.splitext(name)[0] or 'edges'}.components.parquet"
