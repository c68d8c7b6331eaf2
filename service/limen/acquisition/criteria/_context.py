"""What a criterion is given to choose from."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from operator import add

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import norm

from limen.estimation.failure_model import FailureModel
from limen.estimation.importance import FEW_INPUTS, ImportanceSample
from limen.models.formula import Values
from limen.models.surrogate import Surrogate
from limen.numerics.arrays import TINY, Array, resample
from limen.probability.points import Points
from limen.problem.policy import SMALLEST_PROBABILITY

# Each choice costs their product. With fewer, a batch follows the sample's accidents.
INTEGRATION_POINTS, CANDIDATES, JOINT_CANDIDATES = 500, 250, 400
# Candidates move this far in u, so that two asks on one sample never give the same point.
NUDGE, SCATTERING = 1e-3, 0.1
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
    """One query's doubt, and the runs that are still `pending`."""

    model: FailureModel
    pending: Points
    rng: np.random.Generator
    runs_left: int = 0  # of the budget, these among them

    @property
    def has_boundary(self) -> bool:
        """Whether both sides have any mass at all. If not, there is nothing to aim at."""
        return bool(self._of_evidence) or any(
            min(p.weights @ p.view.probability, p.weights @ ndtr(p.view.score))
            > SMALLEST_PROBABILITY
            for p in self.samples
        )

    def integration_points(self) -> list[IntegrationPoints]:
        return [each for sample in self._doubted for each in self._doubtful(sample)]

    def candidates(self, count: int) -> Points:
        """At least `count` distinct points: doubtful ones, and in many dimensions means of three.

        There every sample lies far out, and a mean lies nearer the heart of its region.
        """
        size = max(CANDIDATES, 2 * count) // len(self._doubted)
        u = np.vstack([self._draw(sample, size) for sample in self._doubted])
        return self._nudged(u)

    def doubtful_draws(self, count: int) -> Points:
        """Points about the doubtful ones, scattered so that asks on one sample do not crowd."""
        scores = [np.sqrt(_misclassified_mass(each)) + TINY for each in self._doubted]
        chances = np.concatenate([each / each.sum() for each in scores]) / len(scores)
        u = np.vstack([each.view.points.u for each in self._doubted])
        u = u[self.rng.choice(len(u), count, p=chances)]
        return self.model.event.locate(u + SCATTERING * self.rng.standard_normal(u.shape))

    def failing_point(self) -> Points:
        """One point that is thought to fail, drawn by its mass."""
        sample = self.samples[0]
        mass = sample.weights * ndtr(-sample.view.score) ** 4 * sample.view.weight
        u = sample.view.points.u[resample(mass, 1, self.rng)[0]]
        return self._nudged(u)

    def failing_draws(self, count: int) -> Points:
        """Points drawn by the mass that real scatter may put on the other side there.

        Such runs never become useless, and the law is learnt where Pf comes from. A criterion
        would choose far points for their leverage, and so stake Pf on the law holding there too.
        """
        parts = self.integration_points()
        points = reduce(add, (each.points for each in parts))
        masses = np.concatenate([each.weights for each in parts])
        keys = np.log(masses + 1e-100) + self.rng.gumbel(size=len(masses))
        return points[np.resize(np.argsort(-keys), count)]

    def observed(self, points: Points) -> Values:
        """The probability that a run at these points tells anything about each surrogate."""
        event = self.samples[0].view.event
        if len(event.surrogates) == 1:
            return {event.surrogates[0]: np.ones(len(points))}
        always = dict.fromkeys(event.surrogates, np.ones(len(points)))
        return always | dict(event.formula.observed(event.view(points).moments))

    @cached_property
    def samples(self) -> list[ImportanceSample]:
        return [_with_inflated_variance(each) for each in self.model.bounds or [self.model.sample]]

    @cached_property
    def _of_evidence(self) -> list[ImportanceSample]:
        """The evidence's own probability divides Pf, so its doubt counts too."""
        if all(each.is_exact for each in self.model.query.problem.given):
            return []
        return [self.model.sample_of_evidence(self.model.factors)]

    @property
    def _doubted(self) -> list[ImportanceSample]:
        return self.samples + self._of_evidence

    def _doubtful(self, sample: ImportanceSample) -> Iterator[IntegrationPoints]:
        view = sample.view
        weights = [sample.weights * view.doubt(i) for i in range(len(view.means))]
        total = sum(float(weight.sum()) for weight in weights)
        is_evidence = any(sample is each for each in self._of_evidence)
        widest = sample if is_evidence else self.samples[-1]
        unit = float(widest.weights @ widest.view.probability) + SMALLEST_PROBABILITY
        if self.model.bounds and sample is self.samples[-1]:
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
        return self.model.event.locate(u + NUDGE * self.rng.standard_normal(u.shape))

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


@dataclass(frozen=True)
class JointContext(AcquisitionContext):
    """The doubt of several queries together. Each counts it in its reliability index."""

    parts: list[AcquisitionContext] = field(kw_only=True)

    def integration_points(self) -> list[IntegrationPoints]:
        groups: dict[Surrogate, list[IntegrationPoints]] = defaultdict(list)
        for part in self.parts:
            factor = _index_per_share(part.samples[0])
            for each in part.integration_points():
                groups[each.surrogate].append(replace(each, weights=factor * each.weights))
        merged = []
        for surrogate, group in groups.items():
            points = reduce(add, (each.points for each in group))
            weights = np.concatenate([each.weights for each in group])
            chosen, shares = resample(weights, INTEGRATION_POINTS, self.rng)
            merged.append(IntegrationPoints(surrogate, points[chosen], shares * weights.sum()))
        return merged

    def candidates(self, count: int) -> Points:
        points = reduce(add, (part.candidates(count) for part in self.parts))
        return points[self.rng.permutation(len(points))[: max(JOINT_CANDIDATES, 2 * count)]]

    def doubtful_draws(self, count: int) -> Points:
        each = -(-count // len(self.parts))
        points = reduce(add, (part.doubtful_draws(each) for part in self.parts))
        return points[self.rng.permutation(len(points))[:count]]

    def observed(self, points: Points) -> Values:
        by_event = {tuple(part.model.event.surrogates): part for part in self.parts}
        return {s: odds for part in by_event.values() for s, odds in part.observed(points).items()}


def _index_per_share(sample: ImportanceSample) -> float:
    """How far the index moves with a share of Pf: Pf / φ(β)."""
    # Beyond these ends a design is safe, or fails, for all purposes.
    chance = np.clip(sample.weights @ sample.view.probability, 1e-9, 0.99)
    return float(chance / norm.pdf(ndtri(chance)))


def _with_inflated_variance(sample: ImportanceSample) -> ImportanceSample:
    view = sample.view
    excess = float(np.sort(np.abs(view.score))[LEAST_DOUBTFUL]) / 2
    if excess <= 1:
        return sample
    noises = np.array([[surrogate.noise_std] for surrogate in view.event.surrogates])
    return replace(sample, view=replace(view, stds=excess * np.hypot(view.stds, noises)))


def _misclassified_mass(sample: ImportanceSample) -> Array:
    return sample.weights * sample.view.misclassification
