"""Links of similar texts as shared values, for rules and for `why`.

A link is a value that two ids hold. Each similarity is a key of its own, after the user's keys and
the greatest first, so links are taken in the order that edges are.
"""

from dataclasses import dataclass

from streamsort.records.similar.banding import HASHES


@dataclass(frozen=True)
class Level:
    name: str
    similarity: float

    def show(self, value: bytes) -> str:
        return f"{self.similarity:.3f}"


def levels_of(column: str) -> list[Level]:
    """By the number of hashes that differ."""
    return [Level(f"similarity of {column}", 1 - at / HASHES) for at in range(HASHES + 1)]
