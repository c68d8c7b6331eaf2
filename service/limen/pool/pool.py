"""Sharing the cores and the memory of a machine among the processes of many studies."""

import threading
import time
from typing import Any

from limen.pool.limits import Limits
from limen.pool.process import OverLimitError, Process, Starter
from limen.results.queues import Queue
from limen_workers import capacity

MOST_PROCESSES = 32
_TICK_SECONDS, _IDLE_TICK_SECONDS = 0.05, 30.0
# A study's past use of the cores counts for half after this long.
_HALF_LIFE_SECONDS = 30.0
_FORGOTTEN_SECONDS = 0.01
# An idle process may lose its place after the first, and ends after the second.
_LEAST_IDLE_SECONDS, _MOST_IDLE_SECONDS = 1.0, 600.0
# Of the machine's memory: all together may hold the first, and none starts above the second.
_MEMORY_SHARE, _STARTING_SHARE = 0.5, 0.4


class Pool:
    """Lets as many processes work as there are cores: those whose studies have had least of late.

    The others are stopped meanwhile, so a short call overtakes long ones without their losing work.

    Args:
        module: Its function `serve` makes the object whose methods a process calls.
        arguments: For that function, which gets the study's id after them.
        limits: Of each process.
        cores: By default, those that this process may use.
    """

    def __init__(
        self, module: str, arguments: tuple[Any, ...], limits: Limits, cores: int | None = None
    ) -> None:
        self._starter, self._arguments, self._limits = Starter(module), arguments, limits
        self._cores = cores or capacity.usable_cores()
        self._machine_memory = capacity.memory().total
        self._processes: list[Process] = []
        self._usage: dict[str, float] = {}
        self._lock, self._changed = threading.Lock(), threading.Event()
        self._closed = False
        threading.Thread(target=self._schedule, name="pool", daemon=True).start()

    def prepare(self) -> None:
        self._starter.prepare()

    def add(self, study: str, weight: float = 1.0) -> Process:
        """A new process for that study."""
        process = Process(study, weight, self._changed.set)
        with self._lock:
            self._processes.append(process)
        if self._closed:
            process.end()
        return process

    def processes(self, study: str | None = None) -> list[Process]:
        """Those of one study, or all, oldest first."""
        with self._lock:
            self._processes = [each for each in self._processes if not each.has_ended]
            return [each for each in self._processes if study in (None, each.study)]

    @property
    def queue(self) -> Queue:
        busy = [each for each in self.processes() if each.is_busy]
        running = sum(each.is_started and not each.is_stopped for each in busy)
        return Queue(waiting=len(busy) - running, running=running)

    def close(self) -> None:
        self._closed = True
        for process in self.processes():
            process.end()
        self._starter.close()
        self._changed.set()

    def _schedule(self) -> None:
        clock = time.monotonic()
        while not self._closed:
            self._changed.clear()
            before, clock = clock, time.monotonic()
            self._account(clock - before)
            self._enforce_limits()
            self._make_places(clock)
            self._share_cores()
            is_busy = any(each.is_busy for each in self.processes())
            self._changed.wait(_TICK_SECONDS if is_busy else _IDLE_TICK_SECONDS)

    def _account(self, elapsed: float) -> None:
        kept = 0.5 ** (elapsed / _HALF_LIFE_SECONDS)
        usage = {s: x * kept for s, x in self._usage.items() if x > _FORGOTTEN_SECONDS}
        for process in self.processes():
            usage[process.study] = usage.get(process.study, 0.0) + process.measure()
            if process.is_busy and (process.is_stopped or not process.is_started):
                process.held_back += min(elapsed, time.monotonic() - process.changed_at)
        self._usage = usage

    def _enforce_limits(self) -> None:
        memory, seconds = self._limits.memory, self._limits.seconds
        for process in self.processes():
            if memory and process.memory > memory:
                need = f"more than the {memory / 1e9:.3g} GB of memory that --process-memory allows"
                process.end(OverLimitError(need))
            elif seconds and process.call_seconds > seconds:
                need = f"more than the {seconds:g} s for one step that --process-seconds allows"
                process.end(OverLimitError(need))
        # The largest starts again when there is room. One that is alone has only its own limit.
        while len(holding := [each for each in self.processes() if each.memory]) > 1:
            if self._memory_share() <= _MEMORY_SHARE:
                break
            max(holding, key=lambda each: (not each.is_busy, each.memory)).end()

    def _make_places(self, now: float) -> None:
        """Start the processes that wait, in the places of idle ones if need be."""
        waiting = [each for each in self.processes() if each.is_busy and not each.is_started]
        idle = [each for each in self.processes() if each.is_started and not each.is_busy]
        idle.sort(key=lambda each: each.changed_at)
        while idle and now - idle[0].changed_at > _MOST_IDLE_SECONDS:
            idle.pop(0).end()
        for process in sorted(waiting, key=self._rank):
            while self._is_full() and idle and now - idle[0].changed_at > _LEAST_IDLE_SECONDS:
                idle.pop(0).end()
            if self._is_full():
                return
            process.start(self._starter, (*self._arguments, process.study))

    def _share_cores(self) -> None:
        started = [each for each in self.processes() if each.is_started]
        behind = sorted((each for each in started if each.is_busy), key=self._rank)[self._cores :]
        for process in started:
            process.set_stopped(process in behind)

    def _rank(self, process: Process) -> tuple[float, float, float]:
        share = self._usage.get(process.study, 0.0) / process.weight
        return share, -process.weight, process.call_seconds

    def _is_full(self) -> bool:
        started = sum(each.is_started for each in self.processes())
        return started >= MOST_PROCESSES or self._memory_share() > _STARTING_SHARE

    def _memory_share(self) -> float:
        return sum(each.own_memory for each in self.processes()) / self._machine_memory
