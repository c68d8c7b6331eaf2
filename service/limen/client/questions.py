"""Asking a coordinator about a study's surrogate. No question costs a run."""

from collections.abc import Mapping, Sequence
from typing import Any

from limen.client.connection import Connection
from limen.results import answers as results
from limen.results import documents
from limen.results.designs import DesignMap


class Questions(Connection):
    """A part of `Client`."""

    def predict(
        self, study_id: str, points: Sequence[Mapping[str, float]]
    ) -> list[results.Prediction]:
        """The margin, its standard deviation and the probability of failure at each point.

        Examples:
            >>> round(client.predict(study_id, [{"R": 90, "S": 70}])[0].margin)
            20
        """
        return documents.Predictions(**self._post(study_id, "/predict", {"points": points})).items

    def sensitivity(self, study_id: str, limit_state: str | None = None) -> results.Sensitivity:
        """How much each input matters, and the most probable point of each failure region.

        Examples:
            >>> client.sensitivity(study_id).inputs[0].name
            'S'
        """
        return results.Sensitivity(
            **self._get(study_id, "/sensitivity", limit_state=limit_state).json()
        )

    def what_if(
        self,
        study_id: str,
        failure: str | None = None,
        inputs: Mapping[str, Any] | None = None,
        no_value: str | None = None,
        design: Mapping[str, Any] | None = None,
    ) -> results.WhatIf:
        """The estimate for another `failure`, other `inputs`, `no_value` or `design`.

        Examples:
            >>> round(client.what_if(study_id, "g < 1").estimate.reliability_index, 1)  # 39 / 13
            3.0
        """
        from limen.probability.from_scipy import plain_distribution

        inputs = inputs and {name: plain_distribution(each) for name, each in inputs.items()}
        question = {"failure": failure, "inputs": inputs}
        question |= {"no_value": no_value} if no_value else {}
        question |= {"design": design} if design else {}
        return results.WhatIf(**self._post(study_id, "/what-if", question))

    def threshold_curve(
        self, study_id: str, limit_state: str | None = None
    ) -> results.ThresholdCurve | None:
        """Pf for a range of thresholds. None unless failure compares a quantity with a number.

        Examples:
            >>> client.threshold_curve(study_id).quantity
            'g'
        """
        curve = self._get(study_id, "/threshold-curve", limit_state=limit_state).json()
        return None if curve is None else results.ThresholdCurve(**curve)

    def limit_state(
        self,
        study_id: str,
        x: str | None = None,
        y: str | None = None,
        round: int | None = None,
        limit_state: str | None = None,
    ) -> results.LimitStateSlice:
        """The surrogate on a grid over two inputs, by default after the latest round.

        Examples:
            >>> client.limit_state(study_id, "R", "S").x_name
            'R'
        """
        chosen = {"x": x, "y": y, "round": round, "limit_state": limit_state}
        return results.LimitStateSlice(**self._get(study_id, "/limit-state", **chosen).json())

    def design_map(
        self, study_id: str, x: str | None = None, y: str | None = None, round: int | None = None
    ) -> DesignMap:
        """Where an optimisation's targets are met, over two variables through its best design.

        Examples:
            >>> client.design_map(client.wait(client.submit(sizing).id).id).x_name
            'area'
        """
        return DesignMap(**self._get(study_id, "/design-map", x=x, y=y, round=round).json())

    def diagnostics(self, study_id: str) -> documents.Diagnostics:
        """The surrogate's record on runs that it had not seen, the settings and the versions.

        Examples:
            >>> client.diagnostics(study_id).seed
            0
        """
        return documents.Diagnostics(**self._get(study_id, "/diagnostics").json())

    def report(self, study_id: str) -> str:
        """The report as HTML.

        Examples:
            >>> client.report(study_id)[:15]
            '<!doctype html>'
        """
        return self._get(study_id, "/report").text
