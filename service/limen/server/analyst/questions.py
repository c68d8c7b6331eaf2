"""What can be asked of a stored study with no new run."""

import platform
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from importlib.metadata import version
from typing import Any

from pydantic import TypeAdapter
from pydantic_core import to_jsonable_python

from limen.planner.planner import Planner
from limen.results import answers as results
from limen.results.documents import Diagnostics
from limen.results.errors import PlanningError
from limen.server.dashboard.report import render_report
from limen.store.record import Source
from limen.study import Input, Study, StudyError
from limen.study.outcomes import NoValue
from limen.study.summaries import summarise

_PACKAGES = ("limen", "numpy", "scipy", "scikit-learn", "ray")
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
    ) -> results.WhatIf:
        distributions = None if inputs is None else _INPUTS.validate_python(inputs)
        return self._latest(study_id).what_if(
            failure=failure, inputs=distributions, no_value=no_value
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
        last = self._rounds(study_id)
        if round is not None and round > last:
            raise StudyError.about("round", f"the study has had {last} rounds")
        latest: results.LimitStateSlice = self._remembered(
            study_id, last, Planner.limit_state, x, y, None, limit_state
        )
        if round is None or round == last:
            return latest
        return self._planner(study_id, round).limit_state(
            latest.x_name, latest.y_name, latest.through, limit_state
        )

    def diagnostics(self, study_id: str) -> Diagnostics:
        planner = self._latest(study_id)
        versions = {name: version(name) for name in _PACKAGES}
        return Diagnostics(
            held_out=planner.held_out,
            method=planner.method,
            seed=planner.seed,
            versions=versions | {"python": platform.python_version()},
        )

    def predictions(self, study_id: str) -> list[results.Prediction]:
        """For the report: at the medians, then at each failure region's most probable point."""
        medians = self._latest(study_id).study.input_space().medians()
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
        }
        for question in (
            self.diagnostics,
            self.sensitivity,
            self.threshold_curve,
            self.limit_state,
            self.predictions,
        ):
            documents[question.__name__] = None
            with suppress(PlanningError):
                documents[question.__name__] = question(study_id)
        return render_report(to_jsonable_python(documents))

    def _rounds(self, study_id: str) -> int:
        return self._source.last_round(study_id)

    def _latest(self, study_id: str) -> Planner:
        return self._planner(study_id, self._rounds(study_id))

    def _call(self, study_id: str, round_: int, method: Callable[..., Any], *arguments: Any) -> Any:
        return method(self._planner(study_id, round_), *arguments)

    def _restore(self, study_id: str, round_: int) -> Planner:
        history = replace(self._source.history(study_id, round_), untold=[])
        return history.planner(Study.model_validate(history.document))
