"""Which runs an experiment makes."""

import csv
import math
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from importlib.resources import files
from typing import Any

from streamsort.base.errors import InputError
from streamsort.lab import generators

ALGORITHMS = ("streamsort", "pram", "erew", "one-stage", "fast")
FAMILIES = (
    "path shuffled-path slow-path slow-tree comb swell grid star tree shuffled-tree random rmat"
).split()
GRID_COLUMNS = 16
_UNSEEDED = ("path", "slow-path", "slow-tree", "comb", "swell", "grid", "star")


@dataclass(frozen=True)
class Trial:
    """One algorithm on a file, or on the graph that `generators.graph(**generate)` makes."""

    graph: str
    family: str
    algorithm: str = ""
    file: str | None = None
    generate: dict[str, Any] = field(default_factory=dict)
    paper_steps: int | None = None
    paper_vertices: int | None = None

    @property
    def seed(self) -> int | None:
        return self.generate.get("seed")


def sweep(families: Sequence[str], sizes: Sequence[int], seeds: int) -> Iterator[Trial]:
    """`sizes` are log₂ of the number of vertices."""
    for family in families:
        if family not in FAMILIES:
            raise InputError(f"There is no family {family!r}. Use {', '.join(FAMILIES)}.")
        kind = family.removeprefix("shuffled-")
        for size in sizes:
            generate: dict[str, Any] = {"kind": kind, "shuffle": kind != family}
            if kind == "grid":
                columns = min(GRID_COLUMNS, 2 ** math.ceil(size / 2))
                generate |= {"rows": 2**size // columns, "columns": columns}
            else:
                generate |= {"scale": size} if kind == "rmat" else {"vertices": 2**size}
            generators.graph(**generate)  # so that a size is refused before any run
            for seed in [{}] if family in _UNSEEDED else [{"seed": n} for n in range(seeds)]:
                yield Trial(f"{family} 2^{size}", family, generate=generate | seed)


def of_files(names: Sequence[str]) -> list[Trial]:
    return [Trial(name, os.path.basename(name), file=name) for name in names]


def table_two(downloads: Sequence[str]) -> list[Trial]:
    """The paper's rows. One that is neither generated nor among `downloads` has no graph to run."""
    lines = files(__package__).joinpath("paper_table2.csv").read_text().splitlines()
    trials, unmatched = [], list(downloads)
    for row in csv.DictReader(line for line in lines if not line.startswith("#")):
        steps, vertices = int(row["steps"]), int(row["vertices"])
        trial = Trial(row["graph"], "downloaded", paper_steps=steps, paper_vertices=vertices)
        if row["generate"]:
            kind, *sizes = row["generate"].split()
            numbers = {name: int(size) for name, size in (pair.split("=") for pair in sizes)}
            trial = replace(trial, family=kind, generate={"kind": kind, **numbers})
        elif found := [n for n in unmatched if re.search(row["file"], os.path.basename(n), re.I)]:
            unmatched.remove(found[0])
            trial = replace(trial, file=found[0])
        trials.append(trial)
    if unmatched:
        raise InputError(
            f"{unmatched[0]}: this name matches no free row of Table 2. "
            "Keep the name that it was published under, such as roadNet-PA.txt.gz."
        )
    return trials


def row_named(name: str, table: Sequence[Trial]) -> Trial:
    for trial in table:
        if trial.graph.casefold() == name.casefold():
            return trial
    names = ", ".join(trial.graph for trial in table)
    raise InputError(f"Table 2 has no row {name!r}. Its rows are {names}.")


def with_algorithms(trials: Sequence[Trial], algorithms: Sequence[str]) -> list[Trial]:
    for name in algorithms:
        if name not in ALGORITHMS:
            raise InputError(f"There is no algorithm {name!r} here. Use {', '.join(ALGORITHMS)}.")
    return [replace(trial, algorithm=name) for trial in trials for name in algorithms]
