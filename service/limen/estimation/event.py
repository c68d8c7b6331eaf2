"""An event, such as failure, as the surrogates see it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from limen.models.formula import Formula, Values
from limen.models.surrogate import Surrogate
from limen.numerics.arrays import Array, Indices, Mask
from limen.probability.points import Points

# An exact surrogate is given this noise, which makes its chance a step.
LEAST_NOISE = 1e-12


@dataclass(frozen=True)
class Event:
    """It holds where the `formula` is below zero. `locate` places standard normals."""

    formula: Formula
    dimension: int
    locate: Callable[[Array], Points]
    landmarks: Array  # u of runs, from which a search for the event may start

    @cached_property
    def surrogates(self) -> list[Surrogate]:
        return self.formula.surrogates

    @cached_property
    def scatter(self) -> float:
        """By how much real scatter moves the level; zero without any."""
        return max(each.scatter for each in self.formula.surrogates)

    def combine(self, values: Sequence[Array]) -> Array:
        """The formula's level, from one array for each surrogate."""
        return self.formula.level(dict(zip(self.surrogates, values, strict=True)))

    def view(self, points: Points) -> "View":
        means, stds = np.stack([surrogate.moments(points) for surrogate in self.surrogates], axis=1)
        return View(self, points, means, stds)

    def means(self, points: Points) -> list[Array]:
        return [surrogate.mean(points) for surrogate in self.surrogates]

    def level(self, u: Array) -> Array:
        """The combined mean at u (n, d): below zero where the event is thought to hold."""
        return self.combine(self.means(self.locate(u)))

    def weight(self, u: Array) -> Array:
        """The factor by which evidence changes the density at u."""
        return np.ones(len(u))

    @property
    def without_evidence(self) -> "Event":
        return Event(self.formula, self.dimension, self.locate, self.landmarks)

    def with_scatter_as_input(self) -> "Event":
        """The same event with one more standard normal, the last, which stands for real scatter."""
        return _WithScatter(self.formula, self.dimension + 1, self.locate, self.landmarks)

    def chance(self, values: Sequence[Array]) -> Array:
        """The event's chance if the surrogates had these values: 0 or 1 but for their noise."""
        noises = [max(surrogate.noise_std, LEAST_NOISE) for surrogate in self.surrogates]
        own = [value / noise for value, noise in zip(values, noises, strict=True)]
        if self.scatter:
            chances = (ndtr(-each) for each in own)
            return self.formula.chance(dict(zip(self.surrogates, chances, strict=True)))
        scores = self.combine(own)
        chance = (scores < 0).astype(float)
        near = np.abs(scores) < 9
        chance[near] = ndtr(-scores[near])
        return chance


class _WithScatter(Event):
    def level(self, u: Array) -> Array:
        pairs = zip(self.surrogates, self.means(self.locate(u[:, :-1])), strict=True)
        return self.combine([mean - surrogate.scatter * u[:, -1] for surrogate, mean in pairs])


@dataclass(frozen=True)
class View:
    """The surrogates' means and standard deviations at some points, each (surrogates, points)."""

    event: Event
    points: Points
    means: Array
    stds: Array

    def __getitem__(self, which: Indices | Mask) -> "View":
        own = self.points[which], self.means[:, which], self.stds[:, which]
        return type(self)(self.event, *own)

    @property
    def moments(self) -> Values:
        return dict(zip(self.event.surrogates, np.stack([self.means, self.stds], 1), strict=True))

    @cached_property
    def scores(self) -> Array:
        """m / s for each surrogate, with its noise in s."""
        noises = np.array([[surrogate.noise_std] for surrogate in self.event.surrogates])
        return self.means / np.hypot(self.stds, noises)

    @cached_property
    def score(self) -> Array:
        """The event has the probability Φ(−score); exactly so where one surrogate is in doubt."""
        return self.event.combine(list(self.scores))

    @cached_property
    def log_weight(self) -> Array:
        """The logarithm of the factor by which evidence is expected to change the density."""
        return np.zeros(len(self.points))

    @cached_property
    def weight(self) -> Array:
        return np.exp(self.log_weight)

    @property
    def probability(self) -> Array:
        """That of the event, times that factor."""
        return self.weight * ndtr(-self.score)

    def doubt(self, index: int) -> Array:
        """The probability that this surrogate's error puts the point on the wrong side."""
        return ndtr(-np.abs(self.scores[index])) * self.decides(index)

    @cached_property
    def misclassification(self) -> Array:
        """The probability that the surrogates have this point on the wrong side."""
        return ndtr(-np.abs(self.score))

    def decides(self, index: int) -> Array:
        """The probability that the event turns on the sign of this surrogate."""
        if len(self.scores) == 1:
            return np.ones(len(self.points))
        outcomes = []
        for score in (-np.inf, np.inf):
            scores = list(self.scores)
            scores[index] = np.full(len(self.points), score)
            outcomes.append(ndtr(-self.event.combine(scores)))
        return self.weight * np.abs(outcomes[0] - outcomes[1])
