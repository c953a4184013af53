"""Running a command that writes a table: its output, a report file and a summary."""

import glob
import os
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import chain
from typing import Annotated, Any

from streamsort.base.errors import InputError
from streamsort.base.report import Report
from streamsort.cli.advice import giant_advice
from streamsort.cli.display import Display
from streamsort.cli.options import Quiet, Verbose, text

# The options that name files, none of which the report may replace.
_MORE_INPUTS = ("vertices", "previous", "cannot_link", "must_link")
_MORE_OUTPUTS = (
    "dropped",
    "plot",
    "changes",
    "refused",
    "forest",
    "bridges",
    "labels",
    "state",
    "pairs",
)

ReportFile = Annotated[
    str | None, text("FILE", "Write the report, as JSON.", "--report", panel="Output")
]


def label(
    function: Callable[..., Any], inputs: list[str], output: str | None, **options: Any
) -> None:
    """`run_and_report` for labels, which have a default output and may come with advice."""
    name = default_output(inputs[0]) if output is None else output
    advise = partial(giant_advice, inputs=inputs, output=name, options=options)
    run_and_report(function, [inputs], name, advise, **options)


def rewrite(
    function: Callable[..., Any], files: list[str], labels: str | None, output: str, **options: Any
) -> None:
    """`run_and_report` for records. The last file is their labels, unless an option gives those."""
    if options.keys() & {"key", "similar"}:
        advise = partial(giant_advice, inputs=files, output=output, options=options)
        run_and_report(function, [files], output, advise, labels=labels, **options)
    elif labels is None and len(files) > 1:
        run_and_report(function, [files[:-1], files[-1]], output, **options)
    else:
        run_and_report(function, [files, labels] if labels else [files], output, **options)


def run_and_report(
    function: Callable[..., Any],
    inputs: Sequence[list[str] | str],
    output: str | None,
    advise: Callable[[Report], str | None] = lambda report: None,
    *,
    report: ReportFile = None,
    quiet: Quiet = False,
    verbose: Verbose = False,
    **options: Any,
) -> None:
    """Call `function`, and tell what it did."""
    from streamsort.cli.summary import meter, one_line, summary
    from streamsort.storage.destination import destination_of, is_standard_output, with_company
    from streamsort.storage.folder_destination import is_folder
    from streamsort.storage.listing import listed

    outputs = _flat([output, *(options.get(name) for name in _MORE_OUTPUTS)])
    report_file = None
    if report is not None:
        read = _flat([*inputs, *(options.get(name) for name in _MORE_INPUTS)])
        sources = listed(_within_reach(read, report), optional=True)
        report_file = destination_of(report, sources)
        is_within = is_folder(output) and os.path.abspath(report).startswith(
            os.path.abspath(str(output)) + "/"
        )
        if is_within or any(map(report_file.is_named, outputs)):
            raise InputError(f"{report}: the output goes there. Name another file for --report.")
    with Display(quiet) as display, with_company(bool(report_file)):
        result = function(*inputs, output=output, progress=display, **options)
    if report_file:
        with report_file.open(display.warn) as file:
            file.write(result.report.to_json().encode())
    output = options.get("state", output)
    if quiet and output is not None:  # with no output, the summary is the answer
        return
    stdout_is_taken = result.path is None and "://" not in (output or "")
    stdout_is_taken |= any(map(is_standard_output, _flat([outputs, report])))
    is_logged = stdout_is_taken and output is not None and not (verbose or sys.stderr.isatty())
    if is_logged:
        lines: Iterable[str] = [one_line(result.report)]
    elif result.report.chain:
        from streamsort.cli.chain_lines import chain_lines

        lines = chain(chain_lines(result), ["", *meter(result.report)] if verbose else [])
    else:
        lines = [summary(result.report, advise(result.report), verbose)]
    (sys.stderr if stdout_is_taken else sys.stdout).writelines(f"{line}\n" for line in lines)


def _flat(values: Iterable[list[str] | str | None]) -> list[str]:
    lists = (value if isinstance(value, list) else [value] for value in values if value)
    return [name for names in lists for name in names]


def _within_reach(inputs: list[str], report: str) -> list[str]:
    """The inputs that lie in the same storage as the report, which must replace none."""
    from streamsort.storage.objects import is_object

    if is_object(report):
        return list(filter(is_object, inputs))
    local = [name for name in inputs if "://" not in name]
    for_spark = [name.removeprefix("file://") for name in inputs if name.startswith("file:///")]
    return local + [name for name in for_spark if glob.glob(name) or os.path.exists(name)]


def default_output(first_input: str) -> str:
    """A glob is named after the last part of it that has no wildcard."""
    path = os.path.abspath(first_input)
    while not os.path.lexists(path) and re.search(r"[*?\[]", os.path.basename(path)):
        path = os.path.dirname(path)
    name = "stdin" if first_input == "-" else os.path.basename(path)
    name = re.sub(r"\.(gz|zst|bz2|xz)$", "", name)
    return f"{os.path.splitext(name)[0] or 'edges'}.components.parquet"
