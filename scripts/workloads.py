"""What the benchmark runs. A line begins with one of the programs that benchmark.py knows."""

from dataclasses import dataclass
from typing import NamedTuple

OUTPUT, REPORT = "out.parquet", "report.json"
_OURS = f"-o {OUTPUT} --report {REPORT}"
_BUDGET = "--memory 512MB"
_SAME_LABELS = f"oracle compare {OUTPUT} right.parquet"
_ALGORITHMS = {
    "streamsort": _BUDGET,
    "fast": f"{_BUDGET} --algorithm fast",
    "fast, default memory": "--algorithm fast",
    "streamsort, default memory": "",
    "pram": "--memory 2GB --algorithm pram",
    "pram, one thread": "--memory 2GB --algorithm pram --threads 1",
    "mapreduce": "--algorithm mapreduce",
}


class Contender(NamedTuple):
    line: str
    check: str | None = _SAME_LABELS


@dataclass(frozen=True)
class Workload:
    description: str
    setup: tuple[str, ...]
    contenders: dict[str, Contender]
    repeats: int = 3
    limit: int = 1800  # seconds for one run


def _on_edges(edges: str, names: tuple[str, ...]) -> dict[str, Contender]:
    return {
        name: Contender(f"streamsort cc {edges} {_OURS} {_ALGORITHMS[name]}")
        if name in _ALGORITHMS
        else Contender(
            f"peer {name} {edges} {OUTPUT}", None if name in ("read", "import") else _SAME_LABELS
        )
        for name in names
    }


def _generated(
    graph: str, names: tuple[str, ...], repeats: int = 3, suffix: str = "parquet", limit: int = 1800
) -> Workload:
    edges = f"edges.{suffix}"
    setup = f"streamsort generate {graph} -o {edges}", f"oracle label {edges} right.parquet"
    description = f"`generate {graph}`, as {suffix}"
    return Workload(description, setup, _on_edges(edges, names), repeats, limit)


def _sampled(description: str, sample: str, names: tuple[str, ...]) -> Workload:
    setup = f"sample {sample} edges.parquet", "oracle label edges.parquet right.parquet"
    return Workload(description, setup, _on_edges("edges.parquet", names))


def _on_records(
    description: str, sample: str, keys: str, names: tuple[str, ...], repeats: int = 3
) -> Workload:
    flags = " ".join(f"--key {key}" for key in keys.split())
    contenders = {
        "duckdb-scipy": Contender(f"peer duckdb-scipy records.parquet {OUTPUT}"),
        "link": Contender(f"streamsort link records.parquet --id id {flags} {_OURS} {_BUDGET}"),
        "copy": Contender(f"peer copy records.parquet {OUTPUT}", None),
        "dedupe": Contender(
            f"streamsort dedupe records.parquet right.parquet --greatest updated {_OURS} {_BUDGET}",
            f"oracle survivors records.parquet right.parquet updated {OUTPUT}",
        ),
    }
    setup = f"sample {sample} records.parquet", f"oracle link records.parquet right.parquet {keys}"
    return Workload(description, setup, {name: contenders[name] for name in names}, repeats)


_PEERS = ("read", "scipy", "networkit", "splink")
_BOTH = ("streamsort", "fast")
_FAST = ("fast", "fast, default memory")
_ON_TEXT = ("read", "polars-scipy", *_FAST)
_RANDOM_24 = "random --vertices 16777216"
_ROOMY = "streamsort, default memory"
_SPARK = ("splink-spark", "mapreduce")
WORKLOADS = {
    "tiny": _generated("random --vertices 12 --edges 10", ("import", *_BOTH), repeats=15),
    "rmat": _generated("rmat --scale 20", (*_PEERS, *_BOTH, _ROOMY, "pram", "pram, one thread")),
    "random": _generated("random --vertices 4194304", (*_PEERS, *_BOTH, _ROOMY)),
    "csv": _generated("rmat --scale 20", ("read", "fast"), repeats=5, suffix="csv"),
    "random-x10": _generated("random --vertices 41943040", _BOTH, repeats=1),
    "hashed": _generated("random --vertices 67108864 --ids hashed", _BOTH, repeats=1),
    "text": _generated(
        "random --vertices 8388608 --edges 20000000 --ids text", ("splink", *_BOTH), 1, limit=120
    ),
    "hashed-24": _generated(f"{_RANDOM_24} --ids hashed", ("read", "fastdsu", *_FAST)),
    "ranked": Workload(
        f"`generate {_RANDOM_24}`, and the same with `--ids hashed`",
        tuple(
            line
            for ids in ("plain", "hashed")
            for line in (
                f"streamsort generate {_RANDOM_24} --ids {ids} -o {ids}.parquet",
                f"oracle label {ids}.parquet {ids}-right.parquet",
            )
        ),
        {
            f"streamsort, {ids} ids": Contender(
                f"streamsort cc {ids}.parquet {_OURS} {_BUDGET}",
                f"oracle compare {OUTPUT} {ids}-right.parquet",
            )
            for ids in ("plain", "hashed")
        },
    ),
    "uuids": _sampled("10M random edges over 2²² UUIDs, as text", "uuids 10000000", _ON_TEXT),
    "customers": _sampled(
        "8M edges inside groups of four, over 6M shuffled ids `crm-customer-N`",
        "customers 8000000",
        _ON_TEXT,
    ),
    "sources": _sampled("The same, with three long prefixes mixed", "sources 8000000", _ON_TEXT),
    "spark-rmat": _generated("rmat --scale 20", _SPARK, 1, limit=400),
    "spark-path": _generated("path --vertices 65536", _SPARK, 1, limit=200),
    "people": _on_records(
        "10M people in shuffled order of id, linked by email and phone; a tenth share one phone",
        "people 10000000",
        "email phone",
        ("duckdb-scipy", "link", "dedupe"),
    ),
    "people-x10": _on_records(
        "100M such people", "people 100000000", "email phone", ("link", "dedupe"), repeats=1
    ),
    "bands": _on_records(
        "5M documents, each with a list of 16 bands of 64 bits", "bands 5000000", "bands", ("link",)
    ),
    "documents": _on_records(
        "5 GB of documents of 10 to 100 kB", "documents 91000", "digest", ("copy", "dedupe")
    ),
}
