"""The answer of `why`, for a person: a line for each link."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import slices, to_arrow
from streamsort.base.printing import printable
from streamsort.storage.objects import is_object
from streamsort.tables.text.writer import as_text

if TYPE_CHECKING:
    from streamsort.commands.results import Chain

END_LINKS = 500  # shown at either end of a chain that is in a file too
LINKS_AT_ONCE = 4096
WIDEST_COLUMN, LONGEST_VALUE = 40, 200


def chain_lines(result: "Chain") -> Iterator[str]:
    found = result.report.chain
    assert found
    yield headline(found)
    if refused := found["refused"]:
        link = "  ".join(filter(None, _cells(refused)))
        yield f"A link between them was refused by --{refused['rule']}:\n  {link}"
    count, done, widths, left_out = found["links"], 0, [0, 0], 0
    shows_all = result.report.output is None or count <= 2 * END_LINKS
    is_stored = result.path is not None or is_object(result.report.output)  # and not in a pipe
    forced = set(found["must_link"])
    for batch in slices(result.links, LINKS_AT_ONCE) if count and is_stored else ():
        numbers = range(done, done := done + len(batch))
        wanted = [*numbers] if shows_all else _near_ends(numbers, count, found["weakest"])
        rows = _as_texts(batch.take(to_arrow(np.array(wanted, np.int64) - numbers.start)))
        cells = list(map(_cells, rows))
        if not numbers.start:
            widths = [min(WIDEST_COLUMN, max(len(row[at]) for row in cells)) for at in (0, 1)]
        for number, (source, target, what) in zip(wanted, cells, strict=True):
            if number > left_out:
                yield f"  … {number - left_out:,} more links, which the output has …"
            left_out = number + 1
            note = _weakest(found) if number == found["weakest"] else ""
            what = "must-link" if number in forced else what
            yield f"  {source:<{widths[0]}} -- {target:<{widths[1]}}  {what}{note}".rstrip()


def headline(found: dict[str, Any]) -> str:
    first, second = map(printable, found["ends"])
    homes = [
        f"the component {printable(name)}, of {size:,} {'id' if size == 1 else 'ids'}"
        for name, size in zip(found["components"], found["sizes"], strict=True)
    ]
    if not found["connected"]:
        return (
            f"{first} and {second} are apart. {first} is in {homes[0]}, and {second} in {homes[1]}."
        )
    count = found["links"]
    return f"{first} and {second} are joined by {count:,} link{'s' * (count != 1)} in {homes[0]}."


def _near_ends(numbers: range, count: int, weakest: int | None) -> list[int]:
    wanted = {*range(END_LINKS), *range(count - END_LINKS, count), weakest or 0}
    return sorted(number for number in wanted if number in numbers)


def _as_texts(rows: pa.RecordBatch) -> list[dict[str, str | None]]:
    return pa.RecordBatch.from_arrays(
        list(map(as_text, rows.columns)), rows.schema.names
    ).to_pylist()


def _cells(link: dict[str, Any]) -> tuple[str, str, str]:
    source, target = (
        printable(f"{link[f'{end}_space']}:{link[end]}" if f"{end}_space" in link else link[end])
        for end in ("source", "target")
    )
    if link.get("key"):
        value = link["value"][:LONGEST_VALUE] + "…" * (len(link["value"]) > LONGEST_VALUE)
        return source, target, printable(f"{link['key']} = {value}")
    return source, target, "" if link.get("weight") is None else str(link["weight"])


def _weakest(found: dict[str, Any]) -> str:
    holders = found["weakest_holders"]
    return "  <- weakest" + (f": {holders:,} ids share it" if holders else "")
