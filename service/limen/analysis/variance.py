"""What to find out next: the Sobol indices of failure, and each input's value of information.

The first-order index and the value follow from Pf given the input, which Bayes's rule reads off the
failing sample. The total index draws the input anew at failing points.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from limen.estimation.failure_model import FailureModel
from limen.numerics.arrays import TINY, Array, resample

# A sample has one bin to each standard deviation for so many of its points.
POINTS_PER_BIN = 2600
# Predictions for all the total indices together, and the fewest and most for one.
PREDICTIONS, LEAST_POINTS, MOST_POINTS = 60_000, 400, 8192


@dataclass(frozen=True)
class FailureVariance:
    """Of one event, from a large sample `u` with its `weights` and its `masses` that fail."""

    model: FailureModel
    u: Array
    weights: Array
    masses: Array

    def first_order(self, name: str) -> float | None:
        """The share of the variance of failure that knowing this input would remove."""
        probability = self._probability
        if (bins := self._bins(name)) is not None:
            both = float(np.sum(bins[1] ** 2 / (bins[0] + TINY)))
        elif self._is_free(name):
            # Two runs that share only this input.
            redrawn = self._normals.copy()
            redrawn[:, self._span(name)] = self._failing[:, self._span(name)]
            both = probability * float(self._chance(redrawn).mean())
        else:
            return None
        return float(np.clip((both - probability**2) / self._variance, 0.0, 1.0))

    def total(self, name: str) -> float | None:
        """The share that would be left if every other input were known.

        None with evidence, or where the input cannot be drawn anew while the others stay.
        """
        if (redrawn := self._redrawn(name)) is None:
            return None
        # Real scatter stays as it was, so the run still fails unless its chance has fallen.
        saved = np.maximum(1 - self._chance(redrawn) / (self._own_chance + TINY), 0.0).mean()
        return float(min(self._probability * saved / self._variance, 1.0))

    def value_of_information(self, name: str, failure: float, repair: float) -> float | None:
        """What knowing the input saves, if a repair is made wherever it is the cheaper."""
        if (bins := self._bins(name)) is None:
            return None
        savings = failure * bins[1] - repair * bins[0]
        return max(float(savings.clip(min=0.0).sum() - max(savings.sum(), 0.0)), 0.0)

    @cached_property
    def _probability(self) -> float:
        return float(self.masses.sum() / self.weights.sum())

    @property
    def _variance(self) -> float:
        return self._probability * (1 - self._probability) + TINY

    def _span(self, name: str) -> slice:
        return self.model.space.spans[name]

    @cached_property
    def _x(self) -> Array:
        return self.model.space.to_physical(self.u)

    def _bins(self, name: str) -> Array | None:
        """(2, bins): the mass in each range of the input, and its part that fails."""
        own, x = self.model.space.inputs[name], self._x[:, self._span(name)]
        if own.size:
            return None
        if x.shape[1] > 1:
            keys = x @ np.arange(1, x.shape[1] + 1)
        elif own.marginal.is_stepped and len(np.unique(x[:4096])) < 1024:
            keys = np.unique(x[:, 0], return_inverse=True)[1].astype(float)
        else:
            keys = (own.marginal.to_standard(x[:, 0]).clip(-9, 9) + 9) * len(x) / POINTS_PER_BIN
        places = keys.astype(int)
        return (
            np.array([np.bincount(places, w) for w in (self.weights, self.masses)])
            / self.weights.sum()
        )

    @cached_property
    def _failing(self) -> Array:
        count = int(np.clip(PREDICTIONS / len(self.model.space.inputs), LEAST_POINTS, MOST_POINTS))
        chosen, shares = resample(self.masses, count, self.model.rng("failing"))
        return np.repeat(self.u[chosen], np.round(shares * count).astype(int), axis=0)

    @cached_property
    def _normals(self) -> Array:
        return self.model.rng("redrawn").standard_normal(self._failing.shape)

    @cached_property
    def _own_chance(self) -> Array:
        return self._chance(self._failing)

    def _chance(self, u: Array) -> Array:
        event = self.model.event
        return event.chance(event.means(event.locate(u)))

    def _is_free(self, name: str) -> bool:
        """Whether it is independent of the other inputs."""
        space = self.model.space
        is_tied = any(each.given for each in space.inputs.values())
        outside = np.delete(space.correlation[self._span(name)], self._span(name), axis=1)
        return not (is_tied or outside.any() or self.model.query.problem.given)

    def _redrawn(self, name: str) -> Array | None:
        space, span, u = self.model.space, self._span(name), self._failing
        if self.model.query.problem.given:
            return None
        # The directions in u that move this input's normals alone.
        bearings = np.linalg.qr(np.linalg.inv(space.factor)[:, span])[0]
        redrawn = u + (self._normals - u) @ bearings @ bearings.T
        before, after = (np.delete(space.to_physical(v[:8]), span, axis=1) for v in (u, redrawn))
        spreads = np.delete(space.spreads, span)
        return redrawn if (np.abs(after - before) < 1e-6 * spreads).all() else None
