"""What can be asked of a stored study with no new run."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

from pydantic import TypeAdapter
from pydantic_core import to_jsonable_python

from limen.files.export import curve_csv
from limen.planner.planner import Planner
from limen.report.audit import audit_of
from limen.report.render import render_report
from limen.results import answers as results
from limen.results.designs import DesignMap
from limen.results.documents import Diagnostics
from limen.results.errors import PlanningError
from limen.review.summaries import summarise
from limen.store.record import Source
from limen.study import Input, Study, StudyError
from limen.study.outcomes import NoValue
from limen_simulators.versions import versions

# A limit state's section of the report takes seconds, and says nothing of one that cannot fail.
_MOST_REVIEWED, _LEAST_REVIEWED = 6, 1e-15
_INPUTS = TypeAdapter(dict[str, Input])


class Questions:
    """A round never changes once stored, so its planner and its answers can be kept."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._planner = lru_cache(maxsize=8)(self._restore)
        self._remembered = lru_cache(maxsize=256)(self._call)

    def predict(self, study_id: str, points: list[results.Point]) -> list[results.Prediction]:
        return self._latest(study_id).predict(points)

    def what_if(
        self,
        study_id: str,
        failure: str | None,
        inputs: dict[str, Any] | None,
        no_value: NoValue | None,
        design: results.Point | None = None,
    ) -> results.WhatIf:
        distributions = None if inputs is None else _INPUTS.validate_python(inputs)
        return self._latest(study_id).what_if(
            failure=failure, inputs=distributions, no_value=no_value, design=design
        )

    def verification_points(self, study_id: str, count: int, batch: int) -> Any:
        return self._latest(study_id).verification_points(count, batch)

    def sensitivity(self, study_id: str, limit_state: str | None = None) -> results.Sensitivity:
        return self._remembered(study_id, self._rounds(study_id), Planner.sensitivity, limit_state)

    def threshold_curve(
        self, study_id: str, limit_state: str | None = None
    ) -> results.ThresholdCurve | None:
        return self._remembered(
            study_id, self._rounds(study_id), Planner.threshold_curve, limit_state
        )

    def limit_state(
        self,
        study_id: str,
        x: str | None = None,
        y: str | None = None,
        round: int | None = None,
        limit_state: str | None = None,
    ) -> results.LimitStateSlice:
        """Every round is cut along the latest one's plane, so that rounds can be compared."""
        last = self._rounds(study_id, at_least=round)
        latest: results.LimitStateSlice = self._remembered(
            study_id, last, Planner.limit_state, x, y, None, limit_state
        )
        if round is None or round == last:
            return latest
        return self._planner(study_id, round).limit_state(
            latest.x_name, latest.y_name, latest.through, limit_state
        )

    def design_map(
        self, study_id: str, x: str | None = None, y: str | None = None, round: int | None = None
    ) -> DesignMap:
        last = self._rounds(study_id, at_least=round)
        return self._remembered(
            study_id, last if round is None else round, Planner.design_map, x, y
        )

    def curve_table(self, study_id: str) -> str:
        curve = self._latest(study_id).curve
        if curve is None:
            raise PlanningError("a curve needs design variables, no minimize, and a finished round")
        return curve_csv(to_jsonable_python(curve))

    def by_limit_state(self, study_id: str) -> dict[str, dict[str, Any]]:
        """For the report: of the likeliest named limit states, what a reviewer asks of each."""
        planner = self._latest(study_id)
        named = {
            n: e for n, e in (planner.limit_states or {}).items() if n in planner.study.limit_states
        }
        likeliest = sorted(named, key=lambda name: -named[name].estimate.probability)
        return {
            name: {
                "sensitivity": self.sensitivity(study_id, name),
                "threshold_curve": named[name].verdict and self.threshold_curve(study_id, name),
            }
            for name in likeliest[:_MOST_REVIEWED]
            if named[name].estimate.probability > _LEAST_REVIEWED
        }

    def diagnostics(self, study_id: str) -> Diagnostics:
        planner = self._latest(study_id)
        return Diagnostics(
            held_out=planner.held_out,
            method=planner.method,
            seed=planner.seed,
            versions=versions(),
        )

    def predictions(self, study_id: str) -> list[results.Prediction]:
        """For the report: at the medians, then at each failure region's most probable point."""
        planner = self._latest(study_id)
        if planner.estimate is None:
            raise PlanningError("there is no single design to predict for")
        medians = planner.study.input_space_at(
            planner.optimum.design if planner.optimum else {}
        ).medians()
        regions = self.sensitivity(study_id).regions
        return self.predict(study_id, [medians, *(region.point for region in regions)])

    def report(self, study_id: str) -> str:
        record = self._source.record(study_id)
        documents = {
            "result": record.result,
            "definition": record.definition,
            "described": summarise(Study.model_validate(record.definition)),
            "rounds": record.rounds,
            "evaluations": record.evaluations,
            "simulator": record.simulator,
            "audit": audit_of(record),
        }
        for question in (
            self.diagnostics,
            self.sensitivity,
            self.threshold_curve,
            self.limit_state,
            self.predictions,
            self.design_map,
            self.by_limit_state,
        ):
            documents[question.__name__] = None
            with suppress(PlanningError):
                documents[question.__name__] = question(study_id)
        return render_report(to_jsonable_python(documents))

    def _rounds(self, study_id: str, at_least: int | None = None) -> int:
        last = self._source.last_round(study_id)
        if at_least is not None and at_least > last:
            raise StudyError.about("round", f"the study has had {last} rounds")
        return last

    def _latest(self, study_id: str) -> Planner:
        return self._planner(study_id, self._rounds(study_id))

    def _call(self, study_id: str, round_: int, method: Callable[..., Any], *arguments: Any) -> Any:
        return method(self._planner(study_id, round_), *arguments)

    def _restore(self, study_id: str, round_: int) -> Planner:
        history = replace(self._source.history(study_id, round_), untold=[])
        return history.planner(Study.model_validate(history.document))
