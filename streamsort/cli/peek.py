"""streamsort peek"""

from typing import Annotated, Any

from streamsort.base.printing import printable
from streamsort.cli.display import Display
from streamsort.cli.options import argument, with_flags
from streamsort.options import InputKeywords, InputOptions, KeyOptions, RecordOptions

NAME_WIDTH, VALUE_WIDTH = 13, 44
_OF_EDGES = InputKeywords.__optional_keys__ - {"max_degree"}
_OF_RECORDS = {"key", "ignore_case", "id", "spaces", "define"}


@with_flags(InputOptions, KeyOptions, RecordOptions, only=_OF_EDGES | _OF_RECORDS)
def peek(
    inputs: Annotated[list[str], argument("INPUT...", "The input, as for cc or link.")],
    **options: Any,
) -> None:
    """Show, from its start, what cc would take an input for.

    With --key or another option of records, show what link would, and what each key holds.
    """
    from streamsort.commands.peek import peek as facts_of

    for name, value, flags in facts_of(inputs, Display(quiet=True), **options):
        line = f"{name:<{NAME_WIDTH}}{printable(value):<{VALUE_WIDTH}}  {flags}"
        print(line.rstrip(), flush=True)
