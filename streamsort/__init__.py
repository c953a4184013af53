"""Cluster pairs, link records and deduplicate text, within the memory that you allow.

`connected_components` labels pairs, and `link` labels records. `dedupe` keeps one record of each
cluster. They take paths, data frames and plain Python values:

>>> import streamsort
>>> streamsort.connected_components([("ann", "bo"), ("bo", "cy")]).to_arrow().to_pydict()
{'vertex': ['ann', 'bo', 'cy'], 'component': ['ann', 'ann', 'ann']}
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from streamsort.base import errors, progress, report
from streamsort.base.errors import BudgetExceeded, InputError, StreamsortError
from streamsort.base.invocation import VERSION
from streamsort.base.progress import Progress
from streamsort.base.report import Report

if sys.platform == "win32":
    raise ImportError("streamsort needs Linux or macOS. On Windows, run it in WSL: wsl --install")

if TYPE_CHECKING:
    from streamsort.commands.cc import connected_components
    from streamsort.commands.dedupe import dedupe
    from streamsort.commands.join import join
    from streamsort.commands.link import link
    from streamsort.commands.results import Chain, Components, Records, Scores, Statistics
    from streamsort.commands.score import score
    from streamsort.commands.stats import stats
    from streamsort.commands.track import track
    from streamsort.commands.verify import Verdict, verify
    from streamsort.commands.why import why

__version__ = VERSION
__all__ = [
    "BudgetExceeded",
    "Chain",
    "Components",
    "InputError",
    "Progress",
    "Records",
    "Report",
    "Scores",
    "Statistics",
    "StreamsortError",
    "Verdict",
    "connected_components",
    "dedupe",
    "join",
    "link",
    "score",
    "stats",
    "track",
    "verify",
    "why",
]

# Where these were released. Programs may import them from there, and pickles name them so.
for _module in (errors, progress, report):
    sys.modules[_module.__name__.replace(".base", "")] = _module

# Loaded on first use, so that the command can answer --help, and set up numpy, before it loads.
_HOMES = {
    "Chain": "commands.results",
    "Components": "commands.results",
    "connected_components": "commands.cc",
    "dedupe": "commands.dedupe",
    "join": "commands.join",
    "link": "commands.link",
    "Records": "commands.results",
    "score": "commands.score",
    "Scores": "commands.results",
    "Statistics": "commands.results",
    "stats": "commands.stats",
    "track": "commands.track",
    "Verdict": "commands.verify",
    "verify": "commands.verify",
    "why": "commands.why",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'streamsort' has no attribute {name!r}")
    return getattr(import_module(f"streamsort.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
