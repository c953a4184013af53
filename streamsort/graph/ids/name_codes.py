"""Ids spelt shorter, in the same order: usual prefixes left out, and hexadecimal digits packed.

The first ids suggest the code. Any later id still has one, which is then only a little longer.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from streamsort._kernels.name_codes import Coder
from streamsort.base.arrays import from_bytes, from_offsets, offsets_and_data
from streamsort.base.sizing import Sizes

SAMPLED_IDS = 256
LEAST_SHARE = 0.04  # of the ids, for a prefix
LEAST_SAVING = 3  # bytes for each id
LONGEST_PREFIX = 200
_PREFIX_END = re.compile(rb"[^0-9A-Za-z]|[A-Za-z](?=[0-9])")
_PACKED = {
    letter: re.compile(
        rb"(?:(?P<uuid>H{8}(?:-H{4}){3}-H{12})|(?<!H)(?:H{8}){2,16})\Z".replace(b"H", digit)
    )
    for letter, digit in {"a": b"[0-9a-f]", "A": b"[0-9A-F]"}.items()
}


class Rule(NamedTuple):
    prefix: bytes
    digits: int = 0  # that follow it
    is_uuid: bool = False
    letter: str = "a"

    @property
    def saving(self) -> int:
        return len(self.prefix) + self.digits // 2 + 4 * self.is_uuid - bool(self.digits)


class NameCode:
    """With no rules, each id is its own code."""

    def __init__(self, rules: Sequence[Rule] = ()) -> None:
        self.rules, self._coder = sorted(rules), None
        if rules:
            prefixes = offsets_and_data(from_bytes([rule.prefix for rule in self.rules]))
            forms = [(rule.digits, rule.is_uuid, ord(rule.letter)) for rule in self.rules]
            self._coder = Coder(*prefixes, np.array(forms, np.int32))

    @classmethod
    def suited_to(cls, columns: Sequence[pa.Array]) -> "NameCode":
        if sum(map(len, columns)) < Sizes.current().ids_worth_coding:
            return cls()
        sample = {
            ids[row].as_buffer()[: 2 * LONGEST_PREFIX].to_pybytes()
            for ids in columns
            for row in range(0, len(ids), 1 + len(ids) * len(columns) // SAMPLED_IDS)
            if ids[row].is_valid
        }
        counts = Counter(rule for name in sample for rule in _rules_for(name))
        least = max(2, LEAST_SHARE * len(sample))
        gains = {rule: count * rule.saving for rule, count in counts.items() if count >= least}
        rules = _best_rules(gains)
        return cls(
            rules if sum(map(gains.__getitem__, rules)) >= LEAST_SAVING * len(sample) else ()
        )

    @classmethod
    def from_json(cls, stored: Sequence[Sequence[Any]]) -> "NameCode":
        return cls([Rule(bytes.fromhex(prefix), *form) for prefix, *form in stored])

    def to_json(self) -> list[list[Any]]:
        return [[prefix.hex(), *form] for prefix, *form in self.rules]

    @property
    def most_saved(self) -> int:
        """No id is longer than its code by more than this."""
        return max((rule.saving for rule in self.rules), default=0)

    def encode(self, names: pa.Array) -> pa.Array:
        return from_offsets(*self._coder.encode(*offsets_and_data(names))) if self._coder else names

    def decode(self, codes: pa.Array) -> pa.Array:
        return from_offsets(*self._coder.decode(*offsets_and_data(codes))) if self._coder else codes


def _rules_for(name: bytes) -> set[Rule]:
    rules = {Rule(name[: end.end()]) for end in _PREFIX_END.finditer(name[:LONGEST_PREFIX])}
    for letter, pattern in _PACKED.items():
        if (found := pattern.search(name)) and found.start() <= LONGEST_PREFIX:
            digits = 32 if found["uuid"] else len(found[0])
            rules.add(Rule(name[: found.start()], digits, bool(found["uuid"]), letter))
            break
    return rules


def _best_rules(gains: dict[Rule, int]) -> list[Rule]:
    """Those that save most, such that no prefix begins with another."""
    chosen: list[Rule] = []
    for rule in sorted(gains, key=lambda rule: (-len(rule.prefix), rule)):
        within = [other for other in chosen if other.prefix.startswith(rule.prefix)]
        if gains[rule] > sum(gains[other] for other in within):
            chosen = [other for other in chosen if other not in within] + [rule]
    return chosen
