"""What a component may not have, in the one form that all kinds of rule take."""

from typing import NamedTuple

from streamsort.engine import Stream


class Rule(NamedTuple):
    """A *mark* is a word that a vertex holds, such as the number of its space or of a value.

    With no `marks`, a component has at `most` so many vertices. With both, it has at most so many
    distinct marks. With no `most`, it has no mark twice.
    """

    name: str  # its option, without the dashes
    marks: Stream | None  # `vertex`, in order, and `mark`
    most: int | None
    column: str | None = None  # of a limit

    def __str__(self) -> str:
        if self.most is None:
            return f"--{self.name}"
        return f"--{self.name} {f'{self.column}=' if self.column else ''}{self.most}"


class Rules(NamedTuple):
    forbidding: list[Rule]  # in the order in which a refusal names them
    must_link: Stream  # `source` and `target`
    ignored: dict[str, int]  # how many pairs of each option have an id that the input lacks
