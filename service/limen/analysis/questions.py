"""What a planner can be asked once it has a surrogate."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from limen.analysis import sensitivity, slices, verification, what_if
from limen.analysis.limit_states import named_part
from limen.analysis.prediction import predict
from limen.estimation.part import part_of, system_of, whole_of
from limen.estimation.system import SystemSurrogate
from limen.files.frames import frame_rows, is_frame
from limen.models.runs import Result, Run, Runs
from limen.numerics.arrays import Array, one_thread
from limen.probability import InputSpace
from limen.probability.points import Points
from limen.probability.space import InvalidValue
from limen.results.answers import (
    Estimate,
    LimitStatePrediction,
    LimitStateResult,
    LimitStateSlice,
    LimitStateVerification,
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

# So many standard deviations out, a point is a slip of units, and its distances would overflow.
FARTHEST_POINT = 1e6


class Questions(ABC):
    """None of these costs a run, and each gives the same answer for the same runs and seed."""

    study: Study

    @property
    @abstractmethod
    def warnings(self) -> list[StudyWarning]: ...

    @property
    @abstractmethod
    def limit_states(self) -> dict[str, LimitStateResult] | None: ...

    @abstractmethod
    def _surrogate(self) -> SystemSurrogate: ...

    @abstractmethod
    def _what_if_at(self, design: Mapping[str, Any], *changes: Any) -> WhatIf: ...

    @abstractmethod
    def _evidence(self) -> tuple[SystemSurrogate, Estimate, Sequence[Run]]: ...

    @one_thread()
    def predict(self, points: Sequence[Mapping[str, float]]) -> list[Prediction]:
        """The margin, its standard deviation and the probability of failure at each point.

        Args:
            points: A mapping of the random inputs for each point, or a data frame.

        Examples:
            >>> round(planner.predict([{"R": 90, "S": 70}])[0].margin)
            20
        """
        system = system_of(self._surrogate())
        points = frame_rows(points) if is_frame(points) else points
        for index, point in enumerate(points):
            _check_point(system.space, point, f"points.{index}")
        located = Points.from_mappings(system.space, points)
        named = {n: _predictions(part_of(system, n), located) for n in self.study.limit_states}
        return [
            Prediction(**dict(own), limit_states={n: each[i] for n, each in named.items()})
            for i, own in enumerate(_predictions(system, located))
        ]

    @one_thread()
    def margins(self, columns: Mapping[str, ArrayLike]) -> Array:
        """The margin alone, for many points at once: one array of values for each random input.

        Examples:
            >>> planner.margins({"R": [90, 100], "S": [70, 70]}).round().tolist()
            [20.0, 30.0]
        """
        system = system_of(self._surrogate())
        x = np.hstack(
            [each.encode_all(columns[name]) for name, each in system.space.inputs.items()]
        )
        points = Points.from_physical(system.space, x)
        event = system.event
        moments = {each: np.outer([1, 0], each.mean(points)) for each in event.surrogates}
        return event.formula.predict(moments)[0]

    @one_thread()
    def sensitivity(self, limit_state: str | None = None) -> Sensitivity:
        """Of the system or one limit state: its regions, α and partial factors, FORM and SORM.

        Examples:
            >>> planner.sensitivity().inputs[0].name
            'S'
        """
        system = named_part(self._evidence()[0], limit_state)
        return sensitivity.sensitivity(self.study, system, self.warnings)

    @one_thread()
    def what_if(
        self,
        failure: str | None = None,
        inputs: Mapping[str, Any] | None = None,
        no_value: str | None = None,
        design: Mapping[str, Any] | None = None,
    ) -> WhatIf:
        """The estimate under another `failure`, other `inputs` or `no_value`, or at a `design`.

        Examples:
            >>> planner.what_if("g < 5").estimate.probability > planner.estimate.probability
            True
        """
        if self.study.design_variables:
            return self._what_if_at(design or {}, failure, inputs or {}, no_value)
        if design:
            raise StudyError.about("design", "the study has no design variables")
        if failure is None and not inputs and no_value is None:
            raise StudyError.about("", "give another failure, other inputs or another no_value")
        system, estimate, runs = self._evidence()
        return what_if.what_if(self.study, system, runs, estimate, failure, inputs or {}, no_value)

    @one_thread()
    def threshold_curve(self, limit_state: str | None = None) -> ThresholdCurve | None:
        """Pf against the threshold, of the system or one limit state. None if there is no such.

        Examples:
            >>> planner.threshold_curve().quantity
            'g'
        """
        system, estimate, runs = self._evidence()
        system, target = named_part(system, limit_state), self.study.targets().get(limit_state)
        estimate = (self.limit_states or {})[limit_state].estimate if limit_state else estimate
        return what_if.threshold_curve(self.study, system, runs, estimate, target)

    @one_thread()
    def limit_state(
        self,
        x: str | None = None,
        y: str | None = None,
        through: Mapping[str, float] | None = None,
        limit_state: str | None = None,
    ) -> LimitStateSlice:
        """The surrogate on a grid over two inputs, for a picture.

        Args:
            x: The input across. By default, the most important one.
            y: The input up.
            through: The values of the other inputs. By default, the likeliest failure point.
            limit_state: A named limit state. By default, the whole system.

        Examples:
            >>> planner.limit_state("R", "S").x_name
            'R'
        """
        system = named_part(self._evidence()[0], limit_state)
        if through is not None:
            through = {n: x for n, x in through.items() if n not in self.study.design_variables}
            _check_point(system.space, through, "through")
        return slices.limit_state(system, x, y, through).model_copy(
            update={"limit_state": limit_state}
        )

    @one_thread()
    def verification_points(self, count: int, batch: int = 0) -> list[tuple[Point, float]]:
        """Points to simulate for an independent check, with weights. Each `batch` is new.

        Examples:
            >>> len(planner.verification_points(50))
            50
        """
        system = self._evidence()[0]
        drawn, weights = verification.plan(system, count, batch)
        points = [{n: p[n] for n in self.study.arguments} for p in drawn.as_mappings(system.space)]
        return list(zip(points, weights.tolist(), strict=True))

    def verification(
        self, runs: Sequence[tuple[Mapping[str, float], float, Result]]
    ) -> Verification:
        """The check's result, from (point, weight, result) of its finished runs.

        Examples:
            >>> drawn = planner.verification_points(100)
            >>> runs = [(point, weight, {"g": point["R"] - point["S"]}) for point, weight in drawn]
            >>> planner.verification(runs).evaluations
            100
        """
        system, estimate, _ = self._evidence()
        if not runs:
            raise PlanningError("no run of the verification has finished")
        results = [(point, result) for point, _, result in runs]
        weights, failure = np.array([run[1] for run in runs]), whole_of(system).failure

        def check(name: str | None, own: Estimate) -> LimitStateVerification:
            table = Runs.in_order(system.space, failure.part(name), self.study.no_value, results)
            return verification.conclude(weights, table.system_margins, own)

        named = {
            n: check(n, e.estimate)
            for n, e in (self.limit_states or {}).items()
            if n in failure.modes
        }
        return verification.joined(check(None, estimate), named)


def _predictions(system: SystemSurrogate, points: Points) -> list[LimitStatePrediction]:
    return [
        LimitStatePrediction(margin=margin, std=std, failure_probability=chance)
        for margin, std, chance in np.column_stack(predict(system.event, points)).tolist()
    ]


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
