"""A run's share of its node: cores of its own, its threads, and its memory."""

import math
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import psutil

from limen_workers import capacity, system
from limen_workers.messages import Job, NodeFaultError
from limen_workers.scratch import private_folder

# Left alone, each `mpirun` binds its ranks from core 0 on, and takes its slots from Slurm.
_MPI = {
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}
# The ranks stay on the run's node, where its supervisor can see them.
_MPI_ON_NODE = {
    f"{mpi}_MCA_{part}": "^slurm" for mpi in ("OMPI", "PRTE") for part in ("ras", "plm")
}
_MPI_LAUNCH = re.compile(r"^[^#\n]*?\bmpi(?:run|exec)\b(?:.*?\s--?np?[ =]+(\d+)\b)?", re.MULTILINE)
_LONGEST_SCRIPT_BYTES = 1 << 16
# A node with less than this share of its memory left is about to swap, or to kill at random.
_SHORT_OF_MEMORY = 0.03


def take_cores(cpus: float) -> list[BinaryIO]:
    """Confine this process to cores that no other run has. They are its own until it ends.

    With more slots than cores, or under a quota of time, the system places the run instead.
    """
    allowed, locks = capacity.allowed_cores(), {}
    if cpus < 1 or not hasattr(os, "sched_setaffinity") or capacity.usable_cores() < len(allowed):
        return []
    with suppress(OSError, NodeFaultError):
        folder = private_folder("limen-cores")
        for core in allowed:
            if lock := system.try_lock(folder / str(core)):
                locks[core] = lock
            if len(locks) >= cpus:
                os.sched_setaffinity(0, locks)
                return list(locks.values())
    for lock in locks.values():
        lock.close()
    return []


def run_environment(job: Job, files: Path, inherited: Mapping[str, str]) -> dict[str, str]:
    """Tell the run how many cores it has, so that its ranks and threads add up to them."""
    cores = max(1, math.floor(job.cpus))
    defaults = _MPI | _MPI_ON_NODE | {"OMP_NUM_THREADS": str(cores)}
    environment = defaults | dict(inherited) | {"LIMEN_CPUS": str(cores)}
    if launch := _MPI_LAUNCH.search(_script(job.spec.get("command", []), files)):
        threads = max(1, cores // max(1, int(launch[1] or cores)))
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


def _script(command: list[str], files: Path) -> str:
    """The command, and the start of each of the simulator's files that it names."""
    texts = [" ".join(command)]
    for word in command:
        with suppress(OSError, ValueError):
            if not Path(word).is_absolute() and (files / word).is_file():
                with (files / word).open("rb") as file:
                    texts.append(file.read(_LONGEST_SCRIPT_BYTES).decode(errors="replace"))
    return "\n".join(texts)
