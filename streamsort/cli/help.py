"""A command's help: its options in panels, and an example."""

from collections.abc import Iterator
from typing import Any

# In the order in which they are shown. An option that names no panel is in the first.
PANELS = (
    "Options",
    "The kept row",
    "Records",
    "Similar texts",
    "Columns and ids",
    "Weights and hubs",
    "Rules",
    "Output",
    "Algorithm",
    "Resources",
    "Reading text",
)
EXAMPLES = {
    "cc": "cc data/matches.csv --weight score --threshold 0.9 -o clusters.parquet",
    "link": "link data/people.csv --id id --key email --key surname+born -o labels.parquet",
    "join": "join data/people.csv labels.parquet -o labelled.csv",
    "dedupe": "dedupe data/people.csv --key email --greatest updated --fill -o unique.csv",
    "stats": "stats data/matches.csv clusters.parquet -o stats.csv",
    "why": "why data/matches.csv clusters.parquet --from crm-001 --to mail-502",
    "score": "score clusters.parquet --truth data/records.csv --truth-column person",
    "track": "track clusters.parquet --state entities.parquet",
    "peek": "peek data/matches.csv --weight score --threshold 0.9",
    "verify": "verify data/matches.csv clusters.parquet",
    "generate": "generate rmat --scale 12 -o rmat.parquet",
    "experiment": "experiment --families path,random --sizes 4,8",
    "search": "search --vertices 5",
    "trace": "trace 1-3-4-2",
}


def write_help(
    command: Any, arguments: list[tuple[str, str]], context: Any, formatter: Any
) -> None:
    command.format_usage(context, formatter)
    command.format_help_text(context, formatter)
    panels = {"Arguments": arguments}
    panels |= {title: list(_options(command, context, title)) for title in PANELS}
    for title, rows in panels.items():
        if rows:
            with formatter.section(title):
                formatter.write_dl(rows)
    with formatter.section("Example"):
        formatter.write(f"  streamsort {EXAMPLES[command.name]}\n")


def _options(command: Any, context: Any, panel: str) -> Iterator[tuple[str, str]]:
    for option in command.get_params(context):
        own = getattr(option, "rich_help_panel", None) or PANELS[0]
        if option.param_type_name == "option" and own == panel:
            flags = " / ".join([", ".join(sorted(option.opts, key=len)), *option.secondary_opts])
            value = "" if option.is_flag else f" {option.metavar}"
            yield flags + value, f"{option.help} Required." if option.required else option.help
