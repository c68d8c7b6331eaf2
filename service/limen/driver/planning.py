"""A study's planner beside its store. This is what a planning process serves.

It only reads the store. The driver writes, because a process that is stopped or ended in the
middle of a write would hold up every study.
"""

import time
from collections.abc import Sequence
from datetime import UTC, datetime

from pydantic_core import to_jsonable_python

from limen.driver.attempts import seconds_of
from limen.driver.terms import Fit, PlannerStatus, ReplanError, Terms
from limen.driver.verification import verification_of
from limen.goals.curve import fragilities
from limen.planner.planner import Planner
from limen.results.answers import Point, Reading, StudyWarning, Verification
from limen.results.documents import PLANNER_FIELDS, Round
from limen.results.errors import PlanningError
from limen.store.database import Database, RawJson
from limen.store.history import load_history, runs_with_ids
from limen.store.meaning import Reader, StoredRun, is_informative, told
from limen.store.progress import Findings
from limen.study import Study
from limen.study.levels import external_names
from limen_syntax.names import FIDELITY, FULL, RUN_SEED


class Planning:
    """`start` comes first. After it, `ask` may be called while `tell` is at work."""

    _planner: Planner

    def __init__(self, database: Database, study_id: str) -> None:
        self._database, self._id = database, study_id
        self._points: dict[int, Point] = {}

    def terms(self) -> Terms:
        history = load_history(self._database, self._id, inputs=False)
        return _terms_of(Study.model_validate(history.document))

    def start(self) -> tuple[Terms, Findings, PlannerStatus]:
        """Restore the planner from the store."""
        history = load_history(self._database, self._id)
        study = Study.model_validate(history.document)
        self._planner = history.planner(study)
        self._points = {run.id: run.inputs for run in history.told + history.untold}
        self._rounds, self._told = history.rounds, [run.id for run in history.told]
        self._any_value = any(map(is_informative, history.told))
        return _terms_of(study), self._findings(), self._status()

    def ask(self, count: int | None, first_id: int) -> list[tuple[RawJson, str | None]]:
        """The next points, each with its fidelity. They are to get the ids from `first_id` on."""
        points = self._planner.ask(count)
        self._points.update(enumerate(points, first_id))
        return [(RawJson.of(point), self._fidelity(point)) for point in points]

    def tell(self, ids: Sequence[int]) -> Fit:
        """Fit to these finished runs."""
        runs = runs_with_ids(self._database, self._id, ids)
        if any(run.inputs != self._points[run.id] for run in runs):
            raise ReplanError("the planner still waits for a point that was run a little off")
        clock = time.perf_counter()
        self._any_value = self._any_value or any(map(is_informative, runs))
        try:
            points, results = [run.inputs for run in runs], [told(run) for run in runs]
            self._planner.tell(points, results, [_seconds(run) for run in runs])
        except PlanningError as error:
            if self._any_value or self._planner.is_fitted:
                raise
            full = [run for run in runs if run.level == FULL]
            raise PlanningError(_nothing_succeeded(full or runs)) from error
        now = datetime.now(UTC)
        started = min(run.started_at or now for run in runs)
        self._rounds, self._told = self._rounds + 1, [*self._told, *ids]
        round_ = Round(
            round=self._rounds,
            evaluations=len(self._told),
            evaluation_ids=[run.id for run in runs],
            estimate=self._planner.estimate,
            limit_states={
                name: Reading(probability=own.estimate.probability, interval=own.estimate.interval)
                for name, own in (self._planner.limit_states or {}).items()
            },
            started_at=started,
            finished_at=now,
            simulation_seconds=(max(r.finished_at or now for r in runs) - started).total_seconds(),
            inference_seconds=time.perf_counter() - clock,
        )
        return Fit(round_, self._planner.state, self._findings(), self._status())

    def conclude(self, sample: Sequence[int]) -> tuple[Findings, Verification | None]:
        """The final findings, and what the verification's runs with these ids make of them."""
        findings = self._findings(is_final=True)
        if not sample:
            return findings, None
        runs = runs_with_ids(self._database, self._id, sample)
        return findings, verification_of(self._planner, runs)

    def _findings(self, *, is_final: bool = False) -> Findings:
        """A whole curve takes longer than a round, so until the end its outline stands in.

        So does Pf over time, which until then is only the answer to a question.
        """
        planner = self._planner
        others = {name: getattr(planner, name) for name in PLANNER_FIELDS}
        curve = planner.curve if is_final else planner.outline
        others |= {"curve": curve, "fragility": fragilities(curve or [])}
        others["annual_rate"] = planner.annual_rate_of(curve or [])
        if planner.study.fidelities:
            others |= {"cost": planner.cost, "fidelities": planner.fidelities}
        if is_final:
            others |= {"prior_estimate": planner.prior_estimate, "posterior": planner.posterior}
            others |= {"over_time": planner.over_time, "service_life": planner.service_life}
        warnings, others["outliers"] = self._with_outliers_named(planner.warnings)
        return Findings(planner.estimate, warnings, to_jsonable_python(others))

    def _with_outliers_named(
        self, warnings: list[StudyWarning]
    ) -> tuple[list[StudyWarning], list[int]]:
        """A planner knows a run by its point, and a person by its id. Gives those ids too."""
        named, ids, outliers = [], [], iter(self._planner.outliers)
        for warning in warnings:
            # An observation has no id, and keeps the planner's words.
            if warning.code == "outlying-run" and (found := self._ids_at(next(outliers))):
                ids += found
                named += [_about_outlier(self._id, number) for number in found]
            else:
                named.append(warning)
        return named, ids

    def _ids_at(self, point: Point) -> list[int]:
        def is_there(inputs: Point) -> bool:
            is_same = all(inputs[name] == point[name] for name in inputs.keys() & point.keys())
            return is_same and self._fidelity(inputs) in (None, FULL)

        return [number for number in self._told if is_there(self._points[number])]

    def _fidelity(self, point: Point) -> str | None:
        return str(point.get(FIDELITY, FULL)) if self._planner.study.fidelities else None

    def _status(self) -> PlannerStatus:
        return PlannerStatus(self._planner.stop_reason, self._planner.is_fitted)


def serve(database_url: str, study_id: str) -> Planning:
    return Planning(Database(database_url), study_id)


def _terms_of(study: Study) -> Terms:
    external = external_names(study)
    levels = {n: (study.at_fidelity(n).execution, n in external) for n in study.fidelities}
    settings = study.design, study.stop, study.execution, FULL in external
    return Terms(*settings, Reader(study), study.scatter, RUN_SEED in study.arguments, levels)


def _seconds(run: StoredRun) -> float | None:
    """A crash says little about what a run costs, and nor does the time that a sheet was out."""
    is_timed = run.state == "succeeded" and run.node and not run.corrections
    return seconds_of(run.started_at, run.finished_at) if is_timed and run.started_at else None


def _about_outlier(study_id: str, number: int) -> StudyWarning:
    message = (
        f"Run {number} disagrees wildly with all the others, and is taken at its word. If it is a "
        f"slip, correct it. `limen correct {study_id} {number} --repeat --reason TEXT` repeats it."
    )
    return StudyWarning(code="outlying-run", message=message)


def _nothing_succeeded(runs: Sequence[StoredRun]) -> str:
    first = runs[0]
    message = f"all {len(runs)} runs failed. Run {first.id}: {first.error}"
    last_lines = first.log.strip().splitlines()[-5:]
    return "\n".join([message, *last_lines])
