"""What a criterion is given to choose from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from limen.estimation.event import View
from limen.estimation.importance import FEW_INPUTS, ImportanceSample
from limen.estimation.system import SystemSurrogate
from limen.models.formula import Values
from limen.models.surrogate import Surrogate
from limen.numerics.arrays import Array, resample
from limen.probability.points import Points

# Each choice costs their product. With fewer, a batch follows the sample's accidents.
INTEGRATION_POINTS, CANDIDATES = 500, 250
# Candidates move this far in u, so that two asks on one sample never give the same point.
NUDGE = 1e-3
# Φ(−8.8). The distributions are not accurate farther out.
NO_MASS = 1e-18
# However sure the surrogate is, so many points nearest its boundary count as doubtful.
LEAST_DOUBTFUL = 40
# Of the doubt about a region with no value, this share competes with the doubt about failure.
REGION_WEIGHT = 0.5
# A surrogate with less of the doubtful mass could not sway a choice, and is skipped to save time.
LEAST_SURROGATE_SHARE = 1e-3


@dataclass(frozen=True)
class IntegrationPoints:
    """Points z where one surrogate's sign is in doubt, weighted by p(z) · Φ(−|m| / s)."""

    surrogate: Surrogate
    points: Points
    weights: Array


@dataclass(frozen=True)
class AcquisitionContext:
    system: SystemSurrogate
    pending: Points
    rng: np.random.Generator
    runs_left: int = 0  # of the budget, these among them

    @property
    def has_boundary(self) -> bool:
        """Whether both sides have any mass at all. If not, there is nothing to aim at."""
        return any(
            min(p.weights @ ndtr(-p.view.score), p.weights @ ndtr(p.view.score)) > NO_MASS
            for p in self.samples
        )

    def integration_points(self) -> list[IntegrationPoints]:
        return [each for sample in self.samples for each in self._doubtful(sample)]

    def candidates(self, count: int) -> Points:
        """At least `count` distinct points: doubtful ones, and in many dimensions means of three.

        There every sample lies far out, and a mean lies nearer the heart of its region.
        """
        size = max(CANDIDATES, 2 * count) // len(self.samples)
        u = np.vstack([self._draw(sample, size) for sample in self.samples])
        return self._nudged(u)

    def failing_point(self) -> Points:
        """One point that is thought to fail, drawn by its mass."""
        sample = self.samples[0]
        mass = sample.weights * ndtr(-sample.view.score) ** 4
        u = sample.view.points.u[resample(mass, 1, self.rng)[0]]
        return self._nudged(u)

    def observed(self, points: Points) -> Values:
        """The probability that a run at these points tells anything about each surrogate."""
        event = self.samples[0].view.event
        if len(event.surrogates) == 1:
            return {event.surrogates[0]: np.ones(len(points))}
        return event.formula.observed(event.view(points).moments)

    @cached_property
    def samples(self) -> list[ImportanceSample]:
        return [
            _with_inflated_variance(each) for each in self.system.bounds or [self.system.sample]
        ]

    def _doubtful(self, sample: ImportanceSample) -> Iterator[IntegrationPoints]:
        view = sample.view
        weights = [
            sample.weights * _pivotal_misclassification(view, i) for i in range(len(view.means))
        ]
        total = sum(float(weight.sum()) for weight in weights)
        widest = self.samples[-1]
        unit = float(widest.weights @ ndtr(-widest.view.score)) + NO_MASS
        if self.system.bounds and sample is widest:
            unit /= REGION_WEIGHT
        for surrogate, weight in zip(view.event.surrogates, weights, strict=True):
            if weight.sum() > LEAST_SURROGATE_SHARE * total:
                # A minor surrogate still gets a fifth, or single points would decide for it.
                count = int(INTEGRATION_POINTS * max(weight.sum() / total, 0.2))
                chosen, shares = resample(weight, count, self.rng)
                yield IntegrationPoints(
                    surrogate, view.points[chosen], shares * weight.sum() / unit
                )

    def _nudged(self, u: Array) -> Points:
        return self.system.event.locate(u + NUDGE * self.rng.standard_normal(u.shape))

    def _draw(self, sample: ImportanceSample, size: int) -> Array:
        score = np.sqrt(_misclassified_mass(sample))
        # Gumbel keys draw without replacement; the floor keeps far points in a random order.
        keys = np.log(score + 1e-100) + self.rng.gumbel(size=len(score))
        u = sample.view.points.u[np.argsort(-keys)[:size]]
        if u.shape[1] < FEW_INPUTS:
            return u
        third = len(u) // 3
        u[-third:] = (u[:third] + u[third : 2 * third] + u[-third:]) / 3
        return u


def _with_inflated_variance(sample: ImportanceSample) -> ImportanceSample:
    view = sample.view
    excess = float(np.sort(np.abs(view.score))[LEAST_DOUBTFUL]) / 2
    if excess <= 1:
        return sample
    noises = np.array([[surrogate.noise_std] for surrogate in view.event.surrogates])
    return replace(sample, view=replace(view, stds=excess * np.hypot(view.stds, noises)))


def _misclassified_mass(sample: ImportanceSample) -> Array:
    return sample.weights * sample.view.misclassification


def _pivotal_misclassification(view: View, index: int) -> Array:
    return ndtr(-np.abs(view.scores[index])) * view.decides(index)
