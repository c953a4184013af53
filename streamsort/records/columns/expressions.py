"""What an expression reads, and whether it is over one row and the same in every run."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Self

from streamsort.records.columns.calculator import Calculator, Failure

Path = tuple[str, ...]  # a column, and any fields inside it

_BEYOND_THE_ROW = {
    "SUBQUERY": "a subquery",
    "WINDOW": "a window",
    "STAR": "* or COLUMNS",
    "POSITIONAL_REFERENCE": "a column by its position",
    "PARAMETER": "a parameter",
}
# DuckDB's flag does not tell these from such as year(), and it calls some of them stable.
_CHANGING = re.compile(
    r"(get_)?current_.*|localtime(stamp)?|now|today|transaction_timestamp|txid_current|version|"
    r"getvariable|in_search_path|json_serialize_plan|pg_.*|__.*"
)
_CALLS_BY_NAME = re.compile(r"((list|array)_)?aggr(egate)?")
_PLAIN_SELECT = {"type", "select_list", "from_table", "cte_map", "aggregate_handling"}


@dataclass
class Expression:
    paths: list[Path] = field(default_factory=list)  # that must be columns
    doubtful: list[Path] = field(default_factory=list)  # x in x -> y may be a lambda's, or JSON

    @classmethod
    def checked(cls, text: str, calculator: Calculator) -> Self:
        """Raises a `Failure` with the reason, if it cannot be used."""
        expression = cls()
        expression._walk(_tree(text, calculator), frozenset(), calculator)
        return expression

    def _walk(self, node: dict[str, Any], bound: frozenset[str], calculator: Calculator) -> None:
        """`bound` are the parameters of the lambdas around the node."""
        if what := _BEYOND_THE_ROW.get(node["class"]):
            raise _beyond_the_row(what)
        path: Path = tuple(node.get("column_names", ()))
        if node["class"] == "FUNCTION":
            # In email.lower(), the parser takes the column for a schema.
            qualifiers = node.get("qualified_name", {}).get("path", [])[:-1]
            path = tuple(qualifiers or filter(None, (node["catalog"], node["schema"])))
            path = () if path[-1:] == ("main",) else path
            _check_function(node, bool(path), calculator)
        if path and path[0].lower() not in bound:
            self.paths.append(path)
        if node["class"] == "LAMBDA":
            left = Expression()
            left._walk(node["lhs"], bound, calculator)
            self.doubtful += left.paths + left.doubtful
            bound |= {path[0].lower() for path in left.paths}
        for child in _children(node["expr"] if node["class"] == "LAMBDA" else [*node.values()]):
            self._walk(child, bound, calculator)


def changes_between_runs(name: str) -> Failure:
    return Failure(f"{name} could differ from run to run. Write a fixed value in its place")


def check_unknown(name: str) -> None:
    """A name that is no column may be one of SQL's own, such as current_date."""
    if _CHANGING.fullmatch(name.lower()):
        raise changes_between_runs(name)


def _tree(text: str, calculator: Calculator) -> dict[str, Any]:
    node, *others = calculator.parsed(f"SELECT {text}")
    clauses = {name for name, value in node.items() if value} - _PLAIN_SELECT
    if others or clauses or node["from_table"]["type"] != "EMPTY" or len(node["select_list"]) != 1:
        raise Failure("it is more than one expression. Write one, such as lower(email)")
    return node["select_list"][0]


def _children(value: Any) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict) and "class" in value:
        yield value
    elif isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            yield from _children(part)


def _check_function(node: dict[str, Any], is_method: bool, calculator: Calculator) -> None:
    name = node["function_name"].lower()
    forms = calculator.functions.get(name, [])
    arguments = list(_children(node.get("arguments") or node.get("children")))
    kinds = {form.kind for form in forms}
    if name in ("unnest", "unlist") or ("aggregate" in kinds and not kinds & {"scalar", "macro"}):
        raise _beyond_the_row(f"{name}()")
    is_volatile = name != "error" and any(form.stability == "VOLATILE" for form in forms)
    is_since_today = name == "age" and len(arguments) + is_method == 1
    is_sampled = _CALLS_BY_NAME.fullmatch(name) and "reservoir" in str(arguments).lower()
    if is_volatile or is_since_today or is_sampled or _CHANGING.fullmatch(name):
        raise changes_between_runs(f"{name}()")
    for form in (form for form in forms if form.kind == "macro"):
        try:
            body = Expression.checked(str(form.body), calculator)
            for path in (path for path in body.paths if path[0] not in form.parameters):
                check_unknown(path[0])
        except Failure as failure:
            raise Failure(f"in {name}(), {failure}") from None


def _beyond_the_row(what: str) -> Failure:
    return Failure(f"{what} is not allowed. An expression makes one value from one row's columns")
