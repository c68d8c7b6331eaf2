"""Work that a request waits for, such as a question, done in the processes of a pool.

A thread would share the interpreter's lock with the polls, and could not be ended.
"""

import asyncio
import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

from limen.pool.limits import PRIORITY_WEIGHTS, Limits
from limen.pool.pool import Pool
from limen.pool.process import OverLimitError, Process, ProcessEndedError
from limen.results.errors import PlanningError
from limen.results.queues import Queue
from limen.store import queries
from limen.store.database import Database
from limen.store.errors import ConflictError, UnknownStudyError

# Of one study, and of all.
MOST_WAITING, _MOST_WAITING_IN_ALL = 24, 500
_MOST_PROCESSES = 3
# A process that has the study's planner loaded is worth a short wait.
_AFFINITY_SECONDS = 0.15
_POLL_SECONDS = 0.01
_MOST_TRIES = 3


class AnalystUnavailableError(Exception):
    """The same question may be answered later."""


class Analyst:
    """Each process does one thing at a time, so that cancelling a call ends only its own work."""

    def __init__(self, database: Database, limits: Limits) -> None:
        self._database = database
        self._pool = Pool("limen.coordinator.analyst.service", (database.url,), limits)
        self._asked: Counter[str] = Counter()
        self._lock = threading.Lock()

    async def ask(self, study_id: str, question: str, **arguments: Any) -> Any:
        """The answer, as JSON data, that `Answerer.reply` gives."""
        return await self.call(study_id, "answer", question, arguments)

    async def call(self, study_id: str, method: str, *arguments: Any) -> Any:
        """What that method of `StudyService` gives for a stored study."""
        priority = await asyncio.to_thread(queries.priority, self._database, study_id)
        return await self.work(study_id, method, *arguments, priority=priority)

    async def work(self, key: str, method: str, *arguments: Any, priority: str = "normal") -> Any:
        """Likewise for a `key` that need be no study's id. Each key has a share of the cores."""
        with self._place_in_line(key):
            for _ in range(_MOST_TRIES):
                process, answer = await self._begin(key, priority, method, arguments)
                try:
                    return await asyncio.wrap_future(answer)
                except asyncio.CancelledError:
                    if not answer.done():
                        process.end()
                    raise
                except ProcessEndedError:
                    # The work changes nothing, so another process can do it again.
                    continue
                except OverLimitError as error:
                    raise ConflictError(f"this needs {error}") from None
                except PlanningError as error:
                    raise ConflictError(str(error)) from None
        raise AnalystUnavailableError("the process that answers questions has died")

    def forget(self, study_id: str) -> None:
        """End all work for a study that has been deleted."""
        for process in self._pool.processes(study_id):
            process.end(UnknownStudyError(study_id))

    @property
    def queue(self) -> Queue:
        running = self._pool.queue.running
        with self._lock:
            return Queue(waiting=max(self._asked.total() - running, 0), running=running)

    def close(self) -> None:
        self._pool.close()

    async def _begin(
        self, key: str, priority: str, method: str, arguments: tuple[Any, ...]
    ) -> tuple[Process, Future[Any]]:
        while True:
            with self._lock:
                if process := self._free_process(key):
                    process.weight = PRIORITY_WEIGHTS[priority]
                    return process, process.call(method, *arguments)
            await asyncio.sleep(_POLL_SECONDS)

    def _free_process(self, key: str) -> Process | None:
        own, now = self._pool.processes(key), time.monotonic()
        if idle := [each for each in own if not each.is_busy]:
            return idle[0]
        all_slow = all(now - each.changed_at > _AFFINITY_SECONDS for each in own)
        return self._pool.add(key) if all_slow and len(own) < _MOST_PROCESSES else None

    @contextmanager
    def _place_in_line(self, key: str) -> Iterator[None]:
        with self._lock:
            if self._asked[key] >= MOST_WAITING or self._asked.total() >= _MOST_WAITING_IN_ALL:
                raise AnalystUnavailableError("too many questions are waiting for an answer")
            self._asked += {key: 1}
        try:
            yield
        finally:
            with self._lock:
                self._asked -= {key: 1}
