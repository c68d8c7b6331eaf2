"""The goal of a quantile: the probability beyond a threshold, which moves to its level."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from limen.acquisition.allocator import Aim
from limen.estimation.errors import rough_probability
from limen.estimation.failure_model import FailureModel, failure_model
from limen.estimation.quantiles import margin_quantile
from limen.estimation.warnings import about_surrogates
from limen.goals.goal import Goal, RoundContext
from limen.goals.probability import ProbabilityGoal, ProbabilityProgress
from limen.models.model_set import ModelSet
from limen.numerics.arrays import TINY
from limen.problem.failure import FailureCriterion
from limen.problem.policy import NARROW_HALF_WIDTH
from limen.problem.problem import Query
from limen.problem.responses import Response
from limen.results.answers import Estimate, StopReason
from limen.results.responses import Quantile

# The threshold stays while the logarithm of its probability is this near the level's, so that
# runs can confirm one event. The sample gives the rest of the way.
NEAR = 0.3


class QuantileProgress(ProbabilityProgress):
    """That of the tail's probability, with the quantile that follows from it."""

    quantile: Quantile | None = None
    next_threshold: float | None = None  # None while the present one is near enough


@dataclass(frozen=True)
class QuantileGoal(Goal[QuantileProgress]):
    """The tolerance is that of the tail's probability."""

    response: Response
    level: float
    threshold: float

    @cached_property
    def event(self) -> FailureCriterion:
        return self.response.beyond(self.level, self.threshold)

    def advance(self, models: ModelSet, context: RoundContext) -> QuantileProgress:
        tail = self._tail.advance(models, context._replace(estimates={}))
        model = failure_model(models, Query(self._tail.problem))
        assert tail.estimate is not None
        is_near = abs(math.log(tail.estimate.probability / self._mass + TINY)) <= NEAR
        quantile = self._quantile(model, tail.estimate, is_near)
        own = {"quantile": quantile, "next_threshold": None if is_near else quantile.value}
        return QuantileProgress(**dict(tail) | own | {"warnings": about_surrogates(model)})

    def open_queries(self, models: ModelSet, sent: int) -> list[Aim]:
        return self._tail.open_queries(models, sent)

    @property
    def is_settled(self) -> bool:
        return self._tail.is_settled and self.progress.next_threshold is None

    @property
    def stop_reason(self) -> StopReason:
        return self._tail.stop_reason

    @property
    def estimate(self) -> None:
        return None

    @property
    def exploration_runs(self) -> int:
        return self._tail.exploration_runs

    @property
    def is_searched(self) -> bool:
        return self._tail.is_searched

    def answers(self) -> list[tuple[Query, Estimate]]:
        return self._tail.answers()

    @property
    def _mass(self) -> float:
        return min(self.level, 1 - self.level)

    @cached_property
    def _tail(self) -> ProbabilityGoal:
        own = replace(self.problem, failure=self.event, targets={}, refits=(), on_verdict=False)
        return ProbabilityGoal(own, self.progress)

    def _quantile(self, model: FailureModel, tail: Estimate, is_near: bool) -> Quantile:
        """Each end of the tail's interval moves the level by its ratio."""
        sample, event = model.sample, model.event
        if is_near and np.ptp(tail.interval) < 2 * NARROW_HALF_WIDTH * tail.probability:
            # The usual sample's noise between the threshold and the quantile would now show.
            u, weights = sample.larger(model.rng("quantile"), shrink=2)
            sample = replace(sample, view=event.view(event.locate(u)), weights=weights)
        sampled = rough_probability(sample) + TINY
        truths = np.array([tail.probability or sampled, *tail.interval]) + TINY
        masses = self._mass * np.exp(np.clip(np.log(sampled) - np.log(truths), -20, 20))
        margin, *ends = (margin_quantile(model, each, sample) for each in masses)
        # No run was chosen for a threshold that is still to be reached.
        room, sign = 0.0 if is_near else abs(margin), 1 if self.level <= 0.5 else -1
        low, high = sorted(self.threshold + sign * each for each in ends)
        value = self.threshold + sign * margin
        return Quantile(level=self.level, value=value, interval=(low - room, high + room))
