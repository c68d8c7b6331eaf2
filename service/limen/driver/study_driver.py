"""One study in the driver's hands: it follows the user's commands, from the store's state."""

import asyncio
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pydantic_core import to_jsonable_python

from limen.driver.design import DesignLoop, idle_slots
from limen.driver.external import ExternalRuns
from limen.driver.learner import Learner, compute, findings_of
from limen.driver.logs import StudyLog
from limen.driver.patient_store import PatientStore
from limen.driver.runs import Runs
from limen.driver.site import Site
from limen.driver.slots import Slots
from limen.executors.protocol import Executor
from limen.planner.planner import Planner
from limen.results.answers import StopReason, StudyWarning, Verification
from limen.results.documents import ACTIVE, UNFINISHED
from limen.results.errors import PlanningError
from limen.store import queries
from limen.store.errors import SupersededError, UnknownStudyError
from limen.store.history import History, load_history
from limen.store.leases import Assignment
from limen.store.meaning import StoredRun, told
from limen.store.progress import PlanRecorder, RunRecorder
from limen.study import Study, StudyError
from limen_simulators.bundle import packed_spec

_OUT_OF_TIME = StudyWarning(
    code="out-of-time",
    message="Time ran out before the estimate converged. Resume with a larger stop.max_seconds.",
)


class StudyDriver:
    """Each command restarts the planning from the store, just as a crash would."""

    def __init__(
        self, recorder: RunRecorder, store: PatientStore, executor: Executor, slots: Slots
    ) -> None:
        self._recorder, self._store, self._executor, self._slots = recorder, store, executor, slots
        self._id = recorder.study_id
        self._log = StudyLog(self._id)
        self._runs: Runs | ExternalRuns | None = None
        self._study: Study | None = None
        self._planning: asyncio.Task[None] | None = None
        self._assignment: Assignment | None = None
        self._reported: tuple[int, list[StudyWarning]] | None = None

    @property
    def planning(self) -> asyncio.Task[None] | None:
        """The task that ends when the study does, or when a command overtakes it."""
        return self._planning

    async def take_over(self) -> None:
        """Adopt the runs that an earlier driver left, before new ones take their slots."""
        # The planning meets any error again, and reports it.
        with suppress(Exception):
            history = await self._store(load_history, self._store.database, self._id)
            if history.runs:
                await self._take_stock(history, await compute(_study_of, history))

    async def follow(self, assignment: Assignment, *, alone: bool) -> None:
        if self._assignment is None or assignment.generation != self._assignment.generation:
            self._stop_planning()
        self._assignment = assignment
        if assignment.state in ACTIVE:
            if self._planning is None or self._planning.done():
                self._planning = asyncio.create_task(self._plan(assignment.generation))
            if isinstance(self._runs, ExternalRuns):
                await self._runs.look()
            await self._report_obstacles(assignment.generation, alone)
        elif self._runs:
            self._runs.hold_back()

    async def close(self, *, end_runs: bool = False) -> None:
        """Stop planning. The runs go on for another driver, unless they are to end."""
        self._stop_planning()
        if self._runs:
            await (self._runs.end() if end_runs else self._runs.leave())
        self._slots.forget(self._id)

    async def _plan(self, generation: int) -> None:
        recorder = PlanRecorder(self._store.database, self._id, self._recorder.owner, generation)
        with suppress(SupersededError, UnknownStudyError):
            try:
                await self._bring_to_end(recorder)
            except (SupersededError, UnknownStudyError):
                raise
            except Exception as error:
                if self._runs:
                    await self._runs.end()
                await self._store(recorder.fail, self._explain(error))

    async def _bring_to_end(self, recorder: PlanRecorder) -> None:
        history, study, learner = await self._load(recorder)
        runs = await self._take_stock(history, study)
        await self._store(recorder.start, findings_of(learner.planner))
        self._log.info("running, after %d rounds", history.rounds)
        reason = history.stop_reason
        if reason is None:
            reason = await _within_time(DesignLoop(study, learner, runs), study, history)
            if reason == "time":
                await runs.end()
                learner = await self._use_what_finished(recorder)
                reason = learner.planner.stop_reason or reason
        verification = await _verify(learner.planner, runs, history.verification)
        findings = await compute(findings_of, learner.planner, True)
        added = [warning for warning in runs.obstacles if warning.code == "node-aside"]
        added += [_OUT_OF_TIME] if reason == "time" else []
        findings = replace(findings, warnings=[*findings.warnings, *added])
        if verification and not verification.agrees:
            findings = replace(findings, others=_without_verdicts(findings.others))
        await self._store(recorder.finish, reason, findings, verification)
        self._log.info("finished: %s", reason)

    async def _load(self, recorder: PlanRecorder) -> tuple[History, Study, Learner]:
        history = await self._store(load_history, self._store.database, self._id)
        study = await compute(_study_of, history)
        planner = await compute(history.planner, study)
        return history, study, Learner(planner, history, recorder, self._store)

    async def _take_stock(self, history: History, study: Study) -> Runs | ExternalRuns:
        database = self._store.database
        if self._runs is None and study.simulator.kind == "external":
            self._runs = ExternalRuns(self._id, self._store)
        elif self._runs is None:
            spec = packed_spec(await self._store(queries.bundle, database, self._id))
            site = Site(self._id, spec, database, self._executor, self._slots)
            self._runs = Runs(site, self._recorder, self._store)
        self._study = study
        await self._runs.take_stock(study, history.runs)
        return self._runs

    async def _use_what_finished(self, recorder: PlanRecorder) -> Learner:
        """Out of time: learn from the part of the round that is in."""
        history, _, learner = await self._load(recorder)
        finished = [run for run in history.untold if run.state not in UNFINISHED]
        if finished and learner.has_value(finished):
            await learner.tell(finished)
        return learner

    async def _report_obstacles(self, generation: int, alone: bool) -> None:
        """A command clears the stored obstacles, and an earlier driver may have left some."""
        if not (self._runs and self._study):
            return
        obstacles = self._runs.obstacles
        if alone and not obstacles:
            obstacles = idle_slots(self._study, self._runs.room)
        if (generation, obstacles) != self._reported:
            self._reported = generation, obstacles
            await self._store(self._recorder.set_obstacles, obstacles)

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


def _without_verdicts(part: Any) -> Any:
    """Once true runs have contradicted the surrogate, no verdict that rests on it stands."""
    part = to_jsonable_python(part)
    if isinstance(part, list):
        return list(map(_without_verdicts, part))
    if not isinstance(part, dict):
        return part
    is_judged = part.get("verdict") in ("met", "not-met")
    inner = {key: _without_verdicts(value) for key, value in part.items()}
    return inner | {"verdict": "undecided"} if is_judged else inner


def _study_of(history: History) -> Study:
    return Study.model_validate(history.document)


async def _within_time(loop: DesignLoop, study: Study, history: History) -> StopReason:
    limit = study.stop.max_seconds
    try:
        return await asyncio.wait_for(loop.run(history.untold), limit and limit - history.seconds)
    except TimeoutError:
        return "time"


async def _verify(
    planner: Planner, runs: Runs | ExternalRuns, sample: list[StoredRun]
) -> Verification | None:
    if not sample:
        return None
    tasks = {run.id: runs.ensure(run) for run in sample if run.state in UNFINISHED}
    # Shielded, so that a pause leaves the runs in flight alone.
    done = [await asyncio.shield(tasks[run.id]) if run.id in tasks else run for run in sample]
    weighted = [(run.inputs, run.weight, told(run)) for run in done]
    return await compute(planner.verification, weighted)
