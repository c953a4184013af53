"""What the commands that write a table share: its output, a report file and a summary."""

import glob
import os
import re
import sys
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

from typer import Argument

from streamsort.cli.advice import giant_advice
from streamsort.cli.display import Display
from streamsort.cli.options import text
from streamsort.errors import InputError
from streamsort.report import Report

_FORMATS = (
    "A .parquet, .arrow, .csv, .tsv or .jsonl file or URI, the last three also with .gz or .zst; "
    "or - for CSV on standard output."
)
_BY_DEFAULT = "By default, <input's stem>.components.parquet."
Output = Annotated[
    str | None, text("OUT", f"{_FORMATS} {_BY_DEFAULT}", "--output", "-o", panel="Output")
]
RecordsOutput = Annotated[str, text("OUT", _FORMATS, "--output", "-o", panel="Output")]
RecordFiles = Annotated[
    list[str],
    Argument(metavar="RECORDS...", help="Files, folders or globs of records; - is standard input."),
]
LabelFile = Annotated[str, Argument(metavar="LABELS", help="An output of link or cc.")]
ReportFile = Annotated[
    str | None, text("FILE", "Write the report, as JSON.", "--report", panel="Output")
]


def label(
    function: Callable[..., Any],
    inputs: list[str],
    output: str | None,
    report: str | None,
    quiet: bool,
    options: dict[str, Any],
) -> None:
    output = default_output(inputs[0]) if output is None else output
    read = inputs + options.get("vertices", [])
    call = partial(function, inputs, output, **options)
    advise = partial(giant_advice, inputs=inputs, output=output, options=options)
    run_and_report(call, read, [output], report, quiet, advise)


def run_and_report(
    call: Callable[..., Any],
    inputs: list[str],
    outputs: list[str],
    report: str | None,
    quiet: bool,
    advise: Callable[[Report], str | None] = lambda report: None,
) -> None:
    from streamsort.cli.summary import one_line, summary
    from streamsort.storage.destination import destination_of, is_standard_output, with_company

    report_file = None
    if report is not None:
        report_file = destination_of(report, _files_within_reach(inputs, report))
        if any(map(report_file.is_named, outputs)):
            raise InputError(f"{report}: the output goes there. Name another file for --report.")
    with Display(quiet) as display, with_company(bool(report_file)):
        result = call(progress=display)
    if report_file:
        with report_file.open(display.warn) as file:
            file.write(result.report.to_json().encode())
    if not quiet:
        taken = result.path is None and "://" not in outputs[0]
        taken = taken or any(map(is_standard_output, [*outputs, *filter(None, [report])]))
        if taken and not sys.stderr.isatty():
            print(one_line(result.report), file=sys.stderr)
        else:
            print(
                summary(result.report, advise(result.report)),
                file=sys.stderr if taken else sys.stdout,
            )


def _files_within_reach(inputs: list[str], report: str) -> list[str]:
    """The inputs' files that lie in the same storage as the report, which must replace none."""
    from streamsort.storage.listing import listed
    from streamsort.storage.objects import is_object

    if is_object(report):
        return listed(list(filter(is_object, inputs)), optional=True)
    local = [name for name in inputs if "://" not in name]
    for_spark = [name.removeprefix("file://") for name in inputs if name.startswith("file:///")]
    return listed(
        local + [name for name in for_spark if glob.glob(name) or os.path.exists(name)],
        optional=True,
    )


def default_output(first_input: str) -> str:
    """A glob is named after the last part of it that has no wildcard."""
    path = os.path.abspath(first_input)
    while not os.path.lexists(path) and re.search(r"[*?\[]", os.path.basename(path)):
        path = os.path.dirname(path)
    name = (
        "stdin" if first_input == "-" else re.sub(r"\.(gz|zst|bz2|xz)$", "", os.path.basename(path))
    )
    return f"{os.path.splitext(name)[0] or 'edges'}.components.parquet"
