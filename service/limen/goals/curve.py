"""The goal of a curve: Pf against one design variable or over two, within a band."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from pydantic import Field
from scipy.special import ndtr, ndtri

from limen.acquisition.repeats import is_exhausted
from limen.estimation.intervals import index_half_width, indices
from limen.estimation.limit_states import (
    Name,
    estimates_of,
    overall,
    refitted,
    result_of,
    without_met,
)
from limen.goals.annual_rate import about_range, rate_errors
from limen.goals.confirmation import Step, has_stood, with_step
from limen.goals.designs import DesignGoal, DesignProgress, OpenQuery
from limen.goals.goal import RoundContext
from limen.models.model_set import ModelSet
from limen.numerics.arrays import TINY
from limen.problem.policy import USUAL_TOLERANCE
from limen.problem.problem import Query
from limen.results.answers import Estimate, Point, StopReason, Verdict
from limen.results.designs import DesignResult, Fragility

# Values of each variable, by the number of variables. Until its band is narrow there, a round
# looks only at the outline.
GRID_POINTS, OUTLINE_POINTS = {1: 21, 2: 11}, {1: 6, 2: 4}
# Runs narrow the band from Pf = 0.99 down to 1e-5, or to a little beyond a smaller target.
LEAST_INDEX, MOST_INDEX = -2.33, 4.26


class CurveProgress(DesignProgress):
    """`outline` has the designs that the last round looked at, with the sides of their targets."""

    outline: list[DesignResult] = Field(default=[])
    span: tuple[float, float] = (0.0, 1.0)  # the shares of one range between which the curve moves


@dataclass(frozen=True)
class CurveGoal(DesignGoal[CurveProgress]):
    """It is settled once the band is within the tolerance, in the reliability index.

    With a hazard, the tolerance is that of the yearly rate instead.
    """

    def advance(self, models: ModelSet, context: RoundContext) -> CurveProgress:
        before, tolerance = self.progress, self.problem.tolerance
        # The designs that held the study up in the last round are looked at again.
        wanted = [*self._grid(is_outline=True), *(each.design for each in before.boundaries[:2])]
        points = [self._result(models, design) for design in self._grid() if design in wanted]
        if (span := self._moving_span(points)) != before.span:
            moved = before.model_copy(update={"span": span, "steps": [], "boundaries": []})
            # A span that had to be given up waits for more runs, or it could be found again.
            if span != (0.0, 1.0):
                return replace(self, progress=moved).advance(models, context)
            before = moved
        width, searches = self._doubts(points)[0][0], [self._safest(points)]
        step = Step(runs=len(models.runs), half_width=width, is_refuted=self.is_refuted(models))
        steps = with_step(before.steps, step)
        # The search waits for a band within three tolerances, unless scatter keeps it wide.
        is_due = width <= 3 * max(tolerance, USUAL_TOLERANCE) or models.has_scatter
        searches, made = self.open_searches(models, searches if is_due else [])
        is_proven = is_exhausted(self.problem, models)
        is_searched = is_proven or (is_due and not searches)
        is_confirmed = has_stood(steps, lambda each: (each.half_width or 0.0) <= tolerance)
        if is_searched and is_confirmed:
            points = self._completed(models, points)
        doubts = self._doubts(points)
        is_narrow = doubts[0][0] <= tolerance
        # Each fit to data costs as much again, so a round counts it only nearest a target.
        closest = min(points, key=self._distance_from_target)
        points = [self._refitted(models, each) if each is closest else each for each in points]
        worst = max(points, key=_gap_between_readings)
        warnings = self.warnings(
            models, worst, next(e for e in points if e.design == closest.design)
        )
        if self.problem.hazard and len(points) > 1:
            warnings += about_range(points, self.problem.hazard, tolerance or USUAL_TOLERANCE)
        return CurveProgress(
            steps=steps,
            warnings=warnings,
            # Each costs an importance sample when runs are chosen.
            boundaries=[each for own, each in doubts[:8] if own >= doubts[0][0] / 4],
            searches=searches,
            is_searched=is_searched,
            exploration_runs=made,
            is_narrow=is_narrow,
            is_settled=is_proven or (tolerance > 0 and is_narrow and is_confirmed and is_searched),
            needs_meaning=any(each.estimate.readings for each in points),
            outline=points,
            span=span,
        )

    @property
    def stop_reason(self) -> StopReason:
        if self.progress.needs_meaning:
            return "no-value"
        verdicts = [each.verdict for point in self.outline for each in point.targets]
        return "decided" if self.problem.on_verdict and "undecided" not in verdicts else "converged"

    @property
    def estimate(self) -> None:
        return None

    @property
    def outline(self) -> list[DesignResult]:
        """The points that the last round worked out."""
        return self._judged(self.progress.outline)

    def curve(self, models: ModelSet) -> list[DesignResult]:
        """Every point."""
        points = self._completed(models, self.progress.outline)
        return self._judged([self._refitted(models, each) for each in points])

    def answers(self) -> list[tuple[Query, Estimate]]:
        return [each for point in self.progress.outline for each in self.answers_at(point)]

    def verdicts(self) -> dict[Name, Verdict]:
        """Of all designs together. Until the end, one that was not looked at could overturn it."""
        found: dict[Name, Verdict] = {}
        for name in self.problem.targets:
            own = (
                e.verdict for point in self.outline for e in point.targets if e.limit_state == name
            )
            verdict = overall(own) or "undecided"
            found[name] = "undecided" if verdict == "met" and not self.is_settled else verdict
        return found

    def _judged(self, points: list[DesignResult]) -> list[DesignResult]:
        return points if self.progress.may_be_met else list(map(without_met, points))

    def _result(self, models: ModelSet, design: Point) -> DesignResult:
        return result_of(models, Query(self.problem, design=design))[0]

    def _refitted(self, models: ModelSet, point: DesignResult) -> DesignResult:
        if point.estimate.with_parameter_uncertainty:
            return point
        return refitted(models, Query(self.problem, design=point.design), point)

    def _distance_from_target(self, point: DesignResult) -> tuple[bool, float]:
        """In the index, with designs that meet their targets first. By default a target is 3."""
        targets, estimates = self.problem.targets or {None: float(ndtr(-3))}, estimates_of(point)
        slack = min(indices(estimates[name])[1] + ndtri(p) for name, p in targets.items())
        return slack < 0, abs(slack)

    def _completed(self, models: ModelSet, known: list[DesignResult]) -> list[DesignResult]:
        have = {tuple(each.design.values()): each for each in known}
        return [have.get(tuple(d.values())) or self._result(models, d) for d in self._grid()]

    def _grid(self, is_outline: bool = False) -> list[Point]:
        """The allowed designs of the curve or its outline, the last variable changing fastest."""
        designs, axes = self.designs, []
        count, (start, end) = len(designs.variables), self.progress.span
        coarse = np.linspace(0, 1, OUTLINE_POINTS[count])
        outer = coarse[(coarse < start - 1e-9) | (coarse > end + 1e-9)]
        inner = np.linspace(start, end, GRID_POINTS[count] - len(outer))
        for axis in designs.variables.values():
            values = list(dict.fromkeys(map(axis.at, inner.tolist())))
            if is_outline:
                kept = np.unique(np.linspace(0, len(values) - 1, len(coarse)).round().astype(int))
                values = [values[index] for index in kept]
            if not axis.choices:
                rounded = (float(f"{x:.12g}") for x in [*values, *map(axis.at, outer.tolist())])
                values = sorted(min(max(x, axis.lower), axis.upper) for x in rounded)
            axes.append(values)
        points = [dict(zip(designs.variables, values, strict=True)) for values in product(*axes)]
        if allowed := [p for p in points if designs.is_allowed(designs.shares(p)[None])[0]]:
            return allowed
        if is_outline:
            return self._grid()
        return [designs.design(designs.allowed_sample(np.random.default_rng(0))[0])]

    def _moving_span(self, points: list[DesignResult]) -> tuple[float, float]:
        """The stretch beyond which every Pf is surely 0 or 1, once that is half the span."""
        designs, (start, end) = self.designs, self.progress.span
        if len(designs.variables) > 1 or not designs.is_continuous[0] or len(points) < 2:
            return start, end
        shares = [round(float(designs.shares(each.design)[0]), 9) for each in points]
        # For each point and limit state: 1 if it is surely safe, −1 if it surely fails, or else 0.
        ends = np.array([list(map(indices, estimates_of(each).values())) for each in points])
        sides = np.select([ends[..., 0] > self._most_index, ends[..., 2] < LEAST_INDEX], [1, -1], 0)
        moving = np.flatnonzero((sides[1:] * sides[:-1] < 1).any(axis=1))
        if not len(moving):
            return start, end
        first, last = shares[moving[0]], shares[moving[-1] + 1]
        if first < start - 1e-6 or last > end + 1e-6:
            return 0.0, 1.0
        # A curve that is a step would be followed without end.
        return (first, last) if 1e-3 < last - first <= (end - start) / 2 else (start, end)

    @property
    def _most_index(self) -> float:
        return max([MOST_INDEX, *(0.3 - ndtri(each) for each in self.problem.targets.values())])

    def _doubts(self, points: list[DesignResult]) -> list[tuple[float, OpenQuery]]:
        """Each band's half-width where it matters, the widest first."""
        doubts, hazard = [], self.problem.hazard
        names = estimates_of(points[0]) if hazard and len(points) > 1 else {}
        errors = {name: rate_errors(points, hazard, name) for name in names if hazard}
        for index, point in enumerate(points):
            undecided = {each.limit_state for each in point.targets if each.verdict == "undecided"}
            for name, own in estimates_of(point).items():
                is_repeat = name is not None and own == point.estimate
                matters = name in undecided or not (self.problem.on_verdict or is_repeat)
                width = index_half_width(own, LEAST_INDEX, self._most_index) if matters else 0.0
                if errors and name not in undecided:
                    # The point that adds most to the rate's half-width stands for all of it.
                    own_errors = errors[name] * (name is None or not is_repeat)
                    width = float(own_errors.sum() * own_errors[index] / (own_errors.max() + TINY))
                query = OpenQuery(
                    design=point.design, limit_state=name, probability=own.probability
                )
                doubts.append((width, query))
        return sorted(doubts, key=lambda each: -each[0])

    def _safest(self, points: list[DesignResult]) -> OpenQuery:
        """The safest design whose Pf matters. There a region that no run has found weighs most."""
        ranked = sorted(points, key=lambda each: each.estimate.probability)
        safest = next((e for e in ranked if indices(e.estimate)[1] < MOST_INDEX), ranked[-1])
        probability = max(safest.estimate.probability, float(ndtr(-MOST_INDEX)))
        return OpenQuery(design=safest.design, limit_state=None, probability=probability)


def _gap_between_readings(point: DesignResult) -> float:
    readings = point.estimate.readings
    return readings.failure.probability - readings.safe.probability if readings else 0.0


def fragilities(points: list[DesignResult]) -> list[Fragility]:
    """The lognormal fit of each curve over one positive variable that has three points to fit."""
    values = [value for each in points for value in each.design.values()]
    if len(values) != len(points) or not points or isinstance(values[0], str):
        return []
    x, found = np.array(values, dtype=float), []
    for name in estimates_of(points[0]):
        low, index, high = np.array([indices(estimates_of(each)[name]) for each in points]).T
        kept = (x > 0) & (index > LEAST_INDEX) & (index < MOST_INDEX)
        if kept.sum() < 3 or x.min() < 0:
            continue
        # As for a probit regression on equal numbers of trials; a wide band counts for less.
        weights = np.exp(-(index**2) / 4) / np.hypot(high - low, 0.2)
        slope, intercept = np.polyfit(np.log(x[kept]), index[kept], 1, w=weights[kept])
        if abs(intercept) < 100 * abs(slope) and np.ptp(index[kept]) > np.median(
            (high - low)[kept]
        ):
            misfit = np.abs(slope * np.log(x[kept]) + intercept - index[kept]).max()
            fit = {"median": np.exp(-intercept / slope), "dispersion": 1 / abs(slope)}
            found.append(Fragility(limit_state=name, rises=bool(slope < 0), misfit=misfit, **fit))
    return found
