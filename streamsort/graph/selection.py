"""Choosing the columns of one input."""

from dataclasses import dataclass, replace

import pyarrow as pa

from streamsort.graph import column_names as naming
from streamsort.graph.id_types import family
from streamsort.graph.provenance import has_output_columns, is_earlier_output, provenance_of
from streamsort.options import InputOptions
from streamsort.progress import Warn
from streamsort.tables.lookup import find, listing
from streamsort.tables.table import Table

Space = str | int | None  # an id space's name, or the column that holds it
BIPARTITE = ("source", "target")
_SPACE_COLUMNS = ("space", "source_dataset")


@dataclass(frozen=True, slots=True)
class Selection:
    """A table and the part that its columns play. A list of vertices has the same two ends."""

    table: Table
    ends: tuple[int, int]
    spaces: tuple[Space, Space] = (None, None)
    weight: int | None = None
    earlier_output: bool = False

    @property
    def lists_vertices(self) -> bool:
        return self.ends[0] == self.ends[1]

    @property
    def columns(self) -> list[int]:
        used = (*self.ends, *self.spaces, self.weight)
        return list(dict.fromkeys(column for column in used if isinstance(column, int)))

    @property
    def declared(self) -> tuple[int, ...]:
        """How many vertices the file declares in each of its spaces."""
        declared = self.table.declared
        counts = (declared.sources, declared.targets) if declared else ()
        return counts[: 1 + (self.spaces[0] != self.spaces[1])]

    def describe(self) -> dict[str, str]:
        source, target = (self.table.names[end] for end in self.ends)
        return {"file": self.table.file.name, "source": source, "target": target}


def _output_spaces(table: Table) -> tuple[Space, Space]:
    if _named(table, "space") is not None:
        return _named(table, "space"), _named(table, "component_space")
    made = provenance_of(table)
    return (made.dataset, made.dataset) if made else (None, None)


def select_edges(table: Table, options: InputOptions, warn: Warn) -> Selection:
    named = options.source is not None and options.target is not None
    if is_earlier_output(table, options):
        ends = (find(table, "vertex", ""), find(table, "component", ""))
        return Selection(table, ends, _output_spaces(table), earlier_output=True)
    if (table.declared and table.has_names) or not (table.has_names or table.rows):
        ends = (0, 1)
    elif named:
        ends = (
            find(table, str(options.source), "--source"),
            find(table, str(options.target), "--target"),
        )
        if ends[0] == ends[1]:
            raise table.error("--source and --target name the same column. Name two columns.")
    else:
        ends = _usual_ends(table, warn)
    chosen = Selection(table, ends, _declared_spaces(table, ends))
    if options.weight is None or not (table.has_names or table.rows):
        return chosen
    return replace(chosen, weight=_weight(table, options.weight))


def select_vertices(table: Table, name: str | None, option: str = "--vertex-column") -> Selection:
    roles = [naming.neo4j_role(column) for column in table.names]
    plain = list(map(naming.plain, table.names))
    usual = [at for at, role in enumerate(roles) if role and role[0] == "ID"]
    usual += [plain.index(known) for known in naming.VERTEX_NAMES if known in plain]
    others = [at for at, column in enumerate(table.names) if not naming.is_row_number(column)]
    if name is not None:
        column = find(table, name, option)
    elif usual or len(others) == 1 or not table.has_names:
        column = (usual or others)[0]
    else:
        raise table.error(f"cannot tell which column holds the ids. {listing(table)} Use {option}.")
    role = roles[column]
    in_columns = [at for known in _SPACE_COLUMNS if (at := _named(table, known)) is not None]
    space: Space = in_columns[0] if in_columns else role[1] if role else None
    if space is None and has_output_columns(table.names):
        space = _output_spaces(table)[0]
    return Selection(table, (column, column), (space, space))


def _weight(table: Table, name: str) -> int:
    if (
        name.lower() in ("weight", "value")
        and len(table.names) > 2
        and (table.declared or not table.has_names)
    ):
        return 2
    return find(table, name, "--weight")


def _named(table: Table, name: str) -> int | None:
    return next((at for at, column in enumerate(table.names) if column.lower() == name), None)


def _usual_ends(table: Table, warn: Warn) -> tuple[int, int]:
    if len(table.names) < 2:
        raise table.error(
            f"an edge needs two columns. {listing(table)} "
            + ("Name the delimiter with --delimiter." if table.is_text else "Check the file.")
        )
    pairs = naming.endpoint_pairs(tuple(table.names)) if table.has_names else []
    if len(pairs) == 1:
        return pairs[0]
    columns = [at for at, name in enumerate(table.names) if not naming.is_row_number(name)]
    if not pairs and len(columns) >= 2:
        ends = columns[0], columns[1]
        if not table.has_names and pa.string() in table.types[2:3]:
            warn(
                f"{table.file.name}: the first two columns are taken as the ends. "
                "If they are not, give --source and --target by number."
            )
        alone = len(columns) == 2 and not any(_is_measure(table, at) for at in columns)
        if alone or not table.has_names or _are_clearly_the_ends(table, columns):
            return ends
    raise table.error(
        f"cannot tell which columns are the ends of an edge. {listing(table)} "
        "Name them with --source and --target."
    )


def _is_measure(table: Table, column: int) -> bool:
    return naming.is_attribute(table.names[column]) and family(table.types[column]) == "integer"


def _are_clearly_the_ends(table: Table, columns: list[int]) -> bool:
    """Whether the first two of `columns` could be ids, and no other could pair with either."""
    kinds = [
        None if pa.types.is_floating(table.types[at]) else family(table.types[at]) for at in columns
    ]
    names = [table.names[at] for at in columns]
    if None in kinds[:2] or any(map(naming.is_attribute, names[:2])):
        return False
    if all(map(naming.is_generic, names)):
        return kinds[0] == kinds[1]
    return not any(
        kind in kinds[:2] and not naming.is_attribute(name)
        for kind, name in zip(kinds[2:], names[2:], strict=True)
    )


def _declared_spaces(table: Table, ends: tuple[int, int]) -> tuple[Space, Space]:
    if table.declared and table.declared.bipartite:
        return BIPARTITE
    source, target = (naming.neo4j_role(table.names[end]) for end in ends)
    if source and target and (source[1] or target[1]):
        return source[1] or "", target[1] or ""
    left, right = (_named(table, f"source_dataset{table.names[end][-2:].lower()}") for end in ends)
    return (left, right) if left is not None and right is not None else (None, None)
