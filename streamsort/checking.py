"""The names under which these were first released."""

from streamsort.commands.verify import Verdict, verify

__all__ = ["Verdict", "verify"]
