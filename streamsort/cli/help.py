"""The help: the commands in groups, and each one's options in panels, with an example."""

import inspect
from collections.abc import Iterator
from typing import Any

GROUPS = {
    "Clustering": ("cc", "track"),
    "Records": ("link", "join", "dedupe"),
    "Inspecting": ("peek", "stats", "why", "score", "verify"),
    "Research": ("generate", "experiment", "search", "trace"),
}
# Options that a command takes, but that its users would only have to read past.
_OF_ALGORITHMS = {"algorithm", "max_steps", "exclusive_write", "master", "task_memory"}
UNLISTED = {"link": _OF_ALGORITHMS} | dict.fromkeys(("join", "dedupe"), _OF_ALGORITHMS | {"sizes"})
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


def write_overview(group: Any, context: Any, formatter: Any) -> None:
    formatter.write_text(inspect.cleandoc(group.help))
    formatter.write_paragraph()
    formatter.write("Usage: streamsort COMMAND [OPTIONS] ...\n")
    width = max(map(len, group.commands))
    for title, names in GROUPS.items():
        with formatter.section(title):
            formatter.write_dl([(n.ljust(width), group.commands[n].short_help) for n in names])
    with formatter.section("Options"):
        formatter.write_dl(list(_options(group, context, PANELS[0])))
    with formatter.section("Examples"):
        for name in ("cc", "dedupe"):
            formatter.write(f"  streamsort {EXAMPLES[name]}\n")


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
        is_listed = option.name not in UNLISTED.get(command.name, ())
        if option.param_type_name == "option" and own == panel and is_listed:
            flags = " / ".join([", ".join(sorted(option.opts, key=len)), *option.secondary_opts])
            value = "" if option.is_flag else f" {option.metavar}"
            yield flags + value, f"{option.help} Required." if option.required else option.help
