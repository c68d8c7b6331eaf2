"""One study in the driver's hands: it follows the user's commands, from the store's state."""

import asyncio
from contextlib import suppress
from dataclasses import replace
from typing import Any

from limen.driver.design import DesignLoop, idle_slots
from limen.driver.learner import Learner, PlanningHere, PlanningInPool
from limen.driver.levels import Levels
from limen.driver.logs import StudyLog
from limen.driver.patient_store import PatientStore
from limen.driver.slots import PATIENCE_SECONDS, Slots
from limen.driver.terms import ReplanError, Terms
from limen.executors.protocol import Executor
from limen.pool.limits import PRIORITY_WEIGHTS
from limen.pool.pool import Pool
from limen.pool.process import OverLimitError, ProcessCrashedError, ProcessEndedError
from limen.results.answers import StopReason, StudyWarning
from limen.results.documents import ACTIVE, UNFINISHED, WAITS
from limen.results.errors import PlanningError
from limen.store import queries
from limen.store.errors import StoreUnavailableError, SupersededError, UnknownStudyError
from limen.store.history import History, load_history
from limen.store.leases import Assignment
from limen.store.progress import Findings, PlanRecorder, RunRecorder
from limen.study import StudyError
from limen.study.settings import batch_for
from limen_workers.messages import GivenUpError

# With no step forward between them. One crash says nothing: anyone may kill a process.
_MOST_CRASHES = 5
_RETRY_SECONDS = 0.5
_OUT_OF_TIME = StudyWarning(
    code="out-of-time",
    message="Time ran out before the estimate converged. Resume with a larger `stop.max_seconds`.",
)
_WAITING_FOR_PLANNER = StudyWarning(
    code="waiting-for-planner",
    message="Its planning is waiting, because other studies' planning shares the coordinator.",
)


class StudyDriver:
    """Each command restarts the planning from the store, just as a crash would.

    Without a `pool`, the planning is done in this process.
    """

    def __init__(
        self,
        recorder: RunRecorder,
        store: PatientStore,
        executor: Executor,
        slots: Slots,
        pool: Pool | None = None,
    ) -> None:
        self._recorder, self._store, self._executor, self._slots = recorder, store, executor, slots
        self._id = recorder.study_id
        self._log = StudyLog(self._id)
        self._planner = (
            PlanningInPool(pool, self._id) if pool else PlanningHere(store.database, self._id)
        )
        self._runs: Levels | None = None
        self._terms: Terms | None = None
        self._adopting: asyncio.Task[None] | None = None
        self._planning: asyncio.Task[None] | None = None
        self._assignment: Assignment | None = None
        self._reported: tuple[int, list[StudyWarning]] | None = None
        self._announced: set[str] = set()
        self._progress = 0, 0

    @property
    def planning(self) -> asyncio.Task[None] | None:
        """The task that ends when the study does, or when a command overtakes it."""
        return self._planning

    def take_over(self) -> asyncio.Task[None]:
        """Start to adopt the runs that an earlier driver left."""
        self._adopting = asyncio.create_task(self._adopt())
        return self._adopting

    async def follow(self, assignment: Assignment, *, alone: bool) -> None:
        if self._assignment is None or assignment.generation != self._assignment.generation:
            self._stop_planning()
            self._announced.clear()
            self._slots.set_weight(self._id, PRIORITY_WEIGHTS[assignment.priority])
        self._assignment = assignment
        if assignment.state in ACTIVE:
            if self._planning is None or self._planning.done():
                self._planning = asyncio.create_task(self._plan(assignment))
            if self._runs:
                await self._runs.look()
            await self._report_obstacles(assignment.generation, alone)
        elif self._runs:
            self._runs.hold_back()

    async def close(self, *, end_runs: bool = False) -> None:
        """Stop planning. The runs go on for another driver, unless they are to end."""
        if self._adopting:
            self._adopting.cancel()
        self._stop_planning()
        self._planner.close()
        if self._runs:
            await (self._runs.end() if end_runs else self._runs.leave())
        self._slots.forget(self._id)

    async def _adopt(self) -> None:
        # The planning meets any error again, and reports it.
        with suppress(Exception):
            history = await self._load_history()
            if history.runs:
                self._planner.open("normal")
                await self._take_stock(history, await self._call("terms"))

    async def _plan(self, assignment: Assignment) -> None:
        recorder = self._recorder.for_generation(assignment.generation)
        if self._adopting:
            await asyncio.wait([self._adopting])
        with suppress(SupersededError, UnknownStudyError):
            try:
                await self._plan_through_faults(recorder, assignment.priority)
            except (SupersededError, UnknownStudyError):
                raise
            except Exception as error:
                self._planner.close()
                if self._runs:
                    await self._runs.end()
                await self._store(recorder.fail, self._explain(error))

    async def _plan_through_faults(self, recorder: PlanRecorder, priority: str) -> None:
        crashes: list[tuple[int, int]] = []
        while True:
            try:
                return await self._bring_to_end(recorder, priority)
            except ProcessCrashedError as error:
                self._log.warning("planning starts again: %s", error)
                crashes.append(self._progress)
                if crashes.count(self._progress) >= _MOST_CRASHES:
                    raise
                await asyncio.sleep(_RETRY_SECONDS)
            except StoreUnavailableError:
                await asyncio.sleep(_RETRY_SECONDS)
            except (ProcessEndedError, ReplanError):
                pass

    async def _bring_to_end(self, recorder: PlanRecorder, priority: str) -> None:
        history, terms, learner, findings = await self._restore(recorder, priority)
        runs = await self._take_stock(history, terms)
        if terms.design.batch_size == "auto":
            size = batch_for(runs.slots, terms.stop.max_evaluations)
            await self._store(recorder.set_batch_size, size)
            raise ReplanError("the batch size is now known")
        await self._store(recorder.start, findings)
        self._log.info("running, after %d rounds", history.rounds)
        reason = history.stop_reason
        if reason is None:
            reason = await _within_time(DesignLoop(terms, learner, runs), terms, history)
            if reason == "time":
                await runs.end()
                reason = await self._use_what_finished(recorder, priority) or reason
        sample = history.verification
        for task in [runs.ensure(run) for run in sample if run.state in UNFINISHED]:
            # Waited for and not awaited, so that a pause leaves the runs in flight alone.
            await asyncio.wait([task])
            task.result()
        findings, verification = await self._call("conclude", [run.id for run in sample])
        added = [warning for warning in runs.obstacles if warning.code == "node-aside"]
        added += [_OUT_OF_TIME] if reason == "time" else []
        findings = replace(findings, warnings=[*findings.warnings, *added])
        await self._store(recorder.finish, reason, findings, verification)
        self._log.info("finished: %s", reason)

    async def _restore(
        self, recorder: PlanRecorder, priority: str
    ) -> tuple[History, Terms, Learner, Findings]:
        history = await self._load_history()
        self._progress = history.rounds, history.last_id
        self._planner.open(priority)
        terms, findings, status = await self._call("start")
        learner = Learner(self._planner, terms, status, history, recorder, self._store)
        return history, terms, learner, findings

    async def _load_history(self) -> History:
        return await self._store(load_history, self._store.database, self._id, inputs=False)

    async def _call(self, method: str, *arguments: Any) -> Any:
        return await asyncio.wrap_future(self._planner.call(method, *arguments))

    async def _take_stock(self, history: History, terms: Terms) -> Levels:
        runs = self._runs
        if runs is None:
            bundle = await self._store(queries.bundle, self._store.database, self._id)
            runs = Levels(terms, bundle, self._recorder, self._store, self._executor, self._slots)
        await runs.take_stock(terms, history.runs)
        self._terms, self._runs = terms, runs
        return runs

    async def _use_what_finished(self, recorder: PlanRecorder, priority: str) -> StopReason | None:
        """Out of time: learn from the part of the round that is in, which may be enough."""
        history, _, learner, _ = await self._restore(recorder, priority)
        finished = [run for run in history.untold if run.state not in UNFINISHED]
        if finished and learner.has_value(finished):
            await learner.tell(finished)
        return learner.planner.stop_reason

    async def _report_obstacles(self, generation: int, alone: bool) -> None:
        """A command clears the stored obstacles, and an earlier driver may have left some."""
        obstacles = self._runs.obstacles if self._runs else []
        if self._planner.held_back > PATIENCE_SECONDS:
            obstacles = [*obstacles, _WAITING_FOR_PLANNER]
        if alone and not obstacles and self._runs and self._terms:
            obstacles = idle_slots(self._terms, self._runs.room)
        if (generation, obstacles) != self._reported:
            self._reported = generation, obstacles
            # A busy cluster makes a study wait in every round, which is news only once.
            news = [each for each in obstacles if each.code in WAITS - self._announced]
            self._announced |= {each.code for each in news if each.code.startswith("waiting-")}
            await self._store(self._recorder.set_obstacles, obstacles, news)

    def _explain(self, error: Exception) -> str:
        if isinstance(error, PlanningError | StudyError | GivenUpError):
            message = str(error)
        elif isinstance(error, OverLimitError):
            message = (
                f"planning this study needs {error}. The runs are kept. A smaller batch, or fewer "
                "runs, inputs or comparisons, need less; or resume it under a higher limit"
            )
        elif isinstance(error, ProcessCrashedError):
            message = (
                f"planning this study crashed {_MOST_CRASHES} times at the same step ({error}); "
                "the machine may lack the memory for it. The runs are kept"
            )
        else:
            self._log.error("failed on an error in Limen", exc_info=error)
            return f"an error in Limen ({type(error).__name__}: {error}); the runs are kept"
        self._log.info("failed: %r", message)
        return message

    def _stop_planning(self) -> None:
        if self._planning:
            self._planning.cancel()
            if not self._adopting or self._adopting.done():
                self._planner.close()
        self._planning = None


async def _within_time(loop: DesignLoop, terms: Terms, history: History) -> StopReason:
    limit = terms.stop.max_seconds
    try:
        return await asyncio.wait_for(loop.run(history.untold), limit and limit - history.seconds)
    except TimeoutError:
        return "time"
