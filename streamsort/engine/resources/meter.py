"""Counts what a run uses, and stops it when that is more than it may use."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, fields

from streamsort.base.errors import BudgetExceeded, too_many_steps
from streamsort.base.numeric import whole_number
from streamsort.engine.resources import memory
from streamsort.engine.resources.account import Account

STATE_WORDS = 8
ALGORITHM = "algorithm"  # the phase that the limits on passes and streams apply to
SAMPLE_SECONDS = 0.05
TIGHT = 0.85  # past this share of the memory budget, freed memory is returned to the system


@dataclass
class Limits:
    """The algorithm's budget. None is no limit."""

    steps: int | None = None
    streaming_passes: int | None = None
    sorting_passes: int | None = None
    stream_records: int | None = None

    def __post_init__(self) -> None:
        for name, most in vars(self).items():
            if most is not None:
                whole_number(name, most, least=0)


@dataclass
class Usage:
    """The totals of a run. `phases` maps a phase to its passes and its records sorted."""

    phases: dict[str, dict[str, int]] = field(default_factory=dict)
    steps: int = 0
    state_bits: int = 0
    longest_stream: int = 0
    records_written: int = 0
    table_bytes: int = 0
    peak_memory_bytes: int = 0
    peak_disk_bytes: int = 0
    peak_spill_bytes: int = 0
    sort_seconds: float = 0.0
    seconds: float = 0.0

    def of(self, phase: str) -> dict[str, int]:
        zero = {"streaming_passes": 0, "sorting_passes": 0, "records_sorted": 0}
        return self.phases.setdefault(phase, zero)


@dataclass(frozen=True)
class Reading:
    """What a program has used so far. Passes and streams within `Engine.phase` are left out."""

    streaming_passes: int
    sorting_passes: int
    records_sorted: int
    longest_stream: int
    state_bits: int
    peak_memory_bytes: int
    peak_disk_bytes: int
    seconds: float


class Meter:
    def __init__(self, account: Account, spill_bytes: Callable[[], int]) -> None:
        self.account = account
        self.limits = Limits()
        self.usage = Usage()
        self.phase = ALGORITHM
        self.stored_bytes = 0
        # Memory that a calling program holds already does not count against the budget.
        self.caller_bytes = max(0, memory.resident_memory() - memory.RUNTIME_BYTES)
        self._earlier_peak = memory.high_water_mark()
        self._spill_bytes = spill_bytes
        self._clock = time.perf_counter()
        self._peak_memory = 0  # of this process alone, where `usage` may count earlier attempts
        self._lock = threading.Lock()
        self._stopped = threading.Event()
        self._sampler = threading.Thread(target=self._keep_sampling, daemon=True)
        self._sampler.start()

    def count_step(self) -> None:
        if self.limits.steps is not None and self.usage.steps >= self.limits.steps:
            raise too_many_steps(self.usage.steps + 1, self.limits.steps)
        self.usage.steps += 1

    def count_streaming_pass(self, state_words: int = 0) -> None:
        self._enforce("state bits", 64 * state_words, 64 * STATE_WORDS)
        self._count_pass("streaming_passes", self.limits.streaming_passes)
        if self.phase == ALGORITHM:
            self.usage.state_bits = max(self.usage.state_bits, 64 * state_words)

    def count_sorting_pass(self, records: int) -> None:
        self._count_pass("sorting_passes", self.limits.sorting_passes)
        self.usage.of(self.phase)["records_sorted"] += records

    def count_written(self, records: int, stream_length: int) -> None:
        if self.phase == ALGORITHM:
            self._enforce("stream length", stream_length, self.limits.stream_records)
            self.usage.longest_stream = max(self.usage.longest_stream, stream_length)
            self.usage.records_written += records

    def set_aside(self, phase: str) -> None:
        """Count the algorithm's passes so far as this phase, so that it can run again afresh."""
        usage, self.limits = self.usage, Limits()
        usage.phases[phase] = usage.of(ALGORITHM)
        del usage.phases[ALGORITHM]
        usage.steps = usage.longest_stream = 0

    def count_table(self, size: int) -> None:
        """An algorithm keeps this many bytes beside its state block."""
        if self.phase == ALGORITHM:
            self.usage.table_bytes = max(self.usage.table_bytes, size)

    def count_disk(self, change: int) -> None:
        with self._lock:
            self.stored_bytes += change
            self.usage.peak_disk_bytes = max(self.usage.peak_disk_bytes, self.stored_bytes)

    def check_memory(self) -> None:
        self._enforce("memory", self._peak_memory, self.account.budget, "Raise --memory.")

    def is_tight(self, with_bytes: int = 0) -> bool:
        held = memory.resident_memory() - self.caller_bytes
        return held + with_bytes > TIGHT * self.account.budget

    def sample(self) -> None:
        """Bring the time and the peaks up to date."""
        peak = memory.high_water_mark()
        if peak <= self._earlier_peak:  # the mark is from before this run
            peak = memory.resident_memory()
        spill = self._spill_bytes()
        with self._lock:
            usage, now = self.usage, time.perf_counter()
            self._peak_memory = max(self._peak_memory, peak - self.caller_bytes)
            usage.peak_memory_bytes = max(usage.peak_memory_bytes, self._peak_memory)
            usage.peak_spill_bytes = max(usage.peak_spill_bytes, spill)
            usage.peak_disk_bytes = max(usage.peak_disk_bytes, self.stored_bytes + spill)
            usage.seconds += now - self._clock
            self._clock = now

    def reading(self) -> Reading:
        self.sample()
        figures = vars(self.usage) | self.usage.of(ALGORITHM)
        return Reading(**{figure.name: figures[figure.name] for figure in fields(Reading)})

    def close(self) -> None:
        self._stopped.set()
        self._sampler.join()

    def _keep_sampling(self) -> None:
        while not self._stopped.wait(SAMPLE_SECONDS):
            self.sample()
            if self.is_tight():
                memory.release_freed_memory()

    def _count_pass(self, kind: str, limit: int | None) -> None:
        counts = self.usage.of(self.phase)
        if self.phase == ALGORITHM:
            self._enforce(kind.replace("_", " "), counts[kind] + 1, limit)
        counts[kind] += 1

    @staticmethod
    def _enforce(budget: str, used: int, allowed: int | None, cure: str = "") -> None:
        if allowed is not None and used > allowed:
            raise BudgetExceeded(budget, used, allowed, cure)
