"""A run's share of its node: its threads, and its memory."""

import math
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress

import psutil

from limen_workers import capacity, ranks, system
from limen_workers.messages import Job
from limen_workers.spool import Record

# A node with less than this share of its memory left is about to swap, or to kill at random.
_SHORT_OF_MEMORY = 0.03


def run_environment(
    record: Record, inherited: Mapping[str, str], *, scheduled: bool
) -> dict[str, str]:
    """Tell the run how many cores it has, so that its ranks and threads add up to them."""
    job = record.job
    cores = max(1, math.floor(job.cpus))
    defaults = ranks.launch_defaults(inherited, scheduled=scheduled)
    defaults["OMP_NUM_THREADS"] = str(cores)
    environment = defaults | dict(inherited) | {"LIMEN_CPUS": str(cores)}
    if launch := ranks.launch_of(job, record.home / job.files):
        if launch.program == "srun" and "SLURMD_NODENAME" in inherited and not scheduled:
            environment = ranks.own_step(environment, launch.ranks or cores, record.path / "hosts")
        threads = max(1, cores // (launch.ranks or cores))
        given = environment["OMP_NUM_THREADS"]
        environment["OMP_NUM_THREADS"] = str(min(threads, int(given)) if given.isdigit() else given)
    return environment


class MemoryWatch:
    """Says when a run has taken too much: more than its limit, or its node's last."""

    def __init__(self, job: Job) -> None:
        self._limit = job.memory
        self._share = min(job.cpus / (os.cpu_count() or 1), 0.5)
        # The run's first process is a copy of this one, which is not the simulator's doing.
        self._own = psutil.Process().memory_info().rss

    def complaint(self, tree: system.ProcessTree) -> str | None:
        if self._limit and self._exceeds(tree, self._limit):
            return f"the run took more than its execution.memory of {self._limit / 1e6:,.0f} MB"
        total, available = capacity.memory()
        short = available < _SHORT_OF_MEMORY * total
        if short and not self._limit and self._exceeds(tree, self._share * total):
            return "the node ran out of memory: set execution.memory, so that fewer runs share it"
        return None

    def _exceeds(self, tree: system.ProcessTree, size: float) -> bool:
        # The second count shares out the pages that ranks have in common, and is much slower.
        members = tree.members()
        return _total(members, False) - self._own > size and _total(members, True) > size


def _total(members: Iterable[psutil.Process], proportional: bool) -> int:
    total = 0
    for process in members:
        with suppress(psutil.Error):
            info = process.memory_full_info() if proportional else process.memory_info()
            total += getattr(info, "pss", info.rss)
    return total
