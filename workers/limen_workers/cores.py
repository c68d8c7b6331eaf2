"""Giving a run cores of its own, and letting it off them when strangers work there too."""

import os
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import BinaryIO

import psutil

from limen_workers import capacity, system
from limen_workers.messages import NodeFaultError
from limen_workers.scratch import private_folder

# The first look comes soon, and later ones ever more seldom.
_FIRST_SECONDS, _MOST_SECONDS = 0.35, 8.0
# Of one core. A run that shares its core with one stranger loses half.
_STRANGERS_SHARE = 0.3


class Cores:
    """Locks among the temporary files share out a machine's cores.

    Other users and other containers cannot see those locks. So the search starts at the core that
    the system chose, and a run that finds others at work on its cores may use any from then on.
    """

    def __init__(self) -> None:
        self.locks: list[BinaryIO] = []
        self._allowed = capacity.allowed_cores()
        self._own: set[int] = set()
        self._interval, self._looked_at, self._strangers = _FIRST_SECONDS, 0.0, 0.0

    def take(self, cpus: float) -> None:
        """Confine this process to cores that no other run has, until `locks` are closed.

        With more slots than cores, or under a quota of time, the system places the run instead.
        """
        allowed, locks = self._allowed, {}
        is_wanted = cpus >= 1 and os.environ.get("LIMEN_PIN_CORES") != "0"
        has_quota = capacity.usable_cores() < len(allowed)
        if not is_wanted or has_quota or not hasattr(os, "sched_setaffinity"):
            return
        with suppress(OSError, NodeFaultError, psutil.Error):
            folder, here = private_folder("limen-cores"), psutil.Process().cpu_num()
            for core in sorted(allowed, key=lambda core: core < here):
                if lock := system.try_lock(folder / str(core)):
                    locks[core] = lock
                if len(locks) >= cpus:
                    os.sched_setaffinity(0, locks)
                    self.locks, self._own = list(locks.values()), set(locks)
                    self._looked_at, self._strangers = time.monotonic(), self._strangers_time([])
                    return
        for lock in locks.values():
            lock.close()

    def watch(self, tree: system.ProcessTree) -> None:
        """Call it often while the run goes."""
        seconds = time.monotonic() - self._looked_at
        if not self._own or seconds < self._interval:
            return
        members = tree.members()
        before, self._strangers = self._strangers, self._strangers_time(members)
        self._looked_at += seconds
        self._interval = min(2 * self._interval, _MOST_SECONDS)
        if self._strangers - before > _STRANGERS_SHARE * seconds:
            self._let_off([psutil.Process(), *members])

    def _strangers_time(self, members: Iterable[psutil.Process]) -> float:
        """The seconds for which these cores have worked, less the run's own."""
        cores = [t for core, t in enumerate(psutil.cpu_times(percpu=True)) if core in self._own]
        seconds = sum(t.user + t.nice + t.system for t in cores)
        for process in (psutil.Process(), *members):
            with suppress(psutil.Error):
                t = process.cpu_times()
                seconds -= t.user + t.system + t.children_user + t.children_system
        return seconds

    def _let_off(self, members: Iterable[psutil.Process]) -> None:
        own, self._own = self._own, set()
        for process in members:
            with suppress(psutil.Error, OSError):
                for thread in process.threads():
                    if os.sched_getaffinity(thread.id) == own:
                        os.sched_setaffinity(thread.id, self._allowed)
