"""The commands' help, for the manual."""

import re
from collections.abc import Iterator

from streamsort.cli.app import COMMANDS, command


def reference() -> str:
    described: set[str] = set()
    sections = []
    for name in COMMANDS:
        cli = command(name)
        context = cli.context_class(
            cli, info_name=f"streamsort {name}", terminal_width=100, **cli.context_settings
        )
        shared: list[str] = []
        parts = "\n\n".join(_without_repeats(cli.get_help(context), described, shared))
        also = f"\nAs above: {', '.join(f'`{flag}`' for flag in shared)}.\n" * bool(shared)
        sections.append(f"## streamsort {name}\n\n```text\n{parts}\n```\n{also}")
    return "\n".join(sections)


def _without_repeats(text: str, described: set[str], shared: list[str]) -> Iterator[str]:
    """The paragraphs, less each option that is `described` already. Those go to `shared`."""
    for paragraph in text.split("\n\n"):
        title, *options = re.split(r"\n(?=  -)", paragraph)
        kept = []
        for option in options:
            words = " ".join(option.split())
            if words in described:
                shared.append(re.findall(r"--[\w-]+", option)[0])
            else:
                kept.append(option)
            described.add(words)
        if kept or not options:
            yield "\n".join([title, *kept])
