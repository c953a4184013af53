"""Finding the vertices and the labels in a table that any tool wrote."""

from dataclasses import replace

from streamsort.graph import column_names
from streamsort.graph.provenance import column_name, number_text, thresholds_of
from streamsort.graph.selection import Selection, select_vertices
from streamsort.numeric import real_number
from streamsort.tables.label_names import has_output_columns, split_name
from streamsort.tables.lookup import find, listing
from streamsort.tables.table import Table

_LABEL_NAMES = "component componentid clusterid cluster label wcc groupid group".split()


def vertex_column(table: Table, name: str | None) -> Selection:
    if name is None and len(table.names) == 2 and table.has_names:
        others = [
            column for column in table.names if column_names.plain(column) not in _LABEL_NAMES
        ]
        name = others[0] if len(others) == 1 else None
    selection = select_vertices(table, name, "--label-vertex")
    return replace(selection, earlier_output=has_output_columns(table.names))


def label_column(vertices: Selection, name: str | None, threshold: object = None) -> Selection:
    """In an output with a column for each of several thresholds, a `threshold` may choose."""
    table, offered = vertices.table, thresholds_of(vertices.table)
    others = {
        column_names.plain(column): at
        for at, column in enumerate(table.names)
        if at != vertices.ends[0]
    }
    usual = [others[known] for known in _LABEL_NAMES if known in others]
    wanted = None if threshold is None else number_text(real_number("--threshold", threshold))
    if name is None and (wanted in offered or len(offered) == 1):
        name = column_name("component", wanted if wanted in offered else offered[0])
    if name is not None:
        column = find(table, name, "--label-column")
    elif usual or len(others) == 1:
        column = (usual or list(others.values()))[0]
    else:
        raise table.error(
            f"cannot tell which column holds the labels. {listing(table)} Use --label-column."
        )
    kind, at = split_name(table.names[column])
    space = column_beside(table, column, "component_space") if at else others.get("componentspace")
    space = space if kind == "component" else None
    return Selection(table, (column, column), (space, space), is_exact=vertices.is_exact)


def column_beside(table: Table, labels: int, kind: str) -> int | None:
    """An output's column of this kind that goes with the given column of labels."""
    wanted = kind, split_name(table.names[labels])[1]
    return next((at for at, name in enumerate(table.names) if split_name(name) == wanted), None)
