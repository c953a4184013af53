"""Pictures as files. matplotlib is imported only when one is asked for."""

import warnings
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from streamsort.base.errors import InputError
from streamsort.options import PathName
from streamsort.storage.destination import AnyDestination, destination_of
from streamsort.storage.sources import Source


def check_picture(name: PathName, inputs: Sequence[Source]) -> AnyDestination:
    """Before the work, so that none is wasted."""
    if Path(name).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{name}: a picture's name must end with .png, .svg or .pdf.")
    if find_spec("matplotlib") is None:  # not imported yet, as the work needs the memory
        raise InputError("Pictures need matplotlib. Install streamsort's extra 'plot'.")
    return destination_of(name, inputs)


def new_figure(width: float, height: float) -> Any:
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def save(figure: Any, destination: AnyDestination) -> None:
    from matplotlib import rc_context

    # SVG keeps text as text, so its reader's fonts have the scripts that matplotlib's own lacks.
    with (
        destination.open() as file,
        rc_context({"svg.fonttype": "none"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(file, format=Path(destination.name).suffix[1:].lower(), dpi=110)
