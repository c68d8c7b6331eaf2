"""One study in the driver's hands: it follows the user's commands, from the store's state."""

import asyncio
from contextlib import suppress
from dataclasses import replace

from limen.driver.design import DesignLoop
from limen.driver.learner import Learner, compute, findings_of
from limen.driver.logs import StudyLog
from limen.driver.patient_store import PatientStore
from limen.driver.runs import Runs
from limen.driver.slots import Slots
from limen.planner.planner import Planner
from limen.results.answers import StopReason, StudyWarning, Verification
from limen.results.documents import ACTIVE, UNFINISHED, Evaluation
from limen.results.errors import PlanningError
from limen.store import queries
from limen.store.errors import SupersededError, UnknownStudyError
from limen.store.history import History, load_history
from limen.store.leases import Assignment
from limen.store.progress import PlanRecorder, RunRecorder
from limen.study import Study, StudyError

_OUT_OF_TIME = StudyWarning(
    code="out-of-time",
    message="Time ran out before the estimate converged. Resume with a larger stop.max_seconds.",
)


class StudyDriver:
    """Each command restarts the planning from the store, just as a crash would."""

    def __init__(
        self, recorder: RunRecorder, store: PatientStore, slots: Slots, runs_directory: str | None
    ) -> None:
        self._recorder, self._store, self._slots = recorder, store, slots
        self._runs_directory = runs_directory
        self._id = recorder.study_id
        self._log = StudyLog(self._id)
        self._runs: Runs | None = None
        self._planning: asyncio.Task[None] | None = None
        self._assignment: Assignment | None = None
        self._reported: tuple[int, StudyWarning | None] | None = None

    async def follow(self, assignment: Assignment) -> None:
        if self._assignment is None:
            await self._store(self._recorder.requeue_running)
        if self._assignment is None or assignment.generation != self._assignment.generation:
            self._stop_planning()
        self._assignment = assignment
        if assignment.state in ACTIVE:
            if self._planning is None or self._planning.done():
                self._planning = asyncio.create_task(self._plan(assignment.generation))
            await self._report_obstacle(assignment.generation)
        elif self._runs:
            self._runs.hold_back()

    def close(self) -> None:
        """Stop planning, and end every run."""
        self._stop_planning()
        self._end_runs()
        self._slots.forget(self._id)

    async def _plan(self, generation: int) -> None:
        recorder = PlanRecorder(self._store.database, self._id, self._recorder.owner, generation)
        with suppress(SupersededError, UnknownStudyError):
            try:
                await self._bring_to_end(recorder)
            except (SupersededError, UnknownStudyError):
                raise
            except Exception as error:
                self._end_runs()
                await self._store(recorder.fail, self._explain(error))

    async def _bring_to_end(self, recorder: PlanRecorder) -> None:
        history, study, learner = await self._load(recorder)
        runs = self._runs = self._runs or await self._make_runs(study)
        runs.keep_only({run.id for run in history.untold + history.verification})
        await self._store(recorder.start, findings_of(learner.planner))
        self._log.info("running, after %d rounds", history.rounds)
        reason = history.stop_reason
        if reason is None:
            reason = await _within_time(DesignLoop(study, learner, runs), study, history)
            if reason == "time":
                learner = await self._use_what_finished(recorder)
                reason = learner.planner.stop_reason or reason
        verification = await _verify(learner.planner, runs, history.verification)
        findings = findings_of(learner.planner)
        if reason == "time":
            findings = replace(findings, warnings=[*findings.warnings, _OUT_OF_TIME])
        await self._store(recorder.finish, reason, findings, verification)
        self._log.info("finished: %s", reason)

    async def _load(self, recorder: PlanRecorder) -> tuple[History, Study, Learner]:
        history = await self._store(load_history, self._store.database, self._id)
        study = await compute(Study.model_validate, history.document)
        planner = await compute(history.planner, study)
        return history, study, Learner(planner, history, recorder, self._store)

    async def _make_runs(self, study: Study) -> Runs:
        bundle = await self._store(queries.bundle, self._store.database, self._id)
        return Runs(study, bundle, self._recorder, self._store, self._slots, self._runs_directory)

    async def _use_what_finished(self, recorder: PlanRecorder) -> Learner:
        """Out of time: end the runs in flight, and learn from the part of the round that is in."""
        self._end_runs()
        history, _, learner = await self._load(recorder)
        finished = [run for run in history.untold if run.state not in UNFINISHED]
        if finished and learner.has_value(finished):
            await learner.tell(finished)
        return learner

    async def _report_obstacle(self, generation: int) -> None:
        """A command clears the stored obstacle, and an earlier driver may have left one."""
        if self._runs and (report := (generation, self._runs.obstacle)) != self._reported:
            self._reported = report
            await self._store(self._recorder.set_obstacle, report[1])

    def _explain(self, error: Exception) -> str:
        if isinstance(error, PlanningError | StudyError):
            self._log.info("failed: %r", str(error))
            return str(error)
        self._log.error("failed on an error in Limen", exc_info=error)
        return f"an error in Limen ({type(error).__name__}: {error}); the runs are kept"

    def _stop_planning(self) -> None:
        if self._planning:
            self._planning.cancel()
        self._planning = None

    def _end_runs(self) -> None:
        if self._runs:
            self._runs.keep_only(())


async def _within_time(loop: DesignLoop, study: Study, history: History) -> StopReason:
    limit = study.stop.max_seconds
    try:
        return await asyncio.wait_for(loop.run(history.untold), limit and limit - history.seconds)
    except TimeoutError:
        return "time"


async def _verify(planner: Planner, runs: Runs, sample: list[Evaluation]) -> Verification | None:
    if not sample:
        return None
    tasks = {run.id: runs.ensure(run) for run in sample if run.state in UNFINISHED}
    # Shielded, so that a pause leaves the runs in flight alone.
    done = [await asyncio.shield(tasks[run.id]) if run.id in tasks else run for run in sample]
    weighted = [(run.inputs, run.weight, run.outputs) for run in done]
    return await compute(planner.verification, weighted)
