"""What a criterion is given to choose from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from limen.numerics.arrays import Array, resample
from limen.reliability.belief import Belief
from limen.reliability.event import View
from limen.reliability.population import FEW_INPUTS, Population
from limen.surrogates.field import Field
from limen.variables.sites import Sites

TARGETS, CANDIDATES = 500, 250
# Candidates move this far in u, so that two asks on one population never give the same point.
NUDGE = 1e-3
NO_MASS = 1e-18
# However sure the surrogate is, so many sites nearest its boundary count as doubtful.
LEAST_DOUBTFUL = 40
# Of the doubt about a region of failed runs, this share competes with the doubt about failure.
REGION_WEIGHT = 0.5
LEAST_FIELD_SHARE = 1e-3


@dataclass(frozen=True)
class Target:
    """Sites z where one field's sign is in doubt, weighted by p(z) · Φ(−|m| / s)."""

    field: Field
    sites: Sites
    weights: Array


@dataclass(frozen=True)
class Situation:
    belief: Belief
    pending: Sites
    rng: np.random.Generator

    @property
    def has_boundary(self) -> bool:
        """Whether both sides have any mass at all. If not, there is nothing to aim at."""
        return any(
            min(p.weights @ ndtr(-p.view.score), p.weights @ ndtr(p.view.score)) > NO_MASS
            for p in self.populations
        )

    def targets(self) -> list[Target]:
        return [target for population in self.populations for target in self._targets(population)]

    def candidates(self, count: int) -> Sites:
        """At least `count` distinct sites: doubtful ones, and in many dimensions means of three.

        There every sample lies far out, and a mean lies nearer the heart of its region.
        """
        size = max(CANDIDATES, 2 * count) // len(self.populations)
        u = np.vstack([self._draw(population, size) for population in self.populations])
        return self._nudged(u)

    def failing_site(self) -> Sites:
        """One site that is thought to fail, drawn by its mass."""
        population = self.populations[0]
        mass = population.weights * ndtr(-population.view.score) ** 4
        u = population.view.sites.u[resample(mass, 1, self.rng)[0]]
        return self._nudged(u)

    def odds_of_a_value(self, field: Field, sites: Sites) -> Array:
        """The probability that a run at these sites tells anything about this field."""
        crashes = self.belief.crashes
        if crashes is None or field is crashes:
            return np.ones(len(sites))
        return ndtr(np.divide(*crashes.moments(sites)))

    @cached_property
    def populations(self) -> list[Population]:
        return [_humbled(each) for each in self.belief.bounds or [self.belief.population]]

    def _targets(self, population: Population) -> Iterator[Target]:
        view = population.view
        stakes = [population.weights * _pivotal_doubt(view, i) for i in range(len(view.means))]
        total = sum(float(stake.sum()) for stake in stakes)
        unit = float(population.weights @ ndtr(-view.score)) + NO_MASS
        if self.belief.bounds and population is self.belief.bounds[1]:
            unit /= REGION_WEIGHT
        for field, stake in zip(view.event.fields, stakes, strict=True):
            if stake.sum() > LEAST_FIELD_SHARE * total:
                count = int(TARGETS * max(stake.sum() / total, 0.2))
                chosen, shares = resample(stake, count, self.rng)
                yield Target(field, view.sites[chosen], shares * stake.sum() / unit)

    def _nudged(self, u: Array) -> Sites:
        return self.belief.event.locate(u + NUDGE * self.rng.standard_normal(u.shape))

    def _draw(self, population: Population, size: int) -> Array:
        appeal = np.sqrt(_doubt(population))
        # Gumbel keys draw without replacement; the floor keeps far sites in a random order.
        keys = np.log(appeal + 1e-100) + self.rng.gumbel(size=len(appeal))
        u = population.view.sites.u[np.argsort(-keys)[:size]]
        if u.shape[1] < FEW_INPUTS:
            return u
        third = len(u) // 3
        u[-third:] = (u[:third] + u[third : 2 * third] + u[-third:]) / 3
        return u


def _humbled(population: Population) -> Population:
    view = population.view
    excess = float(np.sort(np.abs(view.score))[LEAST_DOUBTFUL]) / 2
    if excess <= 1:
        return population
    noises = np.array([[field.noise_std] for field in view.event.fields])
    return replace(population, view=replace(view, stds=excess * np.hypot(view.stds, noises)))


def _doubt(population: Population) -> Array:
    return population.weights * population.view.doubt


def _pivotal_doubt(view: View, index: int) -> Array:
    return ndtr(-np.abs(view.scores[index])) * view.decides(index)
