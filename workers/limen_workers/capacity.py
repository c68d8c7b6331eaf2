"""The cores and memory that this process may use: the machine's, less what confines it."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

CGROUPS = Path("/sys/fs/cgroup")
OWN_CGROUPS = Path("/proc/self/cgroup")

# For each version of cgroups: the limit, the use, and the use that is only a cache of files.
_MEMORY_FILES = (
    ("memory.max", "memory.current", ("inactive_file", "active_file")),
    (
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_inactive_file", "total_active_file"),
    ),
)


class Memory(NamedTuple):
    total: int
    available: int


def allowed_cores() -> list[int]:
    if hasattr(os, "sched_getaffinity"):
        return sorted(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


def usable_cores() -> int:
    """How many cores are allowed, or fewer if a cgroup gives less time than they have."""
    return max(1, math.floor(min([len(allowed_cores()), *_quotas()])))


def memory() -> Memory:
    machine = psutil.virtual_memory()
    total, available = machine.total, machine.available
    for folder in _cgroups("memory"):
        for limit_file, use_file, cached in _MEMORY_FILES:
            with suppress(OSError, ValueError):
                if (limit := int((folder / limit_file).read_text())) < machine.total:
                    stats = map(str.split, (folder / "memory.stat").read_text().splitlines())
                    cache = sum(int(size) for name, size in stats if name in cached)
                    used = int((folder / use_file).read_text()) - cache
                    total, available = min(total, limit), min(available, limit - used)
    total = min(total, _memory_of_job() or total)
    return Memory(total, min(available, total))


def memory_limit() -> int | None:
    """The bytes that this process may use, if that is less than the machine has."""
    total = memory().total
    return total if total < psutil.virtual_memory().total else None


def _memory_of_job() -> int:
    """What Slurm has given the job on this node, or zero. Not every site sets a cgroup to it."""
    per_node, per_cpu, cpus = (
        int(text) if (text := os.environ.get(f"SLURM_{name}", "")).isdigit() else 0
        for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE")
    )
    return (per_node or per_cpu * cpus) << 20


def _quotas() -> Iterator[float]:
    for folder in _cgroups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
                if quota > 0:
                    yield quota / period


def _cgroups(controller: str) -> Iterator[Path]:
    """This process's own, and all above it: the limit of any of them binds."""
    with suppress(OSError):
        for line in OWN_CGROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(path.lstrip("/"))
                yield from (CGROUPS / controllers / part for part in (own, *own.parents))
