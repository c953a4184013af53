"""Choosing the columns of one input."""

from collections.abc import Sequence
from dataclasses import dataclass

from streamsort.base.progress import Warn
from streamsort.graph.columns import column_names as naming
from streamsort.graph.columns.column_names import index_of
from streamsort.graph.columns.ends import BY_NAME, BY_POSITION, Ends, guess_ends
from streamsort.graph.columns.members import MemberTable
from streamsort.graph.ids.types import family
from streamsort.graph.labels.label_file import LabelFile, Space, names_output_columns
from streamsort.graph.labels.provenance import column_name, number_text
from streamsort.options import InputOptions
from streamsort.tables.lookup import find, listing
from streamsort.tables.table import Table

BIPARTITE = ("source", "target")
SPACE_COLUMNS = ("space", "source_dataset")
# Where our own tables have the space of each column of ids.
_OWN_SPACES = {"vertex": "space"} | {end: f"{end}_space" for end in (*BIPARTITE, "component")}


@dataclass(frozen=True, slots=True)
class Selection:
    """A table and the part that its columns play. A list of vertices has the same two ends."""

    table: Table
    ends: tuple[int, int]
    spaces: tuple[Space, Space] = (None, None)
    weight: int | None = None
    earlier_output: bool = False
    is_exact: bool = False  # we wrote its ids, so each is what it spells, and none is missing
    found: str = BY_NAME  # how its ends were found
    lists_members: bool = False  # its one column of ids comes in groups that belong together
    of_records: bool = False  # for a command that has no option to skip a row without an id

    @property
    def label_file(self) -> LabelFile:
        return LabelFile(self.table)

    @property
    def lists_vertices(self) -> bool:
        return self.ends[0] == self.ends[1] and not self.lists_members

    @property
    def columns(self) -> list[int]:
        used = (*self.ends, *self.spaces, self.weight)
        return list(dict.fromkeys(column for column in used if isinstance(column, int)))

    @property
    def declared(self) -> tuple[int, ...]:
        """How many vertices the file declares in each of its spaces."""
        declared = self.table.declared
        counts = (declared.sources, declared.targets) if declared else ()
        return counts[:1] if self.spaces[0] == self.spaces[1] else counts

    def describe(self) -> dict[str, str]:
        source, target = (self.table.names[end] for end in self.ends)
        return {"file": self.table.file.name, "source": source, "target": target}


def select_edges(table: Table, options: InputOptions, warn: Warn) -> Selection:
    file = LabelFile(table)
    if file.is_output and not names_output_columns(options):
        # Of several thresholds, this run's is taken. `check_earlier` refuses any other.
        offered, wanted = file.thresholds, number_text(options.threshold)
        at = wanted if wanted in offered else next(iter(offered), None)
        ends = (find(table, "vertex", ""), find(table, column_name("component", at), ""))
        return Selection(table, ends, file.spaces(at), earlier_output=True, is_exact=file.is_exact)
    if not (table.has_names or table.rows):
        return Selection(table, (0, 1))
    if options.members is not None:
        column = find(table, options.members, "--members")
        members, weight = MemberTable(table, column), weight_column(table, options.weight)
        return Selection(members, (column, column), weight=weight, lists_members=True)
    ends, found = _ends(table, options, warn)
    weight = weight_column(table, options.weight)
    chosen = Selection(table, ends, _declared_spaces(table, ends), weight, found=found)
    source, target = (table.names[end] for end in ends)
    has_spaces = options.bipartite or None not in chosen.spaces
    if not has_spaces and _are_numbers(chosen) and naming.suggest_two_tables(source, target):
        warn(
            f"{table.file.name}: {source!r} and {target!r} seem to number two tables, and equal "
            "numbers are taken as one vertex. If they are not, pass --bipartite."
        )
    return chosen


def _ends(table: Table, options: InputOptions, warn: Warn) -> tuple[Ends, str]:
    if table.declared and table.has_names:
        return (0, 1), "by the format"
    if options.source is None or options.target is None:
        return guess_ends(table, warn)
    ends = find(table, options.source, "--source"), find(table, options.target, "--target")
    if ends[0] == ends[1]:
        raise table.error("--source and --target name the same column. Name two columns.")
    return ends, BY_POSITION if options.source.isdigit() and options.target.isdigit() else BY_NAME


def _are_numbers(chosen: Selection) -> bool:
    return all(family(chosen.table.types[end]) == "integer" for end in chosen.ends)


def check_parts(selections: Sequence[Selection]) -> None:
    """The parts of one folder or glob must be laid out alike, or else name their own ends."""
    firsts: dict[str, Selection] = {}
    for chosen in selections:
        table = chosen.table
        if table.file.found_by and table.rows and not (chosen.earlier_output or table.declared):
            first = firsts.setdefault(table.file.found_by, chosen)
            if _layout(chosen) != _layout(first) and not chosen.found == first.found == BY_NAME:
                raise table.error(
                    f"it has {_layout(chosen)}, and {first.table.file.name} has {_layout(first)}. "
                    "The parts of an input must agree. Move away any file that is no part of it, "
                    "or name the files one by one."
                )


def _layout(chosen: Selection) -> str:
    table = chosen.table
    if table.has_names:
        return "the columns " + " and ".join(repr(table.names[end]) for end in chosen.ends)
    title = " below a title" if table.has_title else ""
    return f"no header, and {len(table.names)} columns separated by {table.delimiter!r}{title}"


def select_vertices(
    table: Table,
    name: str | None,
    option: str = "--vertex-column",
    space_columns: Sequence[str] = SPACE_COLUMNS,
) -> Selection:
    roles = [naming.neo4j_role(column) for column in table.names]
    plain = list(map(naming.plain, table.names))
    usual = [at for at, role in enumerate(roles) if role and role[0] == "ID"]
    usual += [plain.index(known) for known in naming.VERTEX_NAMES if known in plain]
    stored = table.names[: len(table.names) - table.added]
    others = [at for at, column in enumerate(stored) if not naming.is_row_number(column)]
    if name is not None:
        column = find(table, name, option)
    elif usual or len(others) == 1 or not table.has_names:
        column = (usual or others)[0]
    else:
        raise table.error(f"cannot tell which column holds the ids. {listing(table)} Use {option}.")
    role = roles[column]
    in_columns = [at for known in space_columns if (at := index_of(table.names, known)) is not None]
    space: Space = in_columns[0] if in_columns else role[1] if role else None
    file = LabelFile(table)
    if space is None and file.is_output:
        space = file.spaces()[0]
    found = BY_NAME if usual or (name and not name.isdigit()) else BY_POSITION
    return Selection(table, (column, column), (space, space), is_exact=file.is_exact, found=found)


def weight_column(table: Table, name: str | None) -> int | None:
    if name is None:
        return None
    return 2 if is_third_column(table, name) else find(table, name, "--weight")


def is_third_column(table: Table, name: str) -> bool:
    """Whether it is a usual name for the weights of a table that names no columns itself."""
    is_unnamed = table.declared is not None or not table.has_names
    return is_unnamed and name.lower() in ("weight", "value") and len(table.names) > 2


def _declared_spaces(table: Table, ends: tuple[int, int]) -> tuple[Space, Space]:
    if table.declared and table.declared.bipartite:
        return BIPARTITE
    source, target = (naming.neo4j_role(table.names[end]) for end in ends)
    if source and target and (source[1] or target[1]):
        return source[1] or "", target[1] or ""
    names = table.names
    own = [names[end].lower() for end in ends]
    splinks = [f"source_dataset{name[-2:]}" for name in own]
    for wanted in (splinks, [_OWN_SPACES[name] for name in own if name in _OWN_SPACES]):
        found = [at for name in wanted if (at := index_of(names, name)) is not None]
        if len(found) == 2:
            return found[0], found[1]
    return None, None
