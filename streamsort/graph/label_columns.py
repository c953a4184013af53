"""Finding the vertices and the labels in a table that any tool wrote."""

from dataclasses import replace

from streamsort.graph import column_names
from streamsort.graph.provenance import has_output_columns
from streamsort.graph.selection import Selection, select_vertices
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


def label_column(vertices: Selection, name: str | None) -> Selection:
    table = vertices.table
    others = {
        column_names.plain(column): at
        for at, column in enumerate(table.names)
        if at != vertices.ends[0]
    }
    usual = [others[known] for known in _LABEL_NAMES if known in others]
    if name is not None:
        column = find(table, name, "--label-column")
    elif usual or len(others) == 1:
        column = (usual or list(others.values()))[0]
    else:
        raise table.error(
            f"cannot tell which column holds the labels. {listing(table)} Use --label-column."
        )
    space = others.get("componentspace") if table.names[column] == "component" else None
    return Selection(table, (column, column), (space, space), is_exact=vertices.is_exact)
