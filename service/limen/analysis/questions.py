"""What a planner can be asked once it has a surrogate."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from limen.analysis import sensitivity, slices, verification, what_if
from limen.analysis.prediction import predict
from limen.numerics.arrays import Array, one_thread
from limen.reliability.system import SystemSurrogate
from limen.results.answers import (
    Estimate,
    LimitStateSlice,
    Point,
    Prediction,
    Sensitivity,
    StudyWarning,
    ThresholdCurve,
    Verification,
    WhatIf,
)
from limen.results.errors import PlanningError
from limen.study import Study, StudyError
from limen.study.from_python import frame_rows, is_frame
from limen.surrogates.runs import Result, Run, Runs
from limen.variables import InputSpace
from limen.variables.points import Points
from limen.variables.space import InvalidValue

# So many standard deviations out, a point is a slip of units, and its distances would overflow.
FARTHEST_POINT = 1e6


class Questions(ABC):
    """None of these costs a run, and each gives the same answer for the same runs and seed."""

    study: Study

    @property
    @abstractmethod
    def warnings(self) -> list[StudyWarning]: ...

    @abstractmethod
    def _evidence(self) -> tuple[SystemSurrogate, Estimate, Sequence[Run]]: ...

    @one_thread()
    def predict(self, points: Sequence[Mapping[str, float]]) -> list[Prediction]:
        """The margin, its deviation and the probability of failure. Constants may be left out."""
        system = self._evidence()[0]
        points = frame_rows(points) if is_frame(points) else points
        for index, point in enumerate(points):
            _check_point(system.space, point, f"points.{index}")
        columns = predict(system.event, Points.from_mappings(system.space, points))
        return [
            Prediction(margin=margin, std=std, failure_probability=chance)
            for margin, std, chance in np.column_stack(columns).tolist()
        ]

    @one_thread()
    def margins(self, columns: Mapping[str, ArrayLike]) -> Array:
        """The margin alone, for many points at once: one array of values for each random input."""
        system = self._evidence()[0]
        x = np.hstack(
            [each.encode_all(columns[name]) for name, each in system.space.inputs.items()]
        )
        points = Points.from_physical(system.space, x)
        event = system.event
        moments = {each: np.outer([1, 0], each.mean(points)) for each in event.surrogates}
        return event.formula.predict(moments)[0]

    @one_thread()
    def sensitivity(self) -> Sensitivity:
        """The failure regions, the inputs' importances, and the derivatives of the probability."""
        return sensitivity.sensitivity(self.study, self._evidence()[0], self.warnings)

    @one_thread()
    def what_if(
        self,
        failure: str | None = None,
        inputs: Mapping[str, Any] | None = None,
        no_value: str | None = None,
    ) -> WhatIf:
        """The estimate under another `failure`, other `inputs` or another `no_value`."""
        if failure is None and not inputs and no_value is None:
            raise StudyError.about("", "give another failure, other inputs or another no_value")
        system, estimate, runs = self._evidence()
        return what_if.what_if(self.study, system, runs, estimate, failure, inputs or {}, no_value)

    @one_thread()
    def threshold_curve(self) -> ThresholdCurve | None:
        """The probability against the threshold; None if `failure` has no single threshold."""
        system, estimate, runs = self._evidence()
        return what_if.threshold_curve(self.study, system, runs, estimate)

    @one_thread()
    def limit_state(
        self, x: str | None = None, y: str | None = None, through: Mapping[str, float] | None = None
    ) -> LimitStateSlice:
        """By default over the two most important inputs, through the likeliest failure point."""
        system = self._evidence()[0]
        if through is not None:
            _check_point(system.space, through, "through")
        return slices.limit_state(system, x, y, through)

    @one_thread()
    def verification_points(self, count: int, batch: int = 0) -> list[tuple[Point, float]]:
        """Points to simulate for an independent check, with weights. Each `batch` is new."""
        system = self._evidence()[0]
        drawn, weights = verification.plan(system, count, batch)
        points = [{n: p[n] for n in self.study.inputs} for p in drawn.as_mappings(system.space)]
        return list(zip(points, weights.tolist(), strict=True))

    def verification(
        self, runs: Sequence[tuple[Mapping[str, float], float, Result]]
    ) -> Verification:
        """The check's result, from (point, weight, result) of its finished runs."""
        system, estimate, _ = self._evidence()
        if not runs:
            raise PlanningError("no run of the verification has finished")
        results = [(point, result) for point, _, result in runs]
        table = Runs.in_order(system.space, system.failure, self.study.no_value, results)
        weights = np.array([run[1] for run in runs])
        return verification.conclude(weights, table.system_margins, estimate)


def _check_point(space: InputSpace, point: Mapping[str, Any], field: str) -> None:
    for name, value in point.items():
        if name not in space.inputs and name not in space.constants:
            message = f"is not an input of the study, which has: {', '.join(space.inputs)}"
            raise StudyError.about(f"{field}.{name}", message)
        if name in space.constants and not (
            isinstance(value, Real) and math.isclose(value, space.constants[name])
        ):
            message = f"was {space.constants[name]:g} in every run; no other value is known"
            raise StudyError.about(f"{field}.{name}", message)
    try:
        is_far = np.abs(space.row(point) - space.centre) > FARTHEST_POINT * space.spreads
    except InvalidValue as error:
        raise StudyError.about(f"{field}.{error.name}", error.reason) from None
    for name, span in space.spans.items():
        if is_far[span].any():
            message = "must be finite and within a million standard deviations of the mean"
            raise StudyError.about(f"{field}.{name}", message)
