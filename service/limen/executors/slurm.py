"""One Slurm job for each run. The nodes share the data directory, and report through it."""

import asyncio
import logging
import re
from collections import defaultdict
from collections.abc import AsyncGenerator, Iterable
from contextlib import aclosing, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from limen.executors import slurm_commands
from limen.executors.backoff import Backoff, Try
from limen.executors.protocol import Attempt, Event, Order
from limen.executors.slurm_commands import JobId, SlurmJob
from limen.executors.slurm_options import SchedulerOptions
from limen.executors.slurm_queue import (
    FORGOTTEN,
    MORE_TIME,
    SlurmQueue,
    is_over_time_limit,
    state_in_log,
    why_pending,
)
from limen.executors.spools import SpoolExecutor, in_thread
from limen.results.answers import StudyWarning
from limen.study import Execution
from limen_simulators.logs import file_tail, log_tail
from limen_workers import processes, ranks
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
_NO_PYTHON = re.compile(r"exec: |No module named|ImportError|ModuleNotFoundError")


class SlurmExecutor(SpoolExecutor):
    """Its one node stands for the queue, and has a slot for each job that may be in it."""

    owns_nodes = False

    def __init__(self, root: Path, most_jobs: int | None, options: Iterable[str]) -> None:
        super().__init__()
        self._spool, self._options = Spool(root), SchedulerOptions(options)
        self._node = Node("slurm", "slurm", "slurm", {"CPU": float(most_jobs or _MOST_JOBS)})
        self._queue = SlurmQueue(seconds_from("LIMEN_SLURM_POLL_SECONDS", _LISTING_SECONDS))
        self._backoffs: dict[str, Backoff] = defaultdict(Backoff)
        self._listed: dict[RunKey, SlurmJob] = {}
        self._refused_at: dict[RunKey, float] = {}
        self._submitting = asyncio.Lock()

    def nodes(self) -> list[Node]:
        return [self._node]

    def needs(self, execution: Execution) -> Resources:
        return {"CPU": 1.0}

    def obstacle(self, study: str) -> StudyWarning | None:
        if study in self._backoffs and (fault := self._backoffs[study].fault):
            message = f"Jobs end before their runs, so one at a time is tried: {fault}."
            return StudyWarning(code="node-fault", message=message)
        return why_pending([job for key, job in self._listed.items() if key.study == study])

    def submit(self, order: Order) -> Attempt:
        return Attempt(self._run(order, adopted=False))

    def adopt(self, order: Order) -> Attempt:
        return Attempt(self._run(order, adopted=True))

    async def flush(self, study: str | None = None) -> None:
        self._backoffs.pop(study or "", None)
        await super().flush()

    async def tend(self, node: str | None, method: str, *arguments: Any) -> list[Any]:
        if method == "survey":
            # A study that has stopped is surveyed as its runs are ended. Resumed, it starts afresh.
            if arguments[0] in self._backoffs and self._backoffs[arguments[0]].given_up:
                del self._backoffs[arguments[0]]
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
        """An id may be another job's by now, so only jobs that are listed by name are cancelled."""
        going = [r for r in map(self._spool.record, keys) if r.exists and not r.outcome]
        ids = {record.key: self._id_of(record.key) for record in going}
        clusters = {job.cluster for job in ids.values() if job}
        clusters.update(self._options.clusters if None in ids.values() else ())
        try:
            jobs = await self._queue.named(set(map(_name_of, ids)), clusters, _now())
            await in_thread(slurm_commands.cancel, {job.id for job in jobs if not job.ended})
        except OutageError as error:
            logger.warning("%s; the jobs will end by themselves", error)
        # A supervisor that finds no record ends its run.
        for record in going:
            record.remove(keep_folder=True)

    async def _run(self, order: Order, *, adopted: bool) -> AsyncGenerator[Event]:
        record = self._spool.record(order.job.key)
        job = self._id_of(record.key)
        if adopted and not (job or record.started):
            raise RunLostError("it is not a job of this data directory")
        backoff = self._backoffs[record.key.study]
        async with backoff.turn(submitted=bool(job or record.started)) as this:
            if job is None:
                submitting = asyncio.ensure_future(self._submit(order, record))
                try:
                    job = await asyncio.shield(submitting)
                finally:
                    # Whoever cancels the run next must find its job.
                    await asyncio.wait([submitting])
            try:
                async with aclosing(self._follow(record, job, this)) as events:
                    async for event in events:
                        yield event
            except (NodeFaultError, OutageError, RunLostError) as error:
                this.failed(str(error))
                raise
            finally:
                self._listed.pop(record.key, None)

    async def _follow(self, record: Record, job: JobId, this: Try) -> AsyncGenerator[Event]:
        since, started, completed_at = _now(), None, None
        if not record.started:
            yield Queued(str(job), datetime.now(UTC))
        while True:
            if listed := await self._queue.look_up(job, _name_of(record.key), since):
                self._listed[record.key] = listed
            outcome = record.outcome
            if not started and (started := record.started):
                yield replace(started, worker=str(job))
            if outcome and started:
                outcome = record.checked(outcome)
                this.started()
                yield outcome
                return
            if started and not this.has_started and record.folder.is_dir():
                this.started()
            if listed and (listed.ended or listed.state == FORGOTTEN):
                completed_at = completed_at or _now()
                if listed.state != "COMPLETED" or _now() - completed_at >= _DISK_LAG_SECONDS:
                    yield _without_outcome(record, listed, started=started is not None)
                    return
            record.touch()
            await asyncio.sleep(min(max(_LAG * (_now() - since), _LEAST_LAG), _MOST_LAG))

    async def _submit(self, order: Order, record: Record) -> JobId:
        name = _name_of(record.key)
        async with self._submitting:
            job = await self._unheard(record) if record.exists else None
            if job is None:
                await in_thread(self._spool.provide, order.job, lambda: [order.fetch()])
                record.create(order.job)
                launch = ranks.launch_of(order.job, record.home / order.job.files)
                options = self._options.for_run(order.execution, order.job.timeout, launch)
                program = ["-m", processes.SUPERVISOR, str(record.path), "--scheduled"]
                try:
                    job = await in_thread(
                        slurm_commands.submit, name, record.path, program, options
                    )
                except OutageError as error:
                    self._refused_at[record.key] = _now()
                    if is_over_time_limit(str(error)):
                        raise OutageError(f"{error}: {MORE_TIME}") from None
                    raise
            self._refused_at.pop(record.key, None)
            with suppress(OSError):
                (record.path / _JOB_FILE).write_text(str(job))
            return job

    async def _unheard(self, record: Record) -> JobId | None:
        """A record without a job's id may be one whose `sbatch` got through unheard."""
        # A listing that was taken since the record was last tried shows any such job.
        tried_at = self._refused_at.setdefault(record.key, _now())
        jobs = await self._queue.named([_name_of(record.key)], self._options.clusters, tried_at)
        found = (job.id for job in jobs if record.started or not job.ended)
        return next(found, JobId("unknown") if record.started else None)

    def _id_of(self, key: RunKey) -> JobId | None:
        with suppress(OSError):
            if text := (self._spool.record(key).path / _JOB_FILE).read_text():
                return JobId.parse(text)
        return None


def _name_of(key: RunKey) -> str:
    return "limen-" + "-".join(map(str, key))


def _now() -> float:
    return asyncio.get_running_loop().time()


def _cause_in(log: str) -> str:
    """Why a job with this log did not reach its run."""
    if not (last := log.rpartition("\n")[2]):
        return "it left no log, as when its node does not see the data directory"
    return f"its node cannot run Limen's Python: {last}" if _NO_PYTHON.search(log) else last


def _without_outcome(record: Record, job: SlurmJob, *, started: bool) -> Outcome:
    """What it means that the job has ended, and its supervisor wrote nothing."""
    log = file_tail(record.path / slurm_commands.LOG).decode(errors="replace").strip()
    state = state_in_log(log) if job.state == FORGOTTEN else job.state
    if state in ("PREEMPTED", "NODE_FAIL", "BOOT_FAIL"):
        raise OutageError(f"Slurm ended job {job.id} as {state}")
    if not started:
        hint = "it was cancelled" if state == "CANCELLED" else _cause_in(log)
        raise RunLostError(f"job {job.id} ended before its run began ({state}): {hint}")
    if state not in ("OUT_OF_MEMORY", "TIMEOUT", "DEADLINE"):
        raise RunLostError(f"job {job.id} ended without a result ({state})")
    memory = state == "OUT_OF_MEMORY"
    return Outcome(
        error=f"Slurm ended job {job.id} at its {'memory' if memory else 'time'} limit",
        cause="memory" if memory else "time-limit",
        log=log_tail(record.folder),
        folder=str(record.folder),
        finished_at=datetime.now(UTC),
    )
