"""streamsort experiment"""

import re
import sys
from collections import Counter
from typing import Annotated, Any

from typer import Option

from streamsort.base.errors import InputError
from streamsort.cli.cluster_tables import in_columns
from streamsort.cli.display import Display
from streamsort.cli.options import Quiet, argument, output_flag, valued, with_flags
from streamsort.options import AlgorithmOptions, InputOptions, RunOptions

_SHOWN = "graph seed algorithm vertices steps paper_steps step_budget status note".split()

Files = Annotated[list[str] | None, argument("[FILE]...", "Graphs of your own, one to a file.")]
Output = Annotated[
    str, output_flag("OUT", "The table, as .parquet or .csv. By default, experiment.csv.")
]
_FAMILIES = (
    "Of path, shuffled-path, grid, star, tree, shuffled-tree, random, rmat, slow-path, slow-tree, "
    "comb and swell. By default, with no FILE, path,shuffled-path,grid,random."
)
_SHARED = ("source", "target", "max_steps", "memory", "threads", "work_dir")


@with_flags(InputOptions, AlgorithmOptions, RunOptions, only=_SHARED)
def experiment(
    files: Files = None,
    output: Output = "experiment.csv",
    plot: str | None = valued(None, "PICTURE", "Also plot it: .png, .svg or .pdf."),
    preset: str | None = valued(
        None, "NAME", "table2: the paper's graphs, with any downloaded FILE."
    ),
    row: str | None = valued(None, "NAME", "Only this row of Table 2, such as seqpath20."),
    families: str | None = valued(None, "LIST", _FAMILIES),
    sizes: str | None = valued(
        None, "LIST", "log2 n, such as 4,8 or 10-16. By default, 4,8,12,16."
    ),
    seeds: int = valued(1, "N", "How many graphs of each random family and size. By default, 1."),
    algorithms: str = valued(
        "streamsort,pram",
        "LIST",
        "Of streamsort, pram (both by default), erew, one-stage and fast.",
    ),
    max_edges: int | None = valued(None, "M", "List larger graphs as not run."),
    reuse: bool = Option(False, "--reuse", help="Keep the finished rows in OUT; run the rest."),
    *,
    quiet: Quiet = False,
    **options: Any,
) -> None:
    """Count steps and passes over graph families, or reproduce the paper's Table 2."""
    from streamsort.engine.streams.folder import SUFFIX
    from streamsort.lab import pictures, plans
    from streamsort.lab.experiment import run_experiment
    from streamsort.lab.trial import Settings
    from streamsort.storage.destination import Destination
    from streamsort.storage.listing import listed
    from streamsort.tables.writing.plotting import check_picture

    inputs = listed(files, optional=True)
    graphs = _graphs(list(files or []), preset, row, families, sizes, seeds)
    trials = plans.with_algorithms(graphs, _words(algorithms))
    table = Destination(output, inputs)
    picture = check_picture(plot, inputs) if plot else None
    options.setdefault("work_dir", f"{'experiment' if table.is_stream else table.path}.{SUFFIX}")
    settings = Settings(options, max_edges)
    with Display(quiet) as display:
        try:
            rows = run_experiment(trials, settings, table, reuse, display)
        except KeyboardInterrupt as stop:
            stop.add_note(f"The finished rows are in {output}; --reuse goes on from them.")
            raise
    if picture:
        pictures.plot_experiment(rows, picture)
    if not quiet:
        print(_as_text(rows), file=sys.stderr if table.is_stream else sys.stdout)


def _graphs(
    files: list[str],
    preset: str | None,
    row: str | None,
    families: str | None,
    sizes: str | None,
    seeds: int,
) -> list[Any]:
    from streamsort.lab import plans

    if "-" in files or seeds < 1:
        raise InputError(
            "An experiment needs named files, not standard input, and --seeds 1 or more."
        )
    if preset is None and row is None:
        names = families or ("" if files else "path,shuffled-path,grid,random")
        return [*plans.of_files(files), *plans.sweep(_words(names), _sizes(sizes), seeds)]
    if preset not in (None, "table2") or families is not None or sizes is not None:
        raise InputError("The only preset is table2, and it takes neither --families nor --sizes.")
    table = plans.table_two(files)
    return table if row is None else [plans.row_named(row, table)]


def _words(written: str) -> list[str]:
    return list(dict.fromkeys(written.replace(",", " ").split()))


def _sizes(written: str | None) -> list[int]:
    sizes: list[int] = []
    for word in _words(written or "4,8,12,16"):
        match = re.fullmatch(r"([0-9]{1,2})(?:-([0-9]{1,2}))?", word)
        found = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not found or found[0] < 1 or found[-1] > 36:
            raise InputError(
                f"--sizes takes log2 n from 1 to 36, such as 4,8 or 10-16, not {word!r}."
            )
        sizes += found
    return sizes


def _as_text(rows: list[dict[str, Any]]) -> str:
    """The rows that were not run take one line together."""
    ran = [row for row in rows if row["status"] != "not run"]
    names = [name for name in _SHOWN if any(row[name] is not None for row in ran)]
    cells = [["" if row[name] is None else str(row[name]) for name in names] for row in ran]
    lines = list(in_columns(names, cells, left=names)) if ran else []
    notes = (row["note"] or "" for row in rows if row["status"] == "not run")
    if reasons := Counter(re.sub(r"(about )?[\d.]+ \w?B of", "more", note) for note in notes):
        counted = ", ".join(f"{count} as {reason}" for reason, count in reasons.items())
        lines.append(f"not run: {counted}. The table names them.")
    return "\n".join(lines)
