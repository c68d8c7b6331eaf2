"""Asking a coordinator about a study's surrogate. No question costs a run."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from limen.client.connection import Connection
from limen.results import answers as results
from limen.results import documents
from limen.results.designs import DesignMap


class RemoteQuestions(Connection):
    """A part of `Client`."""

    def question(self, study_id: str, name: str, /, **arguments: Any) -> Any:
        """The answer to any question of the API, by its name and with its arguments.

        Examples:
            >>> client.question(study_id, "threshold-curve").quantity
            'g'
        """
        from limen.questions import question_named

        asked = question_named(name)
        given = asked.as_json(arguments)
        if asked.method == "POST":
            return asked.read_answer(self._post(study_id, f"/{asked.path}", given))
        # A route overlooks a misspelt name in its query.
        asked.read_request(given)
        query = {key: json.dumps(x) if isinstance(x, dict) else x for key, x in given.items()}
        return asked.read_answer(self._get(study_id, f"/{asked.path}", **query).json())

    def predict(
        self, study_id: str, points: Sequence[Mapping[str, float]]
    ) -> list[results.Prediction]:
        """The margin, its standard deviation and the probability of failure at each point.

        Examples:
            >>> round(client.predict(study_id, [{"R": 90, "S": 70}])[0].margin)
            20
        """
        return self.question(study_id, "predict", points=points).items

    def sensitivity(
        self, study_id: str, limit_state: str | None = None, design: Mapping[str, Any] | None = None
    ) -> results.Sensitivity:
        """How much each input matters, and the most probable point of each failure region.

        Examples:
            >>> client.sensitivity(study_id).inputs[0].name
            'S'
        """
        return self.question(study_id, "sensitivity", limit_state=limit_state, design=design)

    def what_if(
        self,
        study_id: str,
        failure: str | None = None,
        inputs: Mapping[str, Any] | None = None,
        no_value: str | None = None,
        design: Mapping[str, Any] | None = None,
        scatter: str | None = None,
        given: Sequence[Any] | None = None,
        correlations: Sequence[Any] | None = None,
    ) -> results.WhatIf:
        """The estimate with other `inputs`, at a `design`, or with other fields of the study.

        Examples:
            >>> round(client.what_if(study_id, "g < 1").estimate.reliability_index, 1)  # 39 / 13
            3.0
        """
        changes = {"failure": failure, "inputs": inputs, "no_value": no_value, "design": design}
        return self.question(
            study_id, "what_if", **changes, scatter=scatter, given=given, correlations=correlations
        )

    def threshold_curve(
        self, study_id: str, limit_state: str | None = None, design: Mapping[str, Any] | None = None
    ) -> results.ThresholdCurve | None:
        """Pf for a range of thresholds. None unless failure compares a quantity with a number.

        Examples:
            >>> client.threshold_curve(study_id).quantity
            'g'
        """
        return self.question(study_id, "threshold_curve", limit_state=limit_state, design=design)

    def limit_state(
        self,
        study_id: str,
        x: str | None = None,
        y: str | None = None,
        round: int | None = None,
        limit_state: str | None = None,
        design: Mapping[str, Any] | None = None,
    ) -> results.LimitStateSlice:
        """The surrogate on a grid over two inputs, by default after the latest round.

        Examples:
            >>> client.limit_state(study_id, "R", "S").x_name
            'R'
        """
        chosen = {"x": x, "y": y, "round": round, "limit_state": limit_state}
        return self.question(study_id, "limit_state", **chosen, design=design)

    def design_map(
        self, study_id: str, x: str | None = None, y: str | None = None, round: int | None = None
    ) -> DesignMap:
        """Where an optimisation's targets are met, over two variables through its best design.

        Examples:
            >>> client.design_map(client.wait(client.submit(sizing).id).id).x_name
            'area'
        """
        return self.question(study_id, "design_map", x=x, y=y, round=round)

    def diagnostics(self, study_id: str) -> documents.Diagnostics:
        """The surrogate's record on runs that it had not seen, the settings and the versions.

        Examples:
            >>> client.diagnostics(study_id).seed
            0
        """
        return self.question(study_id, "diagnostics")

    def report(self, study_id: str) -> str:
        """The report as HTML.

        Examples:
            >>> client.report(study_id)[:15]
            '<!doctype html>'
        """
        return self._get(study_id, "/report").text
