"""A report, as a few lines for a person."""

from collections.abc import Callable
from typing import Any

from streamsort.base.printing import printable
from streamsort.base.report import Report
from streamsort.base.units import format_bytes
from streamsort.cli import cluster_tables

LONG_RUN_SECONDS = 30
PAPERS_ALGORITHMS = ("streamsort", "pram", "mapreduce")
BAR_WIDTH = 24
MOST_INPUTS = 3
LONGEST_VALUE = 60
_NO_KEY = [
    "Ids repeat between spaces, so component alone is no key: group by component_space too.",
    "The single key is entity, which comes with labels that track has numbered.",
]


def summary(report: Report, advice: str | None = None, verbose: bool = False) -> str:
    """The answer comes first."""
    if report.records_unlabelled is not None:
        sections = [_rewritten(report), *map(_groups, report.keys), _texts(report)]
        sections += [cluster_tables.rules(report), [advice] if advice else []]
        if report.algorithm == "join" and report.id_spaces:
            sections.append(_NO_KEY)
    elif report.largest_components is not None:
        sections = [cluster_tables.largest_components(report), cluster_tables.bridges(report)]
        sections.append(_counted(report, []))
    elif report.truth is not None:
        sections = [cluster_tables.scores(report), _judged(report, report.truth)]
    elif report.changes is not None:
        highest = ("last entity", f"{report.last_entity:,}")
        sections = [cluster_tables.changes(report), _counted(report, [highest])]
    else:
        levels = cluster_tables.thresholds(report)
        sections = [levels, _result(report)] if levels else [_result(report), _histogram(report)]
        sections += [*map(_groups, report.keys), _texts(report), cluster_tables.hubs(report)]
        sections += [cluster_tables.rules(report), [advice] if advice else []]
    if verbose or report.algorithm in PAPERS_ALGORITHMS:
        sections.append(meter(report))
    if report.algorithm == "streamsort" and report.seconds > LONG_RUN_SECONDS:
        sections.append(["--algorithm fast gives the same labels sooner, in the same memory."])
    return "\n\n".join("\n".join(map(printable, lines)) for lines in sections if lines)


def one_line(report: Report) -> str:
    """For a log, which is no place for tables."""
    if report.chain:
        return headline(report.chain)
    counts = {"vertices": report.vertices, "components": report.components}
    counts |= report.changes or {}
    if report.rules and report.rules["refused"]:
        counts["refused"] = sum(report.rules["refused"].values())
    if report.records_unlabelled is not None:
        counts = {"records": report.records or 0, "unlabelled": report.records_unlabelled}
    if report.algorithm == "dedupe":
        counts["dropped"] = counts["records"] - report.rows_written
    found = ", ".join(f"{name} {count:,}" for name, count in counts.items())
    return f"{found}; wrote {_output(report)} in {report.seconds:.1f} s"


def headline(found: dict[str, Any]) -> str:
    first, second = map(printable, found["ends"])
    homes = [
        f"the component {printable(name)}, of {size:,} {'id' if size == 1 else 'ids'}"
        for name, size in zip(found["components"], found["sizes"], strict=True)
    ]
    if not found["connected"]:
        return (
            f"{first} and {second} are apart. {first} is in {homes[0]}, and {second} in {homes[1]}."
        )
    count = found["links"]
    return f"{first} and {second} are joined by {count:,} link{'s' * (count != 1)} in {homes[0]}."


def _result(report: Report) -> list[str]:
    dropped = [
        f"{count:,} {why}"
        for count, why in (
            (report.edges_below_threshold, "by their weight"),
            (report.null_rows, "with a missing end"),
        )
        if count
    ]
    spaces = f" in the spaces {', '.join(report.id_spaces[:8])}" if report.id_spaces else ""
    found = [("components", f"{report.components:,}"), ("largest", f"{report.largest:,}")]
    way = f"{report.algorithm} ({report.method})" + (", resumed" if report.resumed else "")
    peak = report.peak_memory_bytes
    memory = f", in {format_bytes(peak)} at most" if peak else ""
    rows = [
        *([] if report.thresholds else found),
        ("vertices", f"{report.vertices:,} ({report.id_type} ids{spaces})"),
        ("edges", f"{report.edges:,}" + (f" (dropped: {', '.join(dropped)})" if dropped else "")),
        *_inputs(report),
        ("labels", _output(report)),
        ("time", f"{report.seconds:.1f} s by {way}{memory}"),
    ]
    return _aligned(rows)


def _rewritten(report: Report) -> list[str]:
    rows = [("components", f"{report.components:,}")]
    if report.algorithm == "dedupe":
        dropped = (report.records or 0) - report.rows_written
        rows = [("kept", f"{report.rows_written:,}"), ("dropped", f"{dropped:,}")]
    rows += _inputs(report)
    if report.records_unlabelled:
        rows.append(("unlabelled", f"{report.records_unlabelled:,}, each id a component by itself"))
    if report.splits:
        rows.append(
            ("splits", ", ".join(f"{name} {count:,}" for name, count in report.splits.items()))
        )
    return _aligned(rows + _written(report))


def _judged(report: Report, truth: dict[str, Any]) -> list[str]:
    clusters = f"{truth['clusters']:,} true clusters, by the column {truth['column']}"
    rows = [*_inputs(report), ("ids", f"{report.vertices:,} in {clusters}")]
    if truth["unlabelled"]:
        rows.append(("unlabelled", f"{truth['unlabelled']:,}, each id a component by itself"))
    if truth["unjudged"]:
        rows.append(
            ("left out", f"{truth['unjudged']:,} of the labels, for having no true cluster")
        )
    return _aligned(rows + _written(report))


def _counted(report: Report, more: list[tuple[str, str]]) -> list[str]:
    counts = [("vertices", f"{report.vertices:,}"), ("components", f"{report.components:,}")]
    return _aligned(counts + more + _written(report))


def _written(report: Report) -> list[tuple[str, str]]:
    memory = format_bytes(report.peak_memory_bytes or 0)
    time = ("time", f"{report.seconds:.1f} s, in {memory} at most")
    return [time] if report.output is None else [("output", _output(report)), time]


def _inputs(report: Report) -> list[tuple[str, str]]:
    found: dict[str, list[str]] = {}
    for read in report.inputs:
        columns = ", ".join(dict.fromkeys((read["source"], read["target"])))
        found.setdefault(columns, []).append(read["file"])
    name = "columns" if report.records is None and report.truth is None else "id"
    rows = [
        (name, f"{columns} of {files[0] if len(files) == 1 else f'{len(files)} files'}")
        for columns, files in list(found.items())[:MOST_INPUTS]
    ]
    return rows if report.records is None else [("records", f"{report.records:,}"), *rows]


def _output(report: Report) -> str:
    place = "standard output" if report.output == "-" else report.output
    return f"{place} ({report.rows_written:,} {'row' if report.rows_written == 1 else 'rows'})"


def _aligned(rows: list[tuple[str, str]]) -> list[str]:
    return [f"{name:<12}{value}" for name, value in rows]


def _groups(key: dict[str, Any]) -> list[str]:
    count, skipped = key["groups"], key["skipped"]
    title = f"key {key['key']}: {count:,} shared value{'' if count == 1 else 's'}"
    lines = [f"{title}, {skipped:,} of them over --max-group" if skipped else title]
    for place, group in enumerate(key["largest"]):
        value = repr(group["value"])
        shown = value if len(value) <= LONGEST_VALUE else value[:LONGEST_VALUE] + "…"
        note = "  (links nothing)" if place < skipped else ""
        lines.append(f"{group['size']:>14,} ids  {shown}{note}")
    return lines


def _texts(report: Report) -> list[str]:
    if (found := report.similar) is None:
        return []
    counts = {
        "without a word, and so linked to none": (report.records or 0) - found["documents"],
        "the same as an earlier text, or very nearly": found["copies"],
        "buckets were too large to compare all their pairs": found["large_buckets"],
    }
    links = f"{found['links']:,} {'link' if found['links'] == 1 else 'links'}"
    lines = [f"similar {found['column']}: {links} at a similarity of {found['similarity']:g}"]
    lines += [f"{count:>14,} {what}" for what, count in counts.items() if count]
    for own in (own for own in found["sample"] if own["unlike"]):
        lines.append(
            f"{own['size']:>14,} are chained in the component {own['component']}: "
            f"{own['unlike']} of {own['sampled']} sampled are unlike its first"
        )
    return lines


def _histogram(report: Report) -> list[str]:
    bins = report.size_histogram
    most = max((entry["components"] for entry in bins), default=0)
    lines = [f"{'size':<28}{'components':>14}"] if bins else []
    for entry in bins:
        low, high, count = entry["from"], entry["to"], entry["components"]
        sizes = f"{low:,}" if low == high else f"{low:,} to {high:,}"
        lines.append(f"{sizes:<28}{count:>14,}  {'#' * max(1, BAR_WIDTH * count // most)}")
    return lines


def meter(report: Report) -> list[str]:
    count: Callable[[int], str] = "{:,}".format
    budget = report.budget
    rows = [
        ("steps", report.steps, budget.get("steps"), count),
        ("rounds", report.rounds, None, count),
        ("records shuffled", report.records_shuffled, None, count),
        ("streaming passes", report.streaming_passes, budget.get("streaming_passes"), count),
        ("sorting passes", report.sorting_passes, budget.get("sorting_passes"), count),
        ("records sorted", report.records_sorted, None, count),
        ("longest stream", report.longest_stream, budget.get("stream_records"), count),
        ("state bits", report.state_bits, budget.get("state_bits"), count),
        ("peak memory", report.peak_memory_bytes, budget.get("memory_bytes"), format_bytes),
        ("peak disk", report.peak_disk_bytes, None, format_bytes),
    ]
    lines = [f"{'meter':<28}{'used':>14}{'allowed':>16}"]
    for name, used, allowed, show in rows:
        if used is not None:
            limit = "" if allowed is None else show(allowed)
            lines.append(f"{name:<28}{show(used):>14}{limit:>16}".rstrip())
    others = ", ".join(
        f"{phase} {passes['streaming_passes']} + {passes['sorting_passes']}"
        for phase, passes in report.other_passes.items()
    )
    return [*lines, f"other passes (streaming + sorting): {others}"] if others else lines
