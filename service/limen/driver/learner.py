"""A study's planner as its driver uses it: off the event loop, with each step recorded."""

import asyncio
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from limen.driver.logs import StudyLog
from limen.driver.patient_store import PatientStore
from limen.driver.terms import Fit, PlannerStatus, Terms
from limen.pool.limits import PRIORITY_WEIGHTS
from limen.pool.pool import Pool
from limen.pool.process import Process
from limen.store.database import Database
from limen.store.history import History
from limen.store.meaning import StoredRun, is_informative
from limen.store.progress import PlanRecorder
from limen_syntax.names import FULL


class PlanningInPool:
    """Calls a study's `Planning` in a process of the pool."""

    def __init__(self, pool: Pool, study_id: str) -> None:
        self._pool, self._id = pool, study_id
        self._process: Process | None = None

    def open(self, priority: str) -> None:
        """Be ready for a `start`. A process that is idle is kept, and work is called off."""
        if self._process is None or self._process.is_busy or self._process.has_ended:
            self.close()
            self._process = self._pool.add(self._id, PRIORITY_WEIGHTS[priority])
        self._process.weight = PRIORITY_WEIGHTS[priority]

    def call(self, method: str, *arguments: Any) -> Future[Any]:
        assert self._process
        return self._process.call(method, *arguments)

    def close(self) -> None:
        if self._process:
            self._process.end()

    @property
    def held_back(self) -> float:
        """Seconds for which the present step has waited for other studies."""
        return self._process.held_back if self._process and self._process.is_busy else 0.0


class PlanningHere:
    """Likewise on threads of this process, for a caller who has no other study."""

    held_back = 0.0

    def __init__(self, database: Database, study_id: str) -> None:
        self._database, self._id = database, study_id
        self._threads: ThreadPoolExecutor | None = None

    def open(self, priority: str) -> None:
        # A driver with a pool loads no planner.
        from limen.driver.planning import Planning

        self.close()
        self._planning = Planning(self._database, self._id)
        self._threads = ThreadPoolExecutor(2, "planning")

    def call(self, method: str, *arguments: Any) -> Future[Any]:
        assert self._threads
        return self._threads.submit(getattr(self._planning, method), *arguments)

    def close(self) -> None:
        if self._threads:
            self._threads.shutdown(wait=False, cancel_futures=True)


class Learner:
    """`planner` is what the planner said after its latest fit."""

    def __init__(
        self,
        planning: PlanningInPool | PlanningHere,
        terms: Terms,
        planner: PlannerStatus,
        history: History,
        recorder: PlanRecorder,
        store: PatientStore,
    ) -> None:
        self.planner = planner
        self._planning, self._recorder, self._store = planning, recorder, store
        self._rounds, self._last_id = history.rounds, history.last_id
        full = sum(run.level == FULL for run in history.told + history.untold)
        self._budget_left = terms.stop.max_evaluations - full
        self._any_value = any(map(is_informative, history.told))

    def has_value(self, runs: Sequence[StoredRun]) -> bool:
        """Whether there would be anything to fit once these runs are told."""
        fitted = self._any_value or self.planner.is_fitted
        return fitted or any(map(is_informative, runs))

    async def ask(self, count: int | None = None) -> list[StoredRun]:
        """Choose points, and store them before anyone runs them."""
        first_id = self._last_id + 1
        asked = await asyncio.wrap_future(self._planning.call("ask", count, first_id))
        points, levels = [], []
        for point, level in asked:
            is_full = level in (None, FULL)
            # The budget is a promise about what is stored, so the store's count has the last word.
            if is_full and self._budget_left <= 0:
                break
            self._budget_left -= is_full
            points.append(point)
            levels.append(level)
        if not points:
            return []
        self._last_id += len(points)
        new = points, first_id, self._rounds + 1, levels
        return await self._store(self._recorder.add_points, *new)

    async def tell(self, runs: Sequence[StoredRun]) -> None:
        """Fit to the finished runs, and store that as a round."""
        ids = sorted(run.id for run in runs)
        fit: Fit = await asyncio.wrap_future(self._planning.call("tell", ids))
        self.planner = fit.status
        await self._store(self._recorder.add_round, fit.round, fit.state, fit.findings)
        self._rounds, self._any_value = fit.round.round, self.has_value(runs)
        probability = fit.round.estimate and fit.round.estimate.probability
        log = StudyLog(self._recorder.study_id)
        log.info("round %d: %d runs, Pf = %s", self._rounds, fit.round.evaluations, probability)
