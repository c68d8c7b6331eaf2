"""Taking each stored point to a worker, and its result back to the store."""

import asyncio
import math
from collections import Counter
from collections.abc import Collection
from contextlib import closing
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from limen.driver.logs import StudyLog
from limen.driver.patient_store import PatientStore
from limen.driver.slots import Slots, Ticket, needs_of
from limen.results.answers import StudyWarning
from limen.results.documents import UNFINISHED, Evaluation
from limen.store.progress import RunRecorder
from limen.study import Study
from limen_workers.dispatch import RemoteSimulator
from limen_workers.messages import NodeFaultError, Outcome, RunRequest, WorkerLostError

# A lost worker is not the point's fault, unless the same point loses it time after time.
_MOST_LOSSES = 20
_FAULT_RETRY_SECONDS = 3.0
_OFF_WORKER = {"state": "pending", "node": None, "worker": None, "started_at": None}


class Runs:
    """The runs of one study. They outlive its planning, so no command wastes one in flight."""

    def __init__(
        self,
        study: Study,
        bundle: bytes,
        recorder: RunRecorder,
        store: PatientStore,
        slots: Slots,
        runs_directory: str | None,
    ) -> None:
        self._execution = study.execution
        self._failure = study.failure_criterion()
        self._needs = needs_of(study.execution)
        self._simulator = RemoteSimulator(bundle, self._needs)
        self._recorder, self._store, self._slots = recorder, store, slots
        self._runs_directory = runs_directory
        self._log = StudyLog(recorder.study_id)
        self._tasks: dict[int, asyncio.Task[Evaluation]] = {}
        self._on_worker: set[int] = set()
        self._losses: Counter[int] = Counter()
        self._fault: str | None = None
        self._has_met_fault = False
        self._held_back = False

    def ensure(self, run: Evaluation, ticket: Ticket | None = None) -> asyncio.Task[Evaluation]:
        """The task that completes an evaluation, started unless there is one."""
        self._held_back = False
        task = self._tasks.get(run.id)
        if task is None or (task.done() and not _gave_result(task)):
            # Taken here and not in the task, so that runs stand in line in the order given.
            first = ticket or self.request_slot()
            task = self._tasks[run.id] = asyncio.create_task(self._complete(run, first))
            task.add_done_callback(lambda _: self._slots.release(first))
        return task

    def hold_back(self) -> None:
        """Let the runs on workers finish, and start no other."""
        if not self._held_back:
            self._held_back = True
            self.keep_only(self._on_worker)
            self._log.info("paused, with %d runs in flight", len(self._on_worker))

    def keep_only(self, ids: Collection[int]) -> None:
        for number in self._tasks.keys() - ids:
            self._tasks.pop(number).cancel()

    def request_slot(self) -> Ticket:
        return self._slots.request(self._recorder.study_id, self._needs)

    def release_slot(self, ticket: Ticket) -> None:
        self._slots.release(ticket)

    @property
    def obstacle(self) -> StudyWarning | None:
        if shortage := self._slots.shortage(self._needs):
            message = f"Runs are waiting for a node that fits: {shortage}."
            return StudyWarning(code="unschedulable", message=message)
        if self._fault:
            message = f"Runs are waiting because a node cannot run them: {self._fault}."
            return StudyWarning(code="node-fault", message=message)
        return None

    async def _complete(self, run: Evaluation, ticket: Ticket | None) -> Evaluation:
        while run.state in UNFINISHED and not self._held_back:
            ticket = ticket or self.request_slot()
            try:
                await ticket.granted
                run = await self._attempt(run, ticket)
                # The slot stays held, so no run starts while results cannot be stored.
                await self._store(self._recorder.save, run)
            finally:
                self._on_worker.discard(run.id)
                self._slots.release(ticket)
            ticket = None
        return run

    async def _attempt(self, run: Evaluation, ticket: Ticket) -> Evaluation:
        study, timeout = self._recorder.study_id, self._execution.timeout
        request = RunRequest(study, run.id, run.inputs, timeout, self._runs_directory)
        try:
            with closing(self._simulator.submit(request, roam=self._has_met_fault)) as remote:
                started = await remote.started()
                self._on_worker.add(run.id)
                self._slots.mark_started(ticket)
                run = _changed(run, state="running", **asdict(started))
                await self._store(self._recorder.save, run)
                return self._concluded(run, await remote.outcome())
        except WorkerLostError as error:
            return self._after_loss(run, error)
        except NodeFaultError as error:
            self._fault, self._has_met_fault = str(error), True
            self._log.warning("run %d must wait: %s", run.id, error)
            await asyncio.sleep(_FAULT_RETRY_SECONDS)
            return _changed(run, **_OFF_WORKER)

    def _after_loss(self, run: Evaluation, error: WorkerLostError) -> Evaluation:
        self._log.info("run %d lost its worker (%s)", run.id, error)
        self._losses[run.id] += run.state == "running"
        if self._losses[run.id] < _MOST_LOSSES:
            return _changed(run, **_OFF_WORKER)
        reason = f"the worker died {_MOST_LOSSES} times during this run ({error})"
        return self._concluded(run, Outcome(error=reason, permanent=True))

    def _concluded(self, run: Evaluation, outcome: Outcome) -> Evaluation:
        self._fault = None
        run = _changed(run, attempts=run.attempts + 1)
        if outcome.outputs is not None:
            margin = self._margin(run.inputs | outcome.outputs)
            result = {"state": "succeeded", "outputs": outcome.outputs, "margin": margin}
        else:
            self._log.info("run %d, attempt %d, failed: %r", run.id, run.attempts, outcome.error)
            if run.attempts <= self._execution.retries and not outcome.permanent:
                return _changed(run, **_OFF_WORKER)
            result = {"state": "failed", "error": outcome.error, "folder": outcome.folder}
        finished_at = outcome.finished_at or datetime.now(UTC)
        return _changed(run, log=outcome.log, finished_at=finished_at, **result)

    def _margin(self, values: dict[str, float]) -> float | None:
        if not self._failure.names <= values.keys():
            return None
        margin = float(
            self._failure.combine([c.margin(values) for c in self._failure.limit_states])
        )
        return margin if math.isfinite(margin) else None


def _changed(run: Evaluation, **values: Any) -> Evaluation:
    return run.model_copy(update=values)


def _gave_result(task: asyncio.Task[Evaluation]) -> bool:
    return not task.cancelled() and not task.exception() and task.result().state not in UNFINISHED
