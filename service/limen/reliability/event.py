"""An event, such as failure, as the surrogates see it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from limen.numerics.arrays import Array, Indices, Mask
from limen.surrogates.field import Field
from limen.variables.sites import Sites

Combine = Callable[[Sequence[Array]], Array]
LEAST_NOISE = 1e-12


@dataclass(frozen=True)
class Event:
    """It holds where `combine` of the fields is below zero. `locate` places standard normals."""

    fields: Sequence[Field]
    combine: Combine
    dimension: int
    locate: Callable[[Array], Sites]
    landmarks: Array  # u of runs, from which a search for the event may start

    def view(self, sites: Sites) -> "View":
        means, stds = np.stack([field.moments(sites) for field in self.fields], axis=1)
        return View(self, sites, means, stds)

    def means(self, sites: Sites) -> list[Array]:
        return [field.mean(sites) for field in self.fields]

    def level(self, u: Array) -> Array:
        """The combined mean at u (n, d): below zero where the event is thought to hold."""
        return self.combine(self.means(self.locate(u)))

    def chance(self, values: Sequence[Array]) -> Array:
        """The chance of the event if the fields had these values: 0 or 1 but for their noise."""
        noises = [max(field.noise_std, LEAST_NOISE) for field in self.fields]
        scores = self.combine([value / noise for value, noise in zip(values, noises, strict=True)])
        chance = (scores < 0).astype(float)
        near = np.abs(scores) < 9
        chance[near] = ndtr(-scores[near])
        return chance


@dataclass(frozen=True)
class View:
    """The fields' means and standard deviations at some sites, each (fields, sites)."""

    event: Event
    sites: Sites
    means: Array
    stds: Array

    def __getitem__(self, which: Indices | Mask) -> "View":
        return View(self.event, self.sites[which], self.means[:, which], self.stds[:, which])

    @cached_property
    def scores(self) -> Array:
        """m / s for each field, with its noise in s."""
        noises = np.array([[field.noise_std] for field in self.event.fields])
        return self.means / np.hypot(self.stds, noises)

    @cached_property
    def score(self) -> Array:
        """The event has the probability Φ(−score); exactly so where one field is in doubt."""
        return self.event.combine(list(self.scores))

    @cached_property
    def doubt(self) -> Array:
        """The probability that the surrogates have this site on the wrong side."""
        return ndtr(-np.abs(self.score))

    def decides(self, index: int) -> Array:
        """The probability that the event turns on the sign of this field."""
        if len(self.scores) == 1:
            return np.ones(len(self.sites))
        outcomes = []
        for score in (-np.inf, np.inf):
            scores = list(self.scores)
            scores[index] = np.full(len(self.sites), score)
            outcomes.append(ndtr(-self.event.combine(scores)))
        return np.abs(outcomes[0] - outcomes[1])
