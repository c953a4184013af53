"""How much memory the machine has and the process holds, and tuning the allocators."""

import ctypes
import os
import resource
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import psutil
import pyarrow as pa

from streamsort.base.errors import InputError
from streamsort.base.numeric import whole_number
from streamsort.base.units import format_bytes, parse_bytes
from streamsort.options import MOST_THREADS

LEAST_BUDGET = 300_000_000
RUNTIME_BYTES = 125_000_000  # Python, with numpy, pyarrow and DuckDB loaded
BUFFER_BYTES = 100_000_000  # the batches of a reader, a writer and two workers, and their queues
SMALL_BUDGET = 500_000_000
LARGE_BUDGET = 2_000_000_000
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_PR_SET_THP_DISABLE = 41
_LIMIT_FILES = ("memory.max", "memory.high", "memory.limit_in_bytes")  # past high, it is throttled
_ARROWS_OWN_POOL = pa.default_memory_pool()  # its readers use this, whichever pool is set


def default_budget(available: int) -> int:
    return max(available // 2, min(512_000_000, int(0.9 * available)), LEAST_BUDGET)


def parse_budget(memory: int | str) -> int:
    budget = parse_bytes(str(memory))
    if budget is None:
        raise InputError(f"--memory {memory!r} is not a size. Write it like 512MB, 2GB or 1.5GiB.")
    if budget < LEAST_BUDGET:
        raise InputError(
            f"--memory {memory} is {format_bytes(budget)}, too little to run in. "
            f"The least budget that works is {LEAST_BUDGET // 10**6}MB."
        )
    return budget


def available_memory() -> int:
    """What the machine has free, or what the process's container has left, if that is less."""
    return min([psutil.virtual_memory().available, *container_headroom()])


def container_headroom(root: Path = Path("/")) -> Iterator[int]:
    """What is left under each limit of each cgroup (v1 or v2) that this process is in."""
    for line in _read(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            mount = root / "sys/fs/cgroup" / ("memory" if controllers else "")
            for level in (Path(group.lstrip("/")), *Path(group.lstrip("/")).parents):
                yield from _headroom(mount / level)


def _headroom(group: Path) -> Iterator[int]:
    words = _read(group / "memory.stat").split()
    counters = dict(zip(words[::2], words[1::2], strict=False))
    # The kernel counts shared memory and tmpfs as cache, but cannot drop them.
    unreclaimable = ("total_rss", "total_shmem") if "total_rss" in counters else ("anon", "shmem")
    used = sum(int(counters.get(name, 0)) for name in unreclaimable)
    limits = [_read(group / name).strip() for name in _LIMIT_FILES]
    # In v1, this is all that a container sees of its parents' limits.
    limits.append(counters.get("hierarchical_memory_limit", ""))
    return (int(limit) - used for limit in limits if limit.isdigit())


def tune_allocators(budget: int, workers: int) -> None:
    """The quicker settings keep freed memory for each thread, so more workers need more budget."""
    configure = getattr(ctypes.CDLL(None), "mallopt", lambda setting, value: None)
    is_large = budget >= LARGE_BUDGET * max(1, workers / 8)
    if not is_large:  # glibc keeps tens of megabytes in each arena
        configure(_M_ARENA_MAX, 1)
    # Memory that is given back after each batch has to be faulted in again for the next. But what
    # stays at the top of a second arena, which an import may have made, is beyond `malloc_trim`.
    configure(_M_TRIM_THRESHOLD, (200 if is_large else 12) << 20)
    configure(_M_MMAP_THRESHOLD, 32 << 20)
    if budget < SMALL_BUDGET * max(1, workers / 2):
        pa.set_memory_pool(pa.system_memory_pool())  # Arrow's own keeps more of what is freed
        if sys.platform == "linux":  # a huge page counts whole, however little of it is used
            ctypes.CDLL(None).prctl(_PR_SET_THP_DISABLE, *map(ctypes.c_ulong, (1, 0, 0, 0)))


def release_freed_memory() -> None:
    """Return freed memory that the allocators keep, which can come to a hundred megabytes."""
    _ARROWS_OWN_POOL.release_unused()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):  # only glibc has it
        trim(0)


def resident_memory() -> int:
    return _process(os.getpid()).memory_info().rss


_process = cache(psutil.Process)  # to make one takes longer than to ask it


def high_water_mark() -> int:
    """The most that this process has ever held, as the kernel counts it."""
    # On Linux, getrusage would also count the process that started this one.
    for line in _read(Path("/proc/self/status")).splitlines():
        if line.startswith("VmHWM:"):
            return int(line.split()[1]) * 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def usable_threads(threads: int | None) -> int:
    if threads is None:
        return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return whole_number("--threads", threads, most=MOST_THREADS)


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
