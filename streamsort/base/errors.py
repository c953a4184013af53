"""Everything that a user can cause. Each message names what is wrong, where, and the cure."""

from streamsort.base.keywords import with_keywords
from streamsort.base.units import format_bytes


class StreamsortError(Exception):
    """The run failed."""

    @property
    def message(self) -> str:
        """As the command line shows it, where options are flags."""
        return super().__str__()

    def __str__(self) -> str:
        return with_keywords(self.message)


class InputError(StreamsortError):
    """Bad options or bad input."""


class BudgetExceeded(StreamsortError):
    """The run needed more of something than the meter allows."""

    def __init__(self, budget: str, used: int, allowed: int, cure: str = "") -> None:
        super().__init__(budget, used, allowed, cure)
        self.budget, self.used, self.allowed, self.cure = budget, used, allowed, cure

    @property
    def message(self) -> str:
        show = format_bytes if self.budget == "memory" else "{:,}".format
        used, allowed = show(self.used), show(self.allowed)
        needed = f"{'over' if used == allowed else 'at least'} {used}"
        return (
            f"the budget for {self.budget} is exceeded by {show(self.used - self.allowed)}: "
            f"{needed} needed, {allowed} allowed. {self.cure}"
        ).strip()


def too_many_steps(used: int, allowed: int) -> BudgetExceeded:
    return BudgetExceeded(
        "steps",
        used,
        allowed,
        f"To go on, run the command again with a larger --max-steps, such as {2 * used}. "
        "--algorithm fast gives the same labels, and has no steps.",
    )


class StreamDamaged(StreamsortError):
    """A file in the work folder no longer holds what was written to it."""
