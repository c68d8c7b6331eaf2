"""One Slurm job for each run. The nodes share the data directory, and report through it."""

import asyncio
import logging
import time
from collections.abc import AsyncGenerator, Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from limen.executors import slurm_commands
from limen.executors.protocol import Attempt, Event, Order
from limen.executors.slurm_commands import SlurmJob
from limen.executors.spools import SpoolExecutor, in_thread
from limen.study import Execution
from limen_simulators.logs import file_tail, log_tail
from limen_workers.environment import seconds_from
from limen_workers.messages import (
    Node,
    NodeFaultError,
    OutageError,
    Outcome,
    Queued,
    Resources,
    RunKey,
    RunLostError,
)
from limen_workers.spool import Record, Spool

logger = logging.getLogger(__name__)

_MOST_JOBS = 100
# Results come through the disk. The scheduler is asked only to find the jobs that left none.
_LISTING_SECONDS = 30.0
# A record is read again after this share of its job's age, within these bounds in seconds.
_LAG, _LEAST_LAG, _MOST_LAG = 0.02, 0.1, 5.0
# A network disk may take so long to show a file that another host has written.
_DISK_LAG_SECONDS = 90
_JOB_FILE = "slurm-job"


class SlurmExecutor(SpoolExecutor):
    """Its one node stands for the queue, and has a slot for each job that may be in it."""

    owns_nodes = False

    def __init__(self, root: Path, most_jobs: int | None, options: Iterable[str]) -> None:
        super().__init__()
        self._spool, self._options = Spool(root), list(options)
        self._node = Node("slurm", "slurm", "slurm", {"CPU": float(most_jobs or _MOST_JOBS)})
        self._interval = seconds_from("LIMEN_SLURM_POLL_SECONDS", _LISTING_SECONDS)
        self._jobs: list[SlurmJob] | None = None
        self._listed_at = -float("inf")
        self._listing, self._submitting = asyncio.Lock(), asyncio.Lock()

    def nodes(self) -> list[Node]:
        return [self._node]

    def needs(self, execution: Execution) -> Resources:
        return {"CPU": 1.0}

    def submit(self, order: Order) -> Attempt:
        return Attempt(self._run(order, adopted=False))

    def adopt(self, order: Order) -> Attempt:
        return Attempt(self._run(order, adopted=True))

    async def tend(self, node: str | None, method: str, *arguments: Any) -> list[Any]:
        if method == "survey":
            found = await in_thread(self._spool.survey, *arguments)
            # A job that still waits in the queue is to be adopted as well.
            return [{k: at or ("slurm" if self._id_of(k) else None) for k, at in found.items()}]
        if method == "release":
            await self._end(arguments[0])
            for key, keep in arguments[0].items():
                await in_thread(lambda: self._spool.record(key).remove(keep_folder=keep))  # noqa: B023
        elif limit := arguments[1]:
            self._spool.cancel(arguments[0], limit)
        else:
            await self._end(arguments[0])
        return []

    async def _end(self, keys: Iterable[RunKey]) -> None:
        going = [r for r in map(self._spool.record, keys) if not r.outcome]
        if ids := [job for record in going if (job := self._id_of(record.key))]:
            try:
                await in_thread(slurm_commands.cancel, ids)
            except OutageError as error:
                logger.warning("%s; the jobs will end by themselves", error)
        # A supervisor that finds no record ends its run.
        for record in going:
            record.remove(keep_folder=True)

    async def _run(self, order: Order, *, adopted: bool) -> AsyncGenerator[Event]:
        record = self._spool.record(order.job.key)
        if not (job := self._id_of(record.key)):
            if adopted and not record.started:
                raise RunLostError("it is not a job of this data directory")
            queueing = asyncio.ensure_future(self._queue(order, record))
            try:
                job = await asyncio.shield(queueing)
            finally:
                # Whoever cancels the run next must find its job.
                await asyncio.wait([queueing])
        started = None
        if not record.started:
            yield Queued(job, datetime.now(UTC))
        since, completed_at = time.monotonic(), None
        while True:
            state = await self._state(job, since)
            outcome = record.outcome
            if not started and (started := record.started):
                yield replace(started, worker=job)
            if outcome and started:
                yield record.checked(outcome)
                return
            if state == "COMPLETED":
                completed_at = completed_at or time.monotonic()
            if state and not (completed_at and time.monotonic() - completed_at < _DISK_LAG_SECONDS):
                yield _without_outcome(record, job, state, started is not None)
                return
            record.touch()
            await asyncio.sleep(min(max(_LAG * (time.monotonic() - since), _LEAST_LAG), _MOST_LAG))

    async def _queue(self, order: Order, record: Record) -> str:
        """A record without a job's id may be one whose `sbatch` got through unheard."""
        name = "limen-" + "-".join(map(str, record.key))
        async with self._submitting:
            job = None
            if record.exists:
                # A listing that was taken since the record was last tried shows any such job.
                await self._list(time.monotonic() - (time.time() - (record.last_seen() or 0)))
                if self._jobs is None:
                    raise OutageError("squeue does not answer")
                found = (
                    j.id for j in self._jobs if j.name == name and (record.started or not j.ended)
                )
                job = next(found, "unknown" if record.started else None)
            if job is None:
                await in_thread(self._spool.provide, order.job, lambda: [order.fetch()])
                record.create(order.job)
                options = [
                    *slurm_commands.sizes(order.execution, order.job.timeout),
                    *self._options,
                ]
                try:
                    job = await in_thread(slurm_commands.submit, name, record.path, options)
                finally:
                    record.touch()
            with suppress(OSError):
                (record.path / _JOB_FILE).write_text(job)
            return job

    def _id_of(self, key: RunKey) -> str | None:
        with suppress(OSError):
            return (self._spool.record(key).path / _JOB_FILE).read_text() or None
        return None

    async def _state(self, job: str, since: float) -> str | None:
        """How the job has ended, if it has. A listing from before `since` may not know of it."""
        if not self._listing.locked():
            await self._list(time.monotonic() - self._interval)
        if self._jobs is None or self._listed_at < since:
            return None
        found = next((each for each in self._jobs if each.id == job), None)
        return "FORGOTTEN" if found is None else found.state if found.ended else None

    async def _list(self, since: float) -> None:
        """Ask once for all jobs, unless that has been done since then."""
        async with self._listing:
            if self._listed_at < since:
                asked_at = time.monotonic()
                try:
                    self._jobs = await in_thread(slurm_commands.list_jobs)
                except OutageError as error:
                    logger.warning("%s", error)
                    self._jobs = None
                self._listed_at = asked_at


def _without_outcome(record: Record, job: str, state: str, started: bool) -> Outcome:
    """What it means that the job has ended in this state, and its supervisor wrote nothing."""
    if state in ("PREEMPTED", "NODE_FAIL", "BOOT_FAIL"):
        raise OutageError(f"Slurm ended job {job} as {state}")
    if state in ("CANCELLED", "FORGOTTEN", "COMPLETED") or (started and state == "FAILED"):
        raise RunLostError(f"job {job} ended without a result ({state})")
    if not started:
        words = file_tail(record.path / slurm_commands.LOG).decode(errors="replace").strip()
        hint = words.rpartition("\n")[2] or "do the nodes share the data directory and this Python?"
        raise NodeFaultError(f"job {job} ended as {state} before its run began: {hint}")
    memory = state == "OUT_OF_MEMORY"
    return Outcome(
        error=f"Slurm ended job {job} at its {'memory' if memory else 'time'} limit",
        cause="memory" if memory else "time-limit",
        log=log_tail(record.folder),
        folder=str(record.folder),
        finished_at=datetime.now(UTC),
    )
