"""What the benchmark runs. A line begins with one of the programs that benchmark.py knows."""

from dataclasses import dataclass
from typing import NamedTuple

OUTPUT, REPORT = "out.parquet", "report.json"
HERE = "FOLDER"  # stands for the URI of the workload's folder
_ON_SPARK, _SMALL_TASKS = "fast on Spark", "fast on Spark, tasks of 2MB"
_LARGE_TASKS = "fast on Spark, tasks of 1GB"
_BRIDGES = "stats, with `--bridges`"
_DEFINED, _FILLED = "link, with `--define`", "dedupe, with `--fill`"
_KEYED = "dedupe, with `--key` twice"
_FROM_KEYS = "dedupe, with `--key` and `--fill`"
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


def _on_spark(description: str, edges: str, names: tuple[str, ...], repeats: int = 1) -> Workload:
    """With a URI for its input, `fast` leaves the reading and writing to Spark, as on a cluster."""
    fast = f"streamsort cc {HERE}/edges.parquet {_OURS} --algorithm fast --master local[2]"
    contenders = {
        **_on_edges("edges.parquet", ("splink-spark", "mapreduce")),
        "graphx-spark": Contender(f"peer graphx-spark edges.txt {OUTPUT}"),
        _ON_SPARK: Contender(fast),
        _SMALL_TASKS: Contender(f"{fast} --task-memory 2MB"),
        _LARGE_TASKS: Contender(f"{fast} --task-memory 1GB"),
    }
    setup = [f"{edges} edges.parquet", "oracle label edges.parquet right.parquet"]
    setup += ["peer edge-list edges.parquet edges.txt"] * ("graphx-spark" in names)
    return Workload(description, tuple(setup), {name: contenders[name] for name in names}, repeats)


def _on_records(
    description: str, sample: str, keys: str, names: tuple[str, ...], repeats: int = 3
) -> Workload:
    flags = " ".join(f"--key {key}" for key in keys.split())
    dedupe = f"streamsort dedupe records.parquet --greatest updated {_OURS} {_BUDGET}"
    kept = f"oracle survivors records.parquet right.parquet updated {OUTPUT}"
    contenders = {
        "duckdb-scipy": Contender(f"peer duckdb-scipy records.parquet {OUTPUT}"),
        "link": Contender(f"streamsort link records.parquet --id id {flags} {_OURS} {_BUDGET}"),
        "copy": Contender(f"peer copy records.parquet {OUTPUT}", None),
        "dedupe": Contender(f"{dedupe} right.parquet", kept),
        "duckdb-scipy-take": Contender(f"peer duckdb-scipy-take records.parquet {OUTPUT}", kept),
        _KEYED: Contender(f"{dedupe} --id id {flags}", kept),
    }
    setup = f"sample {sample} records.parquet", f"oracle link records.parquet right.parquet {keys}"
    return Workload(description, setup, {name: contenders[name] for name in names}, repeats)


def _on_contacts(description: str, count: int, names: tuple[str, ...], repeats: int) -> Workload:
    files = [f"{name}.parquet" for name in ("crm", "orders", "tickets")]
    link = (
        f"streamsort link {' '.join(files)} --spaces crm,shop,help --key mail --key tel "
        f"--id customer_id,order_id,ticket {_OURS} {_BUDGET}"
    )
    defined = (
        "--define mail=lower(trim(coalesce(email,buyer_email,requester.email))) "
        "--define tel=right(digits(phone),10)"
    )
    contenders = {
        "expressions": Contender(f"peer expressions . {OUTPUT}", None),
        "link, ready-made keys": Contender(link, f"records sources {OUTPUT}"),
        _DEFINED: Contender(f"{link} {defined}", f"records sources {OUTPUT}"),
    }
    setup = tuple(f"sample {file.partition('.')[0]} {count // 3 + 1} {file}" for file in files)
    return Workload(description, setup, {name: contenders[name] for name in names}, repeats)


def _on_profiles(description: str, count: int, names: tuple[str, ...], repeats: int) -> Workload:
    dedupe = f"streamsort dedupe records.parquet --greatest updated {_OURS} {_BUDGET}"
    filled = f"records filled records.parquet right.parquet {OUTPUT}"
    contenders = {
        "dedupe": Contender(
            f"{dedupe} right.parquet",
            f"oracle survivors records.parquet right.parquet updated {OUTPUT}",
        ),
        _FILLED: Contender(f"{dedupe} right.parquet --fill", filled),
        _FROM_KEYS: Contender(f"{dedupe} --id id --key email --fill", filled),
    }
    setup = (
        f"sample profiles {count} records.parquet",
        "oracle link records.parquet right.parquet email",
    )
    return Workload(description, setup, {name: contenders[name] for name in names}, repeats)


def _on_shards(
    description: str,
    corpus: str,
    peers: tuple[str, ...] = (),
    repeats: int = 3,
    memory: str = "512MB",
) -> Workload:
    ours = (
        f"streamsort dedupe shards --similar text -o {OUTPUT}/ --report {REPORT} --memory {memory}"
    )
    contenders = {name: Contender(f"text-peer {name} shards {OUTPUT}", None) for name in peers}
    contenders["dedupe"] = Contender(ours, f"corpus check {OUTPUT}")
    return Workload(description, (f"corpus {corpus}",), contenders, repeats)


def _on_scores(description: str, sample: str) -> Workload:
    line = f"streamsort cc edges.parquet --weight score {_OURS} {_ALGORITHMS['fast']}"
    contenders = {
        "fast, one threshold": Contender(f"{line} --threshold 0.5", None),
        "fast, five thresholds": Contender(
            f"{line} --thresholds 0.5,0.7,0.8,0.9,0.99", f"check thresholds edges.parquet {OUTPUT}"
        ),
    }
    return Workload(description, (f"sample {sample} edges.parquet",), contenders, repeats=5)


def _on_degrees(description: str, edges: str) -> Workload:
    files = "edges.parquet right.parquet"
    table = f"check stats {files} {OUTPUT}"
    contenders = {
        **_on_edges("edges.parquet", ("fast",)),
        "fast, with `--max-degree 100`": Contender(
            f"streamsort cc edges.parquet --max-degree 100 {_OURS} {_ALGORITHMS['fast']}",
            f"check degree edges.parquet 100 {OUTPUT}",
        ),
        "duckdb-stats": Contender(f"peer duckdb-stats {files} {OUTPUT}", table),
        "stats": Contender(f"streamsort stats {files} {_OURS} {_BUDGET}", table),
    }
    setup = f"{edges} edges.parquet", "oracle label edges.parquet right.parquet"
    return Workload(description, setup, contenders)


def _on_days(description: str, vertices: int, repeats: int) -> Workload:
    setup = [
        line
        for day in ("yesterday", "today")
        for line in (
            f"sample {day} {vertices} edges.parquet",
            f"streamsort cc edges.parquet --algorithm fast -o {day}.parquet",
        )
    ]
    previous = "--previous previous.parquet --changes changes.parquet"
    contenders = {
        "sort": Contender(f"peer sort today.parquet {OUTPUT}", None),
        "track": Contender(
            f"streamsort track today.parquet {previous} {_OURS} {_BUDGET}",
            f"check track today.parquet previous.parquet {OUTPUT}",
        ),
    }
    first = "streamsort track yesterday.parquet -o previous.parquet"
    return Workload(description, (*setup, first), contenders, repeats)


def _on_sources(description: str, people: int, names: tuple[str, ...], repeats: int) -> Workload:
    check = f"rules one_per_space edges.parquet {OUTPUT}"
    ours = "streamsort cc edges.parquet --weight match_probability --one-per-space all"
    contenders = {
        "splink-best-links": Contender(f"peer splink-best-links edges.parquet {OUTPUT}", check),
        "fast": Contender(f"{ours} {_OURS} {_ALGORITHMS['fast']}", check),
    }
    setup = (f"sample three_sources {people} edges.parquet",)
    return Workload(description, setup, {name: contenders[name] for name in names}, repeats)


def _on_chain(
    description: str, sample: str, start: object, goal: object, repeats: int = 5
) -> Workload:
    cc = f"streamsort cc edges.parquet --weight score --threshold 0.4 {_ALGORITHMS['fast']}"
    contenders = {
        "fast": Contender(f"{cc} {_OURS}", None),
        "why": Contender(
            f"streamsort why edges.parquet labels.parquet --from {start} --to {goal} "
            f"{_OURS} {_BUDGET}",
            f"explained chain edges.parquet labels.parquet {start} {goal} {OUTPUT}",
        ),
    }
    setup = f"sample {sample} edges.parquet", f"{cc} -o labels.parquet"
    return Workload(description, setup, contenders, repeats)


def _on_bridges(description: str, sample: str, names: tuple[str, ...], repeats: int) -> Workload:
    stats = f"streamsort stats edges.parquet labels.parquet -o stats.parquet {_BUDGET}"
    contenders = {
        "igraph": Contender(f"peer igraph edges.parquet {OUTPUT}", None),
        "stats": Contender(stats, "check stats edges.parquet labels.parquet stats.parquet"),
        _BRIDGES: Contender(
            f"{stats} --bridges {OUTPUT}",
            f"explained bridges edges.parquet labels.parquet {OUTPUT}",
        ),
    }
    labels = "streamsort cc edges.parquet --algorithm fast -o labels.parquet"
    setup = f"sample {sample} edges.parquet", labels
    return Workload(description, setup, {name: contenders[name] for name in names}, repeats)


def _on_truth(description: str, ids: int, names: tuple[str, ...], repeats: int) -> Workload:
    contenders = {
        "scikit-learn": Contender(f"peer scikit-learn labels.parquet truth.parquet {OUTPUT}", None),
        "score": Contender(
            f"streamsort score labels.parquet --truth truth.parquet {_OURS} {_BUDGET}",
            f"explained scores labels.parquet truth.parquet {OUTPUT}",
        ),
    }
    setup = (
        f"sample matches {ids} edges.parquet",
        f"sample truth {ids} truth.parquet",
        "streamsort cc edges.parquet --weight score --thresholds 0.5,0.6,0.7,0.8,0.9 "
        "--algorithm fast -o labels.parquet",
    )
    return Workload(description, setup, {name: contenders[name] for name in names}, repeats)


_WITH_IGRAPH = ("igraph", "stats", _BRIDGES)
_PEERS = ("read", "scipy", "networkit", "splink")
_BOTH = ("streamsort", "fast")
_FAST = ("fast", "fast, default memory")
_ON_TEXT = ("read", "polars-scipy", *_FAST)
_RANDOM_24 = "random --vertices 16777216"
_ROOMY = "streamsort, default memory"
_SPARK = (_ON_SPARK, _SMALL_TASKS)
_RMAT_20 = "streamsort generate rmat --scale 20 -o"
_RANDOM_22 = "streamsort generate random --vertices 4194304"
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
    "hashed-25": _generated("random --vertices 33554432 --ids hashed", ("fastdsu", "fast")),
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
    "uuids-x10": Workload(
        "10M and 100M such edges, with `--memory 1GB`",
        tuple(
            line
            for count in (10, 100)
            for line in (
                f"sample uuids {count * 10**6} {count}.parquet",
                f"oracle label {count}.parquet {count}-right.parquet",
            )
        ),
        {
            f"fast, {count}M edges": Contender(
                f"streamsort cc {count}.parquet {_OURS} --memory 1GB --algorithm fast",
                f"oracle compare {OUTPUT} {count}-right.parquet",
            )
            for count in (10, 100)
        },
    ),
    "customers": _sampled(
        "8M edges inside groups of four, over 6M shuffled ids `crm-customer-N`",
        "customers 8000000",
        _ON_TEXT,
    ),
    "sources": _sampled("The same, with three long prefixes mixed", "sources 8000000", _ON_TEXT),
    "spark-graphx": _on_spark(
        "`generate rmat --scale 20`", _RMAT_20, ("graphx-spark", _ON_SPARK), repeats=3
    ),
    "spark-rmat": _on_spark(
        "`generate rmat --scale 20`",
        _RMAT_20,
        ("splink-spark", "mapreduce", *_SPARK),
    ),
    "spark-random": _on_spark("2²² random edges over as many ids", f"{_RANDOM_22} -o", _SPARK),
    "spark-uuids": _on_spark(
        "The same, between UUIDs", f"{_RANDOM_22} --ids text -o", (*_SPARK, _LARGE_TASKS)
    ),
    "spark-shuffled": _on_spark(
        "A path of 2²² edges, its ids and rows shuffled", "sample shuffled_path 4194304", _SPARK
    ),
    "spark-path": _generated("path --vertices 65536", ("splink-spark", "mapreduce"), 1, limit=200),
    "people": _on_records(
        "10M people in shuffled order of id, linked by email and phone; a tenth share one phone",
        "people 10000000",
        "email phone",
        ("duckdb-scipy", "link", "dedupe"),
    ),
    "people-kept": _on_records(
        "The same people, from records to records",
        "people 10000000",
        "email phone",
        ("duckdb-scipy-take", _KEYED),
    ),
    "people-x10": _on_records(
        "100M such people", "people 100000000", "email phone", ("link", "dedupe"), repeats=1
    ),
    "defined": _on_contacts(
        "10M records in three sources, linked by email and phone",
        10**7,
        ("expressions", "link, ready-made keys", _DEFINED),
        3,
    ),
    "defined-x10": _on_contacts("100M such records", 10**8, (_DEFINED,), 1),
    "golden": _on_profiles(
        "10M records of ten columns, of which half share an email",
        10**7,
        ("dedupe", _FILLED, _FROM_KEYS),
        3,
    ),
    "golden-x10": _on_profiles("100M such records", 10**8, (_FILLED,), 1),
    **{
        f"commonest{suffix}": Workload(
            f"One component of {millions}M records, with `--merge name=commonest`",
            (f"sample namesakes {millions * 10**6} records.parquet",),
            {
                "dedupe": Contender(
                    "streamsort dedupe records.parquet --id id --key email --merge name=commonest "
                    f"{_OURS} {_BUDGET}",
                    f"records commonest records.parquet {OUTPUT}",
                )
            },
            repeats=1,
        )
        for suffix, millions in (("", 5), ("-x10", 50))
    },
    "pages": _on_shards(
        "200,000 documents of 200 to 800 words in eight JSON Lines shards; a fifth are near copies",
        "pages 200000 jsonl",
        ("datatrove",),
        repeats=1,
    ),
    "pages-gzip": _on_shards("The same, with gzip", "pages 200000 jsonl.gz"),
    "pages-parquet": _on_shards(
        "The same, as Parquet", "pages 200000 parquet", ("rensa", "signatures")
    ),
    "pages-x10": _on_shards("2M such documents in JSON Lines", "pages 2000000 jsonl", repeats=1),
    "notes": _on_shards(
        "20M documents of 30 to 70 words, with `--memory 1GB`", "notes 20000000 jsonl", (), 1, "1GB"
    ),
    "unlike": _on_shards("1M unlike pages of 200 words", "unlike 1000000 jsonl"),
    "copies": _on_shards("1M copies of one such page", "copies 1000000 jsonl"),
    "fillings": _on_shards("1M fillings of one such template", "fillings 1000000 jsonl"),
    "bands": _on_records(
        "5M documents, each with a list of 16 bands of 64 bits", "bands 5000000", "bands", ("link",)
    ),
    "documents": _on_records(
        "5 GB of documents of 10 to 100 kB", "documents 91000", "digest", ("copy", "dedupe")
    ),
    "scored": _on_scores("16M random edges with scores, over 8M integers", "scored 16000000"),
    "scored-customers": _on_scores("The customers, with scores", "scored_customers 8000000"),
    "star": _on_degrees("A star of 10⁷ leaves", "streamsort generate star --vertices 10000001 -o"),
    "couples": _on_degrees("10⁷ components of one edge each", "sample couples 10000000"),
    "one-per-space": _on_sources(
        "3M scored pairs of 1M people in three sources", 10**6, ("splink-best-links", "fast"), 3
    ),
    "one-per-space-x10": _on_sources("30M such pairs", 10**7, ("fast",), 1),
    "forest": Workload(
        "`generate rmat --scale 20`, with random weights",
        ("sample weighted_rmat 20 edges.parquet", "peer scipy-forest edges.parquet right.parquet"),
        {
            "scipy-forest": Contender(f"peer scipy-forest edges.parquet {OUTPUT}", None),
            "fast": Contender(
                f"streamsort cc edges.parquet --weight score --forest {OUTPUT} -o labels.parquet "
                + _ALGORITHMS["fast"],
                f"rules forest right.parquet {OUTPUT}",
            ),
        },
    ),
    "max-size": Workload(
        "A shuffled path of 20M vertices, with `--max-size 1000 --memory 1GB`",
        ("sample shuffled_path 19999999 edges.parquet",),
        {
            "fast": Contender(
                f"streamsort cc edges.parquet --max-size 1000 {_OURS} "
                "--algorithm fast --memory 1GB",
                f"rules max_size edges.parquet 1000 {OUTPUT}",
            )
        },
        repeats=1,
    ),
    "limit": Workload(
        "1M records, each with its own passport, under `--limit passport=1`",
        ("sample passports 1000000 records.parquet",),
        {
            f"link, {who}": Contender(
                f"streamsort link records.parquet --id id --key {key} --limit passport=1 {_OURS} "
                + _BUDGET,
                f"rules alone records.parquet {OUTPUT}",
            )
            for who, key in {
                "all share one value": "everyone",
                "two share each value": "twin",
                "none share a value": "passport",
            }.items()
        },
    ),
    "why": _on_chain("Two ids of a group of ten, among 10M edges", "tens 10000000", 0, 9),
    "why-text": _on_chain(
        "The same, between ids like `crm-customer-N`",
        "named_tens 10000000",
        "crm-customer-0",
        "crm-customer-9",
        3,
    ),
    "why-x10": _on_chain("Two such integers among 100M edges", "tens 100000000", 0, 9, 1),
    "why-path": _on_chain(
        "The ends of a path of 2²⁰ vertices", f"path_from_0 {2**20 - 1}", 0, 2**20 - 1
    ),
    "why-path-x10": _on_chain(
        "The ends of a path ten times as long", f"path_from_0 {10 * 2**20}", 0, 10 * 2**20, 1
    ),
    "bridges": _on_bridges("10M edges inside groups of ten", "tens 10000000", _WITH_IGRAPH, 3),
    "bridges-x10": _on_bridges("100M such edges", "tens 100000000", (_BRIDGES,), 1),
    "bridges-giant": _on_bridges(
        "10M edges in one component of 2M vertices", "giant 10000000", _WITH_IGRAPH, 3
    ),
    "bridges-giant-x10": _on_bridges(
        "100M edges in one of 20M vertices", "giant 100000000", (_BRIDGES,), 1
    ),
    "score": _on_truth("10M ids at five thresholds", 10**7, ("scikit-learn", "score"), 1),
    "score-x10": _on_truth("100M ids at five thresholds", 10**8, ("score",), 1),
    "days": _on_days("Two days' labels of 10⁷ vertices; a hundredth have changed", 10**7, 3),
    "days-x10": _on_days("The same for 10⁸ vertices", 10**8, 1),
}
