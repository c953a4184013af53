"""Messages name options by their flags. For the library's users, those become keywords."""

import re
from keyword import iskeyword

_CHOICES = "fast|pram|mapreduce|text|integer|point|comma|none|all"
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
# What is in quotes is the user's own text, and a whole command stays one.
_PART = re.compile(
    rf"(?<!\w)(?:{_QUOTED})(?!\w)|streamsort \w+ --[^.]*"
    rf"|(?<![^\s(])--(?P<name>[a-z]+(?:-[a-z]+)*)(?=[.,:;)]*(?:\s|$))"
    rf"(?: (?:(?P<literal>{_QUOTED}|\d+(?:\.\d+)?)|(?P<word>{_CHOICES}))(?=[.,:;)]*(?:\s|$)))?"
)


def with_keywords(message: str) -> str:
    """`--min-size 3` becomes `min_size=3`, and `--no-header` becomes `header=False`."""
    return _PART.sub(_as_keyword, message)


def _as_keyword(found: re.Match[str]) -> str:
    if found["name"] is None:
        return found[0]
    name = found["name"].replace("-", "_")
    name += "_" * iskeyword(name)
    if name.startswith("no_"):
        return f"{name.removeprefix('no_')}=False{found[0][found.end('name') - found.start() :]}"
    value = found["literal"] or (found["word"] and repr(found["word"]))
    return f"{name}={value}" if value else f"`{name}`"
