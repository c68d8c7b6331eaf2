"""A study whose function runs in the caller's own thread, where a debugger can follow it.

The usual driver plans and stores the study on a second thread, so runs mean the same here as on
any executor. There is no server and no other process.
"""

import asyncio
import bdb
import math
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from limen.coordinator.analyst.questions import Answerer
from limen.driver.patient_store import PatientStore
from limen.driver.presence import open_store
from limen.driver.slots import Slots
from limen.driver.study_driver import StudyDriver
from limen.executors.caller import Call, CallerExecutor
from limen.notebook.named_files import WrittenFiles, written_by
from limen.notebook.printed import overheard
from limen.results.documents import ACTIVE, StudyResult
from limen.results.errors import PlanningError
from limen.store import commands, corrections, leases, queries
from limen.store.corrections import CorrectionRequest
from limen.store.database import Database
from limen.store.errors import ConflictError, SupersededError
from limen.store.progress import RunRecorder
from limen.study import Study, StudyError
from limen_simulators import python
from limen_simulators.bundle import Bundle
from limen_simulators.held_function import HeldFunction
from limen_simulators.protocol import RunResult, SimulationError
from limen_syntax.names import FULL
from limen_workers.messages import LOG_TAIL_CHARACTERS, Job, Outcome, Started
from limen_workers.simulation import outcome_of, simulate
from limen_workers.transcript import phrases_in

_HEARTBEAT_SECONDS, _WATCH_SECONDS = 1.0, 0.25
# These come from a slip in the code. Counting one as a collapse would give a wrong number.
_SLIPS = (NameError, AttributeError, TypeError, ImportError, SyntaxError, FileNotFoundError)


class InProcessRunner:
    """An open store, with the verbs that `start_or_resume` needs, and functions to run.

    A simulator of the `bundle` that is not `held` under its level is one of Limen's own.
    """

    def __init__(
        self,
        database: Database,
        owner: str,
        bundle: Bundle,
        held: Mapping[str, HeldFunction],
        folder: Path,
    ) -> None:
        self._folder, self._bundle = folder, bundle
        self.database, self._owner, self._held = database, owner, held
        self._raised: BaseException | None = None

    def find(self, key: str) -> StudyResult | None:
        return next(iter(queries.page(self.database, None, 1, key).items), None)

    def submit(self, study: Study, key: str) -> StudyResult:
        parts = self.database, study, self._bundle.to_bytes(), self._owner, key
        return self._result(commands.submit(*parts, written=partial(written_by, self._folder)))

    def definition(self, study_id: str) -> dict[str, Any]:
        return queries.definition(self.database, study_id)

    def resume(self, study_id: str, **changes: Any) -> StudyResult:
        self.take(study_id)
        commands.resume(self.database, study_id, **changes)
        return self._result(study_id)

    def retry(self, study_id: str) -> StudyResult:
        commands.retry(self.database, study_id)
        return self._result(study_id)

    def verify(self, study_id: str, count: int, design: Mapping[str, Any] | None) -> StudyResult:
        self.take(study_id)
        batch = commands.next_verification_batch(self.database, study_id)
        study = Answerer(self.database).study(study_id)
        points = study.ask("verification", count=count, batch=batch, design=design)
        commands.verify(self.database, study_id, batch, points)
        return self._result(study_id)

    def correct(self, study_id: str, evaluation: int, request: CorrectionRequest) -> None:
        self.take(study_id)
        corrections.correct(self.database, study_id, evaluation, request)

    def take(self, study_id: str) -> None:
        """Before the study is active again, or a server on this store might claim it."""
        leases.take(self.database, study_id, self._owner)

    def wait(self, study_id: str, watch: Callable[[StudyResult], object]) -> StudyResult:
        """Make the study's runs until it ends. Any exception leaves it paused, with its runs."""
        calls: SimpleQueue[Call | None] = SimpleQueue()
        named = {name for held in self._held.values() for name in held.named_files}
        written = WrittenFiles(self._folder, study_id, named)
        try:
            with ExitStack() as stack:
                for held in self._held.values():
                    stack.enter_context(held.in_use())
                stack.enter_context(self._driver(study_id, calls))
                self._serve(calls, written, lambda: watch(self._result(study_id)))
        except BaseException as error:
            if study_id in leases.assignments(self.database, self._owner):
                with suppress(ConflictError):
                    commands.pause(self.database, study_id)
            error.add_note(f"Study {study_id} is paused, and its finished runs are kept.")
            raise
        result = self._result(study_id)
        watch(result)
        if result.state in ACTIVE:
            raise PlanningError(f"another process has taken over study {study_id}")
        if result.state == "failed" and self._raised and not result.evaluations.succeeded:
            self._raised.add_note(f"No run of study {study_id} gave a value. This was the last.")
            raise self._raised
        return result

    def _result(self, study_id: str) -> StudyResult:
        return queries.result(self.database, study_id)

    def _serve(
        self, calls: "SimpleQueue[Call | None]", written: WrittenFiles, look: Callable[[], object]
    ) -> None:
        looked = -math.inf
        while True:
            if time.monotonic() - looked > _WATCH_SECONDS / 10:
                look()
                looked = time.monotonic()
            try:
                call = calls.get(timeout=_WATCH_SECONDS)
            except Empty:
                continue
            if call is None:
                return
            if call.started.set_running_or_notify_cancel():
                call.outcome.set_running_or_notify_cancel()
                now = datetime.now(UTC)
                call.started.set_result(Started(socket.gethostname(), str(os.getpid()), now))
                if held := self._held.get(
                    call.level if call.level in self._bundle.levels else FULL
                ):
                    with written.during_a_call(held.named_files):
                        outcome = self._simulate(call.job, held, is_cheap=call.level != FULL)
                else:
                    outcome = simulate(call.job)
                call.outcome.set_result(outcome)

    def _simulate(self, job: Job, held: HeldFunction, *, is_cheap: bool) -> Outcome:
        ended: RunResult | SimulationError
        with overheard(bool(job.phrases)) as printed:
            try:
                ended = python.call(held.name, held.function, job.inputs, job.seed)
            except SimulationError as error:
                ended = error
        outcome, text = outcome_of(job, lambda: _replay(ended)), "".join(printed)
        phrases = tuple(sorted({*outcome.phrases, *phrases_in(text, job.phrases)}))
        if isinstance(ended, SimulationError):
            self._check(ended, has_rule=bool(phrases), is_cheap=is_cheap)
        return replace(outcome, phrases=phrases, log=(text + outcome.log)[-LOG_TAIL_CHARACTERS:])

    def _check(self, error: SimulationError, *, has_rule: bool, is_cheap: bool) -> None:
        """Raise what says nothing about the point. Any other error is a run with no value."""
        raised = error.__context__ if error.raised else None
        if isinstance(raised, bdb.BdbQuit):
            raise raised
        if is_cheap:
            return
        if isinstance(raised, _SLIPS) and not has_rule:
            raise raised
        if raised is None and error.cause == "setup":
            raise StudyError.about("simulator", error.message)
        self._raised = raised or self._raised

    @contextmanager
    def _driver(self, study_id: str, calls: "SimpleQueue[Call | None]") -> Iterator[None]:
        """The driver's thread. It puts None in `calls` when it has ended."""
        leave: Future[None] = Future()
        errors: list[Exception] = []

        def work() -> None:
            try:
                asyncio.run(self._follow(study_id, CallerExecutor(calls), leave))
            except Exception as error:
                errors.append(error)
            finally:
                calls.put(None)

        thread = threading.Thread(target=work, name="driver", daemon=True)
        thread.start()
        try:
            yield
        finally:
            leave.set_result(None)
            thread.join()
        if errors:
            raise errors[0]

    async def _follow(self, study_id: str, executor: CallerExecutor, leave: Future[None]) -> None:
        database, owner = self.database, self._owner
        store, slots = PatientStore(database), Slots(ahead=False)
        slots.set_nodes(executor.nodes())
        driver = StudyDriver(RunRecorder(database, study_id, owner), store, executor, slots)
        leaving, clock = asyncio.wrap_future(leave), time.monotonic()
        try:
            while not leaving.done():
                mine = (await store(leases.assignments, database, owner)).get(study_id)
                if mine is None or mine.state not in ACTIVE:
                    return
                with suppress(SupersededError):
                    await driver.follow(mine, alone=False)
                awaited = [each for each in (leaving, driver.planning) if each]
                await asyncio.wait(
                    awaited, timeout=_HEARTBEAT_SECONDS, return_when=asyncio.FIRST_COMPLETED
                )
                before, clock = clock, time.monotonic()
                await store(leases.beat, database, owner, clock - before)
        finally:
            await driver.close()
            store.close()


@contextmanager
def opened(
    data_dir: Path, bundle: Bundle, held: Mapping[str, HeldFunction]
) -> Iterator[InProcessRunner]:
    with open_store(data_dir.absolute()) as (database, owner):
        try:
            yield InProcessRunner(database, owner, bundle, held, data_dir)
        finally:
            leases.leave(database, owner)


def _replay(ended: RunResult | SimulationError) -> RunResult:
    if isinstance(ended, SimulationError):
        raise ended
    return ended
