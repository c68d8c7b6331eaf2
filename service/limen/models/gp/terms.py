"""Gaussian processes whose kernel is a sum of fixed terms, chosen from a few by their evidence.

Where the runs are few, or tell only a side, fitted length scales would be noise. A short list of
kernels, averaged, is steadier and needs no stored state.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from limen.models.coordinates import Coordinates
from limen.models.gp.gaussian_process import VARIANCE_FLOOR
from limen.models.gp.kernels import FAMILIES, INTERCEPT_VARIANCE
from limen.models.surrogate import Surrogate
from limen.numerics.arrays import Array, squared_distances
from limen.probability.points import Points

# No kernel is the truth, so likelihood ratios overstate the evidence: they are tempered by this.
TEMPERATURE = 1.5
# A kernel with less weight than this, against the best, costs time and changes no figure.
LEAST_WEIGHT = 0.03
# Each kernel in the average adds to the cost of every prediction.
MOST_KERNELS = 5

FeatureMaps = Mapping[str, Callable[[Points], Array]]


class Term(NamedTuple):
    """A plane with a slope of about one, or a correlation of the `family`, over some features."""

    features: str
    family: str = "linear"
    length: float = 1.0

    def __call__(self, a: Array, b: Array) -> Array:
        if self.family == "linear":
            return INTERCEPT_VARIANCE + a @ (b.T / a.shape[1])
        q = squared_distances(a / self.length, b / self.length)
        return FAMILIES[self.family].correlation(q)

    def diagonal(self, a: Array) -> Array:
        if self.family == "linear":
            return INTERCEPT_VARIANCE + np.einsum("ij,ij->i", a, a) / a.shape[1]
        return np.ones(len(a))


Prior = Mapping[Term, float]  # each term's variance


def coordinate_maps(coordinates: Coordinates) -> dict[str, Callable[[Points], Array]]:
    return {name: partial(coordinates, name) for name in coordinates.names}


def averaged(priors: Sequence[Prior], evidences: Sequence[float]) -> Prior:
    """The kernels' mean by their weights: it keeps any freedom that the runs have not ruled out."""
    weights = np.exp((np.array(evidences) - max(evidences)) / TEMPERATURE)
    weights[(weights < LEAST_WEIGHT) | (weights < np.sort(weights)[-MOST_KERNELS:][0])] = 0.0
    total: dict[Term, float] = defaultdict(float)
    for prior, weight in zip(priors, weights / weights.sum(), strict=True):
        for term, variance in prior.items():
            total[term] += weight * variance
    return {term: variance for term, variance in total.items() if variance > 0}


class Grams:
    """Each term's matrix among some points, worked out once."""

    def __init__(self, maps: FeatureMaps, points: Points) -> None:
        self.maps, self.points = maps, points
        self.features = {name: function(points) for name, function in maps.items()}
        self._matrices: dict[Term, Array] = {}

    def of(self, term: Term) -> Array:
        if term not in self._matrices:
            self._matrices[term] = term(*[self.features[term.features]] * 2)
        return self._matrices[term]

    def __call__(self, prior: Prior) -> Array:
        return np.asarray(sum(variance * self.of(term) for term, variance in prior.items()))


@dataclass(frozen=True)
class Posterior:
    """mean = k `weights`, and covariance = prior − (k Wᵀ)(k Wᵀ)ᵀ with W the `whitener`."""

    weights: Array
    whitener: Array


class SummedProcess(Surrogate):
    """A process of mean zero under a `prior`, given its posterior at the runs."""

    def __init__(self, maps: FeatureMaps, prior: Prior, runs: Points, posterior: Posterior) -> None:
        self.prior, self.runs, self._posterior = prior, runs, posterior
        self._maps = {term.features: maps[term.features] for term in prior}
        self._at_runs = self._features(runs)

    def covariance_from(self, a: Points) -> Callable[[Points], Array]:
        left = self._features(a)
        explained = self._kernel(left, self._at_runs) @ self._posterior.whitener.T

        def to(b: Points) -> Array:
            right = left if b is a else self._features(b)
            others = self._posterior.whitener @ self._kernel(self._at_runs, right)
            return self.widening**2 * (self._kernel(left, right) - explained @ others)

        return to

    def _features(self, points: Points) -> dict[str, Array]:
        return {name: function(points) for name, function in self._maps.items()}

    def _kernel(self, a: Mapping[str, Array], b: Mapping[str, Array]) -> Array:
        return np.asarray(sum(v * t(a[t.features], b[t.features]) for t, v in self.prior.items()))

    def _mean(self, points: Points) -> Array:
        return self._kernel(self._features(points), self._at_runs) @ self._posterior.weights

    def _moments(self, points: Points) -> Array:
        features = self._features(points)
        cross = self._kernel(features, self._at_runs)
        explained = cross @ self._posterior.whitener.T
        prior = sum(v * term.diagonal(features[term.features]) for term, v in self.prior.items())
        left = prior - np.einsum("ij,ij->i", explained, explained)
        std = self.widening * np.sqrt(np.maximum(left, VARIANCE_FLOOR * prior))
        return np.array([cross @ self._posterior.weights, std])
