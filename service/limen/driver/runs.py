"""Taking each stored point to an executor, and its result back to the store."""

import asyncio
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import asdict, dataclass, field

from limen.driver import attempts
from limen.driver.attempts import Ended
from limen.driver.health import Health
from limen.driver.logs import StudyLog
from limen.driver.outages import Outage
from limen.driver.patient_store import PatientStore, ignore_error
from limen.driver.site import Site
from limen.driver.slots import Ticket
from limen.driver.terms import Terms
from limen.executors.protocol import Over
from limen.results.answers import StudyWarning
from limen.results.documents import UNFINISHED
from limen.store import queries
from limen.store.meaning import StoredRun
from limen.store.progress import RunRecorder
from limen_syntax.names import listing
from limen_workers import disk
from limen_workers.disk import DiskFaults
from limen_workers.messages import (
    GivenUpError,
    NodeFaultError,
    OutageError,
    Outcome,
    Queued,
    RunKey,
    RunLostError,
    Started,
)

# A lost supervisor is not the point's fault, unless the same point loses it time after time.
_MOST_LOSSES = 20
_FAULT_RETRY_SECONDS = 3.0
_LOSS_RETRY_SECONDS = 0.5


@dataclass
class _Course:
    """One point on its way to a result. `run` is as last stored."""

    run: StoredRun
    ticket: Ticket | None
    spared: int
    """Its attempts before any that an outage could have spoilt."""
    adopt: bool = False
    losses: int = 0
    failed_on: set[str] = field(default_factory=set)
    disk_faults: DiskFaults = field(default_factory=DiskFaults)


class Runs:
    """The runs of one level. They outlive the planning, so no command wastes one in flight."""

    def __init__(self, site: Site, recorder: RunRecorder, store: PatientStore) -> None:
        self._site, self._recorder, self._store = site, recorder, store
        self._executor, self._slots = site.executor, site.slots
        self._log = StudyLog(recorder.study_id)
        self._health, self._outage = Health(site.control, site.places, self._log), Outage()
        self._tasks: dict[int, asyncio.Task[StoredRun]] = {}
        self._on_worker: set[int] = set()
        self._waiting: set[int] = set()
        self._unjudged: set[int] = set()
        self._judge = asyncio.Event()
        self._disk_turn = asyncio.Lock()
        self._fault: str | None = None
        self._held_back = False

    def take_stock(
        self, terms: Terms, runs: Sequence[StoredRun], found: Mapping[RunKey, str | None]
    ) -> None:
        """Take up the settings, adopt the runs `found` on the nodes, and clear away stale ones."""
        self._site.configure(terms, runs)
        stored = {run.id: run for run in runs}
        for number, task in list(self._tasks.items()):
            if task.done() and not _is_current(task, stored.get(number)):
                del self._tasks[number]
        for key, node in found.items():
            its = stored.get(key.evaluation)
            wanted = its and its.state in UNFINISHED and its.launch == key.launch
            if not wanted and key.evaluation not in self._tasks:
                keep = its is not None and its.state != "succeeded"
                self._executor.release(key, node, keep_folder=keep)
        for run in runs:
            node = found.get(self._site.key(run)) or (run.node if run.state == "running" else None)
            if node and run.state in UNFINISHED and run.id not in self._tasks:
                self._on_worker.add(run.id)
                ticket = self._slots.seize(self._recorder.study_id, self._site.needs)
                self._begin(_Course(run.changed(node=node), ticket, run.attempts, adopt=True))

    def ensure(self, run: StoredRun, ticket: Ticket | None = None) -> asyncio.Task[StoredRun]:
        """The task that completes an evaluation, started unless there is one."""
        self._held_back = False
        task = self._tasks.get(run.id)
        if task is None or (task.done() and not _is_current(task, run)):
            # Taken here and not in the task, so that runs stand in line in the order given.
            task = self._begin(_Course(run, ticket or self.request_slot(), run.attempts))
        return task

    def hold_back(self) -> None:
        """Let the runs on workers finish, and start no other."""
        if not self._held_back:
            self._held_back = True
            self._health.rest()
            for number in self._tasks.keys() - self._on_worker:
                self._tasks.pop(number).cancel()
            self._log.info("paused, with %d runs in flight", len(self._on_worker))

    async def leave(self) -> None:
        """Stop following the runs, which go on."""
        self._health.rest()
        tasks, self._tasks = self._tasks.values(), {}
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    def request_slot(self) -> Ticket:
        return self._site.request_slot()

    @property
    def followed(self) -> Collection[int]:
        """The ids of the runs that it has been given."""
        return self._tasks.keys()

    @property
    def held_up(self) -> bool:
        """Whether some runs wait for the simulator, so that more points would only wait too."""
        return bool(self._waiting)

    @property
    def slots(self) -> int:
        """How many of these runs could go at once."""
        return self._slots.room(self._site.needs)

    @property
    def room(self) -> int:
        """The same, where idle slots are a waste."""
        matters = self._executor.owns_nodes and not self._site.built_in
        return self.slots if matters else 0

    @property
    def obstacles(self) -> list[StudyWarning]:
        found = [warning] if (warning := self._health.warning) else []
        if shortage := self._slots.shortage(self._site.needs):
            message = f"Runs are waiting for a node that fits: {shortage}."
            found.append(StudyWarning(code="unschedulable", message=message))
        elif self._fault:
            message = f"Runs are waiting because a node cannot run them: {self._fault}."
            found.append(StudyWarning(code="node-fault", message=message))
        elif words := self._outage.message:
            message = f"Runs are waiting out an outage, at no cost in budget: {words}"
            found.append(StudyWarning(code="outage", message=message))
        elif queued := self._executor.obstacle(self._recorder.study_id):
            found.append(queued)
        elif holders := self._slots.holding_up(self._recorder.study_id):
            message = f"Runs are waiting for a free slot, behind the runs of {listing(holders)}."
            found.append(StudyWarning(code="waiting-for-slots", message=message))
        return found

    def _begin(self, course: _Course) -> asyncio.Task[StoredRun]:
        task = self._tasks[course.run.id] = asyncio.create_task(self._complete(course))
        task.add_done_callback(lambda _: self._give_up_slot(course))
        task.add_done_callback(lambda _: self._call_judge())
        task.add_done_callback(ignore_error)
        return task

    async def _complete(self, course: _Course) -> StoredRun:
        while course.run.state in UNFINISHED and (course.adopt or not self._held_back):
            try:
                # Runs that have filled a disk together may each fit alone.
                async with self._disk_turn if course.disk_faults.count else nullcontext():
                    await self._take_slot(course)
                    ended = await self._attempt(course)
                await self._conclude(course, ended)
            except RunLostError as error:
                await self._after_loss(course, error)
            except NodeFaultError as error:
                self._fault = str(error)
                self._log.warning("run %d must wait: %s", course.run.id, error)
                course.failed_on.add(self._site.place_of(error.node or course.run.node))
                await self._start_over(course)
                await asyncio.sleep(_FAULT_RETRY_SECONDS)
            except GivenUpError as error:
                if not self._site.is_cheap:
                    raise
                failed = Outcome(error=str(error), cause="setup")
                await self._finish(course, self._site.reader.read(course.run, failed))
            except OutageError as error:
                await self._wait_out(course, str(error), 0.0)
        return course.run.light()

    async def _take_slot(self, course: _Course) -> None:
        while True:
            course.ticket = course.ticket or self.request_slot()
            await course.ticket.granted
            if course.adopt or not self._health.out:
                return
            self._give_up_slot(course)
            course.run = course.run.changed(attempts=course.spared)
            with self._holding_up(course):
                await self._health.wait()

    def _give_up_slot(self, course: _Course) -> None:
        self._on_worker.discard(course.run.id)
        if course.ticket:
            self._slots.release(course.ticket)
        course.ticket = None

    async def _attempt(self, course: _Course) -> Ended:
        if not course.run.inputs:
            # Only a run that has its turn is held whole.
            stored = self._store.database, self._recorder.study_id, course.run.id
            course.run = course.run.changed(inputs=await self._store(queries.inputs_of, *stored))
        run, ticket, adopt, course.adopt = course.run, course.ticket, course.adopt, False
        avoid = self._health.aside
        if set(self._site.places()) - avoid - course.failed_on:
            avoid |= course.failed_on
        where = (run.node, ()) if adopt else (None, avoid)
        order = self._site.order(self._site.key(run), run.inputs, *where)
        timers = []

        async def on_event(event: Queued | Started) -> None:
            assert ticket
            self._on_worker.add(run.id)
            started = isinstance(event, Started)
            state = "running" if started else "pending"
            if started:
                self._slots.mark_started(ticket)
            if self._outage.message and (started or not self._outage.outlived_after):
                loop = asyncio.get_running_loop()
                timers.append(loop.call_later(self._outage.outlived_after, self._outage.end))
            elif (run.worker, run.state) == (event.worker, state):
                return
            news = course.run.waiting(queued_at=course.run.queued_at, state=state)
            course.run = news.changed(**asdict(event))
            if not isinstance(event, Over):
                await self._save(course, course.run)

        try:
            limit = self._site.growing_limit
            return await attempts.follow(self._executor, order, on_event, limit, adopt=adopt)
        finally:
            for timer in timers:
                timer.cancel()

    async def _conclude(self, course: _Course, ended: Ended) -> None:
        self._fault = None
        if ended.outcome.cause == "disk" and not course.disk_faults.is_too_many(ended.outcome):
            self._log.warning("run %d is repeated: %s", course.run.id, ended.outcome.error)
            await self._start_over(course)
            await asyncio.sleep(disk.PAUSE_SECONDS)
            return
        run = self._site.reader.read(course.run, ended.outcome)
        if run.state == "pending":
            await self._wait_out(course, run.error or "", ended.outlived_after)
            return
        self._outage.end()
        run = run.changed(attempts=run.attempts + 1)
        place, failed = self._site.place_of(ended.node), run.cause not in (None, "rule")
        self._health.note(place, run.id, failed=failed)
        await (self._after_failure(course, run, ended) if failed else self._finish(course, run))

    async def _after_failure(self, course: _Course, run: StoredRun, ended: Ended) -> None:
        self._log.info("run %d, attempt %d, failed: %r", run.id, run.attempts, run.error)
        elsewhere = not course.failed_on and len(self._site.places()) > 1
        course.failed_on.add(self._site.place_of(ended.node))
        curable = not (ended.outcome.permanent or run.means or run.cause == "disk")
        if curable and self._site.may_retry(run):
            await self._start_over(course, attempts=run.attempts)
        elif run.cause == "setup" and elsewhere and not self._site.has_success:
            # One node that lacks the solver could otherwise fail the whole initial design.
            await self._start_over(course)
        elif run.cause == "memory" or self._site.built_in or self._site.is_cheap:
            await self._finish(course, run)
        else:
            await self._judge_failure(course, run, ended)

    async def _judge_failure(self, course: _Course, run: StoredRun, ended: Ended) -> None:
        """The outcome stays on its node meanwhile, for a pause or a restart to find it again."""
        with self._holding_up(course):
            await self._save(course, course.run.waiting(error=run.error, log=run.log))
            self._give_up_slot(course)
            if self._held_back:
                return
            await self._until_control_possible(run.id)
            place = self._site.place_of(ended.node)
            own = not self._site.has_success or await self._health.blames_point(place, ended)
            course.run = course.run.changed(node=ended.node, worker=run.worker)
            if own:
                await self._finish(course, run)
            else:
                await self._start_over(course, attempts=course.spared)

    async def _until_control_possible(self, number: int) -> None:
        """A control run needs a point that has succeeded, so wait while one may yet do so."""
        if not self._site.has_success:
            self._unjudged.add(number)
            judge = self._judge
            try:
                self._call_judge()
                await judge.wait()
            finally:
                self._unjudged.discard(number)

    def _call_judge(self) -> None:
        if self._unjudged and (
            self._site.has_success
            or all(task.done() or n in self._unjudged for n, task in self._tasks.items())
        ):
            self._judge.set()
            self._judge = asyncio.Event()

    async def _after_loss(self, course: _Course, error: RunLostError) -> None:
        run = course.run
        self._log.info("run %d was lost: %s", run.id, error)
        course.losses += run.state == "running"
        if course.losses >= _MOST_LOSSES:
            reason = f"the run was lost {_MOST_LOSSES} times: {error}"
            failed = self._site.reader.read(run, Outcome(error=reason, cause="killed"))
            await self._finish(course, failed.changed(attempts=run.attempts + 1))
        else:
            await self._start_over(course, lost=True)
            await asyncio.sleep(0 if run.state == "running" else _LOSS_RETRY_SECONDS)

    async def _wait_out(self, course: _Course, words: str, outlived_after: float) -> None:
        self._log.info("run %d met an outage: %r", course.run.id, words)
        self._outage.begin(words, outlived_after)
        with self._holding_up(course):
            await self._start_over(course)
            if not self._held_back:
                await self._outage.wait()

    async def _start_over(
        self, course: _Course, attempts: int | None = None, lost: bool = False
    ) -> None:
        """Have the point wait for another start. One that no node has seen keeps its key."""
        before = course.run
        launched = lost or before.worker is not None
        attempts = before.attempts if attempts is None else attempts
        await self._save(course, before.waiting(launch=before.launch + launched, attempts=attempts))
        if launched:
            self._executor.release(self._site.key(before), before.node, keep_folder=True)
        self._give_up_slot(course)

    async def _finish(self, course: _Course, run: StoredRun) -> None:
        # The slot stays held, so no run starts while results cannot be stored.
        await self._save(course, run)
        if run.state == "succeeded":
            self._site.note_success(run)
        self._executor.release(self._site.key(run), run.node, keep_folder=run.folder is not None)
        self._give_up_slot(course)

    async def _save(self, course: _Course, run: StoredRun) -> None:
        course.run = run
        await self._store(self._recorder.save, run)

    @contextmanager
    def _holding_up(self, course: _Course) -> Iterator[None]:
        self._waiting.add(course.run.id)
        try:
            yield
        finally:
            self._waiting.discard(course.run.id)


def _is_current(task: asyncio.Task[StoredRun], run: StoredRun | None) -> bool:
    """Whether a finished task has a result that is newer than what was read from the store."""
    if task.cancelled() or task.exception() or run is None or run.state not in UNFINISHED:
        return False
    return task.result().state not in UNFINISHED and task.result().launch >= run.launch
