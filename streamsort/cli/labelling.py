"""What the commands that write labels share: a default output, a report file and a summary."""

import os
import re
import sys
from collections.abc import Callable
from typing import Annotated, Any

from streamsort.cli.display import Display
from streamsort.cli.options import text
from streamsort.errors import InputError

Output = Annotated[
    str | None,
    text(
        "OUT",
        "A .parquet, .arrow, .csv or .tsv file, or - for CSV on standard output. "
        "By default, <input's stem>.components.parquet.",
        "--output",
        "-o",
    ),
]
ReportFile = Annotated[str | None, text("FILE", "Write the report, as JSON.", "--report")]


def label(
    function: Callable[..., Any],
    inputs: list[str],
    output: str | None,
    report: str | None,
    quiet: bool,
    options: dict[str, Any],
) -> None:
    from streamsort.cli.summary import summary
    from streamsort.storage.destination import Destination
    from streamsort.storage.listing import listed

    output, report_file = default_output(inputs[0]) if output is None else output, None
    if report is not None:
        local = [name for name in inputs + options.get("vertices", []) if "://" not in name]
        report_file = Destination(report, listed(local, optional=True))
        if report_file.is_named(output):
            raise InputError(f"{report}: the labels go there. Name another file for --report.")
    with Display(quiet) as display:
        result = function(inputs, output, progress=display, **options)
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
    name = (
        "stdin" if first_input == "-" else re.sub(r"\.(gz|zst|bz2|xz)$", "", os.path.basename(path))
    )
    return f"{os.path.splitext(name)[0] or 'edges'}.components.parquet"
