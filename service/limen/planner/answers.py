"""What a planner can be asked once it has a surrogate."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from limen.analysis import sensitivity, slices, thresholds, verification, what_if
from limen.analysis.scatter import fitted_scatter
from limen.analysis.subject import Subject
from limen.estimation.extrapolation import distances, index_error
from limen.estimation.failure_model import FailureModel
from limen.estimation.prediction import predict
from limen.files.frames import frame_rows, is_frame
from limen.numerics.arrays import Array, one_thread
from limen.planner.ledger import as_asked
from limen.planner.snapshot import Snapshot
from limen.probability import InputSpace
from limen.probability.points import Points
from limen.probability.space import InvalidValue
from limen.problem.policy import FAR_DISTANCE
from limen.problem.runs import Run, ToldResult
from limen.results.answers import (
    LimitStatePrediction,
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
from limen.results.scatter import FittedScatter
from limen.study import Study, StudyError
from limen_syntax.names import RUN_SEED, suggestion


class PlannerAnswers(ABC):
    """A part of `Planner`. No question costs a run, and the same runs give the same answer."""

    study: Study
    _now: Snapshot

    @property
    @abstractmethod
    def warnings(self) -> list[StudyWarning]: ...

    @one_thread()
    def predict(self, points: Sequence[Mapping[str, float]]) -> list[Prediction]:
        """The margin, its standard deviation and the probability of failure at each point.

        Args:
            points: A mapping of the random inputs for each point, or a data frame.

        Examples:
            >>> round(planner.predict([{"R": 90, "S": 70}])[0].margin)
            20
        """
        now = self._now
        system, points = now.model(), frame_rows(points) if is_frame(points) else points
        for index, point in enumerate(points):
            _check_point(system.space, point, f"points.{index}")
        located = Points.from_mappings(system.space, points)
        beyond = distances(system.models.runs, located.x)
        named = {n: _predictions(now.model(n), located, beyond) for n in self.study.limit_states}
        return [
            Prediction(
                **dict(own),
                limit_states={name: each[index] for name, each in named.items()},
                warnings=_about_distance(beyond[index]),
            )
            for index, own in enumerate(_predictions(system, located, beyond))
        ]

    @one_thread()
    def margins(self, columns: Mapping[str, ArrayLike]) -> Array:
        """The margin alone, for many points at once: one array of values for each random input.

        Examples:
            >>> planner.margins({"R": [90, 100], "S": [70, 70]}).round().tolist()
            [20.0, 30.0]
        """
        system = self._now.model()
        x = np.hstack(
            [each.encode_all(columns[name]) for name, each in system.space.inputs.items()]
        )
        points = Points.from_physical(system.space, x)
        event = system.event
        moments = {each: np.outer([1, 0], each.mean(points)) for each in event.surrogates}
        return event.formula.predict(moments, points)[0]

    @one_thread()
    def sensitivity(
        self, limit_state: str | None = None, design: Mapping[str, Any] | None = None
    ) -> Sensitivity:
        """Why the design fails: its regions, α and partial factors, FORM and SORM.

        Args:
            limit_state: A named limit state. By default, the whole system.
            design: The design variables' values. One that is left out stays at the optimum.

        Examples:
            >>> planner.sensitivity().inputs[0].name
            'S'
        """
        return sensitivity.sensitivity(self._subject(design), limit_state, self.warnings)

    @one_thread()
    def what_if(
        self,
        failure: str | None = None,
        inputs: Mapping[str, Any] | None = None,
        no_value: str | None = None,
        design: Mapping[str, Any] | None = None,
        scatter: str | None = None,
        given: Sequence[Any] | None = None,
        correlations: Sequence[Any] | None = None,
    ) -> WhatIf:
        """The estimate with other `inputs`, at a `design`, or with other fields of the study.

        Examples:
            >>> planner.what_if("g < 5").estimate.probability > planner.estimate.probability
            True
        """
        changes: dict[str, Any] = {"failure": failure, "no_value": no_value, "scatter": scatter}
        changes |= {"given": given, "correlations": correlations}
        if self.study.design_variables:
            best = self._now.best
            design = {**(best.design if best else {}), **(design or {})}
        elif not (design or inputs) and all(each is None for each in changes.values()):
            message = "give another failure, other inputs, no_value, scatter, given or correlations"
            raise StudyError.about("", message)
        return what_if.what_if(self._subject(design), inputs or {}, changes)

    @one_thread()
    def threshold_curve(
        self, limit_state: str | None = None, design: Mapping[str, Any] | None = None
    ) -> ThresholdCurve | None:
        """Pf against the threshold. None unless failure is one comparison of continuous sides.

        Args:
            limit_state: A named limit state. By default, the whole system.
            design: The design variables' values. One that is left out stays at the optimum.

        Examples:
            >>> planner.threshold_curve().quantity
            'g'
        """
        return thresholds.threshold_curve(self._subject(design), limit_state)

    @one_thread()
    def limit_state(
        self,
        x: str | None = None,
        y: str | None = None,
        through: Mapping[str, float] | None = None,
        limit_state: str | None = None,
        design: Mapping[str, Any] | None = None,
    ) -> LimitStateSlice:
        """The surrogate on a grid over two inputs, for a picture.

        Args:
            x: The input across. By default, the most important one.
            y: The input up.
            through: The values of the other inputs. By default, the likeliest failure point.
            limit_state: A named limit state. By default, the whole system.
            design: The design variables' values. One that is left out stays at the optimum.

        Examples:
            >>> planner.limit_state("R", "S").x_name
            'R'
        """
        system = self._subject(design).model(limit_state)
        if through is not None:
            through = {n: x for n, x in through.items() if n not in self.study.design_variables}
            _check_point(system.space, through, "through")
        return slices.limit_state(system, x, y, through).model_copy(
            update={"limit_state": limit_state}
        )

    @one_thread()
    def scatter(self, limit_state: str | None = None) -> FittedScatter | None:
        """The runs beside the law that was fitted to their scatter. None without any.

        Args:
            limit_state: A named limit state. By default, the whole system.

        Examples:
            >>> print(planner.scatter())
            None
        """
        if limit_state is not None and limit_state not in self.study.limit_states:
            hint = suggestion(limit_state, self.study.limit_states, "the limit states")
            raise StudyError.about("limit_state", f"{limit_state[:100]} is not one; {hint}")
        return fitted_scatter(self._now.model(limit_state))

    @one_thread()
    def verification_points(
        self, count: int, batch: int = 0, design: Mapping[str, Any] | None = None
    ) -> list[tuple[Point, float]]:
        """Points to simulate for an independent check, with weights. Each `batch` is new.

        Examples:
            >>> len(planner.verification_points(50))
            50
        """
        subject = self._subject(design)
        drawn, weights = verification.plan(subject, count, batch)
        points = drawn.as_mappings(subject.model().space)
        asked = as_asked(self.study, points, subject.models.rng("verification seeds", batch))
        return list(zip(asked, weights.tolist(), strict=True))

    @one_thread()
    def verification(
        self,
        runs: Sequence[tuple[Mapping[str, float], float, ToldResult]],
        design: Mapping[str, Any] | None = None,
    ) -> Verification:
        """The check's result, from (point, weight, result) of its finished runs.

        Only the runs at one `design` count: by default, that of the last run.

        Examples:
            >>> drawn = planner.verification_points(100)
            >>> runs = [(point, weight, {"g": point["R"] - point["S"]}) for point, weight in drawn]
            >>> planner.verification(runs).evaluations
            100
        """
        names = self.study.design_variables
        if runs and design is None and names:
            design = {name: runs[-1][0][name] for name in names}
        subject = self._subject(design)
        at = (subject.query.design or {}).items()
        runs = [run for run in runs if all(run[0][name] == value for name, value in at)]
        if not runs:
            raise PlanningError("no run of the verification has finished")
        failure = subject.query.problem.failure
        made = [Run.read(n, (point, own), failure) for n, (point, _, own) in enumerate(runs, 1)]
        return verification.verification(subject, made, np.array([run[1] for run in runs]))

    def _subject(self, design: Mapping[str, Any] | None = None) -> Subject:
        return self._now.subject(self.study, design)


def _predictions(model: FailureModel, points: Points, beyond: Array) -> list[LimitStatePrediction]:
    # A typical margin is some three standard deviations from the boundary.
    rows = predict(model.event, points, index_error(beyond) / 3).T.tolist()
    return [LimitStatePrediction(margin=m, std=s, failure_probability=p) for m, s, p in rows]


def _about_distance(distance: float) -> list[StudyWarning]:
    message = (
        f"This point lies {distance:.3g} standard deviations beyond every run, where nothing has "
        "tested the surrogate. Run the simulator there."
    )
    is_far = distance > FAR_DISTANCE
    return [StudyWarning(code="far-from-the-runs", message=message)] if is_far else []


def _check_point(space: InputSpace, point: Mapping[str, Any], field: str) -> None:
    for name, value in point.items():
        if name not in (*space.inputs, *space.constants, RUN_SEED):
            message = f"is not an input of the study, which has: {', '.join(space.inputs)}"
            raise StudyError.about(f"{field}.{name}", message)
        if name in space.constants and not (
            isinstance(value, Real) and math.isclose(value, space.constants[name])
        ):
            message = f"was {space.constants[name]:g} in every run; no other value is known"
            raise StudyError.about(f"{field}.{name}", message)
    try:
        # So far out, a point is a slip of units, and its distances would overflow.
        is_far = np.abs(space.row(point) - space.centre) > 1e6 * space.spreads
    except InvalidValue as error:
        raise StudyError.about(f"{field}.{error.name}", error.reason) from None
    for name, span in space.spans.items():
        if is_far[span].any():
            message = "must be finite and within a million standard deviations of the mean"
            raise StudyError.about(f"{field}.{name}", message)
