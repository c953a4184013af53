"""`pyarrow.compute`, imported at its first use: that is slow, and many runs never need it."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    return getattr(import_module("pyarrow.compute"), name)
