"""Earlier outputs among the inputs. One stands for all the edges behind it, if it fits this run."""

from collections.abc import Sequence

from streamsort.base.errors import InputError
from streamsort.base.progress import Warn
from streamsort.graph.columns.selection import Selection
from streamsort.graph.labels.label_file import LabelFile, names_output_columns, stray_outputs
from streamsort.graph.labels.provenance import number_text
from streamsort.options import InputOptions, flag

AS_EDGES = "If it is a list of edges, pass --source vertex --target component."


def without_stray_outputs(
    selections: Sequence[Selection], options: InputOptions, warn: Warn
) -> list[Selection]:
    """Leave out the outputs that only lie among other files, in a folder or under a glob."""
    strays = stray_outputs([s.table for s in selections], names_output_columns(options))
    for table in strays:
        if not LabelFile(table).made:
            raise table.error(
                f"this looks like an earlier output, and lies among the files of "
                f"{table.file.found_by}. Move it away, and name it if you mean to build on it. "
                + AS_EDGES
            )
        warn(f"{table.file.name}: skipped as an earlier output. Name it to build on it.")
    skipped = set(strays)
    return [chosen for chosen in selections if chosen.table not in skipped]


def check_earlier(
    selections: Sequence[Selection], options: InputOptions, min_size: int, warn: Warn
) -> int:
    """Gives the greatest --min-size by which any of them was cut."""
    outputs = [s for s in selections if s.earlier_output]
    has_edges = any(not (s.earlier_output or s.lists_vertices) for s in selections)
    lone_ones_matter = min_size < 2 and not any(s.lists_vertices for s in selections)
    greatest = 1
    for selection in outputs:
        table, made = selection.table, selection.label_file.made
        if made and made.rules:
            raise table.error(
                f"these labels were made with {flag(next(iter(made.rules)))}, so they cannot stand "
                "for their edges. Give those edges, and the rules again."
            )
        if options.bipartite and not isinstance(selection.spaces[0], int) and table.rows:
            raise table.error(
                "these labels have no id spaces, so they were not made with --bipartite. "
                f"Make them again with it. {AS_EDGES}"
            )
        if options.max_degree is not None:
            raise table.error(
                "an earlier output does not tell its vertices' degrees, which --max-degree needs. "
                f"Give the edges behind it. {AS_EDGES}"
            )
        _check_threshold(selection, options, has_edges, warn)
        cut = selection.label_file.min_size
        if has_edges and (cut > 2 or (cut == 2 and lone_ones_matter)):
            raise table.error(
                f"written with --min-size {cut}, so it lacks the small components, and cannot "
                "stand for the edges behind it. Give those edges, or an output that is whole."
            )
        if cut > 1:
            warn(f"{table.file.name}: written with --min-size, so it lacks the small components.")
        elif table.is_text and not made:
            warn(
                f"{table.file.name}: read as an earlier output. This text has no record of how it "
                "was made, so check that it was not cut by --min-size. Parquet keeps that record."
            )
        greatest = max(greatest, cut)
    return greatest


def check_dataset(selections: Sequence[Selection], dataset: str, warn: Warn) -> None:
    """Labels with no record may be those of another dataset than the only one that is named."""
    for chosen in selections:
        if chosen.earlier_output and None in chosen.spaces and not chosen.label_file.made:
            warn(
                f"{chosen.table.file.name}: its ids are taken to be of the dataset {dataset!r}. "
                "If they are not, add the columns 'space' and 'component_space' to it."
            )


def _check_threshold(chosen: Selection, options: InputOptions, has_edges: bool, warn: Warn) -> None:
    table = chosen.table
    made, name = chosen.label_file.column_made(chosen.ends[1]), table.file.name
    if (offered := chosen.label_file.thresholds) and number_text(options.threshold) not in offered:
        raise table.error(
            f"these labels were made at the thresholds {', '.join(offered)}. Give --weight, and "
            "one of them as --threshold."
        )
    if made and made.max_degree is not None and has_edges:
        warn(f"{name}: these labels were made with --max-degree. The edges that it cut stay cut.")
    if options.weight is None and not (has_edges and made):
        return
    bounds = number_text(options.threshold), number_text(options.max_weight)
    if made and (made.threshold, made.max_weight) == bounds:
        return
    problem = (
        f"these labels were made {_at(made.threshold, made.max_weight)}, and this run is "
        f"{_at(*bounds)}. Their components are kept as they are."
        if made
        else "read as an earlier output, so --weight does not apply to it, and its threshold is "
        f"not known. {AS_EDGES}"
    )
    if not has_edges and (table.file.found_by or not made):
        raise InputError(f"{name}: {problem} No input is left for --weight: name the edges.")
    warn(f"{name}: {problem}")


def _at(threshold: str | None, max_weight: str | None) -> str:
    bounds = {"the threshold": threshold, "--max-weight": max_weight}
    given = " and ".join(f"{name} {value}" for name, value in bounds.items() if value)
    return f"at {given}" if given else "with no threshold"
