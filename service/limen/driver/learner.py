"""A study's planner, off the event loop, with each of its steps recorded."""

import asyncio
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from typing import Any, TypeVar

from limen.design.curves import fragilities
from limen.driver.logs import StudyLog
from limen.driver.patient_store import PatientStore
from limen.planner.planner import Planner
from limen.results.documents import PLANNER_FIELDS, Round
from limen.results.errors import PlanningError
from limen.store.history import History
from limen.store.meaning import StoredRun, is_informative, told
from limen.store.progress import Findings, PlanRecorder

Answer = TypeVar("Answer")

# Two at a time bound the memory of many studies. Quick asks don't queue behind slow fits.
_FITTING = ThreadPoolExecutor(2, "fit")
_ASKING = ThreadPoolExecutor(2, "ask")


async def compute(work: Callable[..., Answer], *arguments: Any) -> Answer:
    return await asyncio.wrap_future(_FITTING.submit(work, *arguments))


def findings_of(planner: Planner, is_final: bool = False) -> Findings:
    """A whole curve takes longer than a round, so until the end its outline stands in."""
    others = {name: getattr(planner, name) for name in PLANNER_FIELDS}
    curve = planner.curve if is_final else planner.outline
    others |= {"curve": curve, "fragility": fragilities(curve or [])}
    return Findings(planner.estimate, planner.warnings, others)


class Learner:
    def __init__(
        self, planner: Planner, history: History, recorder: PlanRecorder, store: PatientStore
    ) -> None:
        self.planner = planner
        self._recorder, self._store = recorder, store
        self._rounds, self._told, self._last_id = history.rounds, len(history.told), history.last_id
        chosen = len(history.told) + len(history.untold)
        self._budget_left = planner.study.stop.max_evaluations - chosen
        self._any_value = any(map(is_informative, history.told))

    def has_value(self, runs: Sequence[StoredRun]) -> bool:
        """Whether there would be anything to fit once these runs are told."""
        fitted = self._any_value or self.planner.is_fitted
        return fitted or any(map(is_informative, runs))

    async def ask(self, count: int | None = None) -> list[StoredRun]:
        """Choose points, and store them before anyone runs them."""
        points = await asyncio.wrap_future(_ASKING.submit(self.planner.ask, count))
        # The budget is a promise about what is stored, so the store's own count has the last word.
        points = points[: self._budget_left]
        if not points:
            return []
        self._budget_left -= len(points)
        first_id, self._last_id = self._last_id + 1, self._last_id + len(points)
        return await self._store(self._recorder.add_points, points, first_id, self._rounds + 1)

    async def tell(self, runs: Sequence[StoredRun]) -> None:
        """Fit to the finished runs, and store that as a round."""
        runs = sorted(runs, key=lambda run: run.id)
        round_, state, findings = await compute(self._fit, runs)
        await self._store(self._recorder.add_round, round_, state, findings)
        self._rounds, self._told = round_.round, round_.evaluations
        self._any_value = self.has_value(runs)
        probability = findings.estimate and findings.estimate.probability
        log = StudyLog(self._recorder.study_id)
        log.info("round %d: %d runs, Pf = %s", self._rounds, self._told, probability)

    def _fit(self, runs: Sequence[StoredRun]) -> tuple[Round, dict[str, Any], Findings]:
        clock = time.perf_counter()
        try:
            self.planner.tell([run.inputs for run in runs], [told(run) for run in runs])
        except PlanningError as error:
            if self.has_value(runs):
                raise
            raise PlanningError(_nothing_succeeded(runs)) from error
        now = datetime.now(UTC)
        started = min(run.started_at or now for run in runs)
        round_ = Round(
            round=self._rounds + 1,
            evaluations=self._told + len(runs),
            evaluation_ids=[run.id for run in runs],
            estimate=self.planner.estimate,
            started_at=started,
            finished_at=now,
            simulation_seconds=(max(r.finished_at or now for r in runs) - started).total_seconds(),
            inference_seconds=time.perf_counter() - clock,
        )
        return round_, self.planner.state, findings_of(self.planner)


def _nothing_succeeded(runs: Sequence[StoredRun]) -> str:
    first = runs[0]
    message = f"all {len(runs)} runs failed. Run {first.id}: {first.error}"
    last_lines = first.log.strip().splitlines()[-5:]
    return "\n".join([message, *last_lines])
