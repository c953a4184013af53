"""The answer of `why`, for a person: a line for each link."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import TYPE_CHECKING, Any

from streamsort.base.arrays import slices
from streamsort.base.printing import printable
from streamsort.cli.summary import headline
from streamsort.clusters.explaining.chains import as_shown
from streamsort.options import flag

if TYPE_CHECKING:
    from streamsort.commands.results import Chain

LINKS_AT_ONCE = 1024
WIDEST_COLUMN = 40


def chain_lines(result: "Chain") -> Iterator[str]:
    """All links, unless the user has an output. Then those that the report has."""
    found = result.report.chain
    assert found
    yield headline(found)
    yield from _why_apart(found)
    links: Iterable[dict[str, Any]] = found["shown"]
    widths = [max((len(_cells(link)[at]) for link in links), default=0) for at in (0, 1)]
    first, second = (min(WIDEST_COLUMN, width) for width in widths)
    if result.report.output is None and len(found["shown"]) < found["links"]:
        rows = chain.from_iterable(map(as_shown, slices(result.links, LINKS_AT_ONCE)))
        links = (row | {"link": number} for number, row in enumerate(rows))
    forced, following = set(found["must_link"]), 0
    for link in links:
        number, (source, target, what) = link["link"], _cells(link)
        if number > following:
            yield f"  … {number - following:,} more links, which the output has …"
        following = number + 1
        note = _weakest(found) if number == found["weakest"] else ""
        what = "must-link" if number in forced else what
        yield f"  {source:<{first}} -- {target:<{second}}  {what}{note}".rstrip()


def _why_apart(found: dict[str, Any]) -> Iterator[str]:
    if refused := found["refused"]:
        source, target, what = _cells(refused)
        yield f"A link between them was refused by --{refused['rule']}:"
        yield f"  {source} -- {target}  {what}".rstrip()
    elif found["parted_by_rules"]:
        yield "No link leads from one to the other, but without the rules, others would join them."
    elif not found["connected"] and found["cut_by"]:
        yield f"What {' and '.join(map(flag, found['cut_by']))} left out was not searched."


def _cells(link: dict[str, Any]) -> tuple[str, str, str]:
    source, target = (
        printable(f"{link[f'{end}_space']}:{link[end]}" if f"{end}_space" in link else link[end])
        for end in ("source", "target")
    )
    if link.get("key"):
        return source, target, printable(f"{link['key']} = {link['value']}")
    return source, target, "" if link.get("weight") is None else str(link["weight"])


def _weakest(found: dict[str, Any]) -> str:
    holders = found["weakest_holders"]
    return "  <- weakest" + (f": {holders:,} ids share it" if holders else "")
