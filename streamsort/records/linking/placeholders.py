"""Values of a key, such as N/A, that may stand for none. Those that link records get a warning."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import Numbers, to_arrow, to_numpy
from streamsort.base.progress import Warn
from streamsort.records.linking.key_forms import Compound, Form
from streamsort.tables.text.spellings import Vocabulary

_EFFECTS = {
    "--key": "links all that have it",
    "--limit": "--limit counts it",
    "--truth-column": "makes one cluster of all that have it",
}


class _Found(NamedTuple):
    column: str
    warning: str


class Placeholders:
    """They are noted as the keys are read. Only the groups show which of them link anything.

    The values of any `option` but --key matter wherever they stand.
    """

    def __init__(self, form: Form, warn: Warn, option: str) -> None:
        self._form, self._warn, self._option = form, warn, option
        self._found: dict[tuple[int, str], _Found] = {}  # by the key's part, and the compared text
        self._linking: set[tuple[int, str]] = set()

    def note(
        self, part: int, column: str, text: pa.Array, marked: Numbers, where: Callable[[int], str]
    ) -> None:
        """`marked` says which of a column's values are placeholders."""
        rows = np.flatnonzero(marked)
        coded = text.take(to_arrow(rows)).dictionary_encode()
        firsts = rows[np.unique(to_numpy(coded.indices), return_index=True)[1]].tolist()
        form = self._form.parts[part] if isinstance(self._form, Compound) else self._form
        effect = _EFFECTS[self._option]
        for row, value in zip(firsts, form.encode(coded.dictionary).to_pylist(), strict=True):
            if (part, value.decode()) not in self._found:
                self._found[part, value.decode()] = _Found(
                    column,
                    f"{where(row)}: {text[row].as_py()!r} is read as a value, and {effect}. "
                    "If it means none, name it with --null.",
                )

    def find_among(self, values: pa.Array, links: Numbers) -> None:
        """`links` says which of the groups, whose `values` these are, link their records."""
        for part in {part for part, _ in self._found}:
            texts = values
            if isinstance(self._form, Compound):
                texts = Compound.part(values, part)
            noted = Vocabulary(text for own, text in self._found if own == part)
            linking = texts.filter(to_arrow(noted.find(texts) & links)).unique()
            self._linking.update((part, text.decode()) for text in linking.to_pylist())

    def warn(self) -> None:
        """Of the first in each column that links records."""
        warnings: dict[str, str] = {}
        for placeholder, found in self._found.items():
            if self._option != "--key" or placeholder in self._linking:
                warnings.setdefault(found.column, found.warning)
        for warning in warnings.values():
            self._warn(warning)
