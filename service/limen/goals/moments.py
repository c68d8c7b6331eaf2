"""The goal of an output's mean and spread, and of its Sobol indices."""

from dataclasses import dataclass

import numpy as np

from limen.acquisition.allocator import Aim
from limen.acquisition.initial_design import spread_points
from limen.acquisition.repeats import is_exhausted
from limen.acquisition.variance import variance_batch
from limen.estimation.moments import Moments
from limen.goals.confirmation import Step, has_stood, with_step
from limen.goals.goal import Goal, Progress, RoundContext
from limen.models import calibration
from limen.models.model_set import ModelSet
from limen.probability.points import Points
from limen.problem.problem import Query
from limen.problem.responses import Response
from limen.problem.scenarios import Scenarios
from limen.results.answers import Estimate, StopReason
from limen.results.responses import Interval, ResponseResult, SobolIndices

# Replicates of the sample in a usual round, and when the study may end.
REPLICATES, FINAL_REPLICATES = 4, 24


class MomentsProgress(Progress):
    result: ResponseResult = ResponseResult()
    is_settled: bool = False


@dataclass(frozen=True)
class MomentsGoal(Goal[MomentsProgress]):
    """It is settled once each whole interval is narrower than the tolerance.

    That is a share of the standard deviation for the moments, and of one for the indices.
    """

    response: Response

    def advance(self, models: ModelSet, context: RoundContext) -> MomentsProgress:
        name, space = self.response.output, self.problem.space
        if not ((model := models.model(name)) and model.smooth):
            return self.progress
        names = tuple(space.inputs) if self.response.sobol else ()
        moments = Moments(model, space, names, models.scatter == "real", models.rng("moments"))
        misses = models.state(name).misses
        errors = moments.surrogate_errors() * calibration.overconfidence(misses, model.smooth[0])
        figures, sampling = moments.sampled(REPLICATES)
        scales = np.append([figures[1] or 1.0] * 2, np.ones(2 * len(names)))
        step = Step(
            runs=len(models.runs),
            half_width=float((errors / scales).max()),
            is_refuted=calibration.is_refuted(misses),
        )
        steps, most = with_step(self.progress.steps, step), self.problem.tolerance / 2
        is_settled = has_stood(steps, lambda each: (each.half_width or 0.0) < most)
        is_settled = is_settled and not len(self._untried(models, models.runs.points[:0]))
        is_settled = is_settled or is_exhausted(self.problem, models)
        if is_settled or context.runs_left <= 0:
            figures, sampling = moments.sampled(FINAL_REPLICATES)
        result = _result(names, figures, np.hypot(errors, sampling))
        return MomentsProgress(steps=steps, result=result, is_settled=is_settled)

    def open_queries(self, models: ModelSet, sent: int) -> list[Aim]:
        return []

    def own_runs(self, models: ModelSet, pending: Points, count: int) -> Points:
        rng, model = models.rng("variance", len(pending)), models.model(self.response.output)
        if not (model and model.smooth):
            return spread_points(self.problem, count, rng)
        first = self._untried(models, pending)[:count]
        rest = pending + first, count - len(first), rng
        return first + variance_batch(model.smooth[0], self.problem.space, *rest)

    @property
    def is_settled(self) -> bool:
        return self.progress.is_settled

    @property
    def stop_reason(self) -> StopReason:
        return "converged"

    @property
    def estimate(self) -> None:
        return None

    @property
    def exploration_runs(self) -> int:
        return 0

    @property
    def is_searched(self) -> bool:
        return True

    def answers(self) -> list[tuple[Query, Estimate]]:
        return []

    def _untried(self, models: ModelSet, pending: Points) -> Points:
        """A point for each value of a list that has no run, since labels are not smooth."""
        space, found = self.problem.space, pending[:0]
        for own in filter(None, (Scenarios.of(space, name) for name in self.problem.lists)):
            tried = own.indices(space, (models.runs.points + pending + found).x)
            values = np.setdiff1d(np.arange(len(own.values)), tried)
            u = models.rng("untried").standard_normal((len(values), space.dimension))
            found += Points.from_standard(space, own.with_values(u, values))
        return found


def _result(names: tuple[str, ...], figures: np.ndarray, errors: np.ndarray) -> ResponseResult:
    rows = figures[:, None] + np.outer(errors, [0, -1, 1])
    rows[1], rows[2:] = rows[1].clip(min=0.0), rows[2:].clip(0.0, 1.0)
    mean, std, *indices = (Interval(value=x, interval=(a, b)) for x, a, b in rows.tolist())
    pairs = zip(names, indices, indices[len(names) :], strict=False)
    sobol = {name: SobolIndices(first=first, total=total) for name, first, total in pairs}
    return ResponseResult(mean=mean, std=std, sobol=sobol)
