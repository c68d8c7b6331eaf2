"""An event's probability, and how far the surrogates and the sampling leave it open."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, stdtrit

from limen.numerics.arrays import Array, resample, square_root
from limen.reliability.event import View
from limen.reliability.mixture import NormalSequence
from limen.reliability.population import Population
from limen.surrogates.field import Field

PATH_SITES, PATHS = 400, 400
NORMAL_QUANTILE = 1.96
REPLICATE_SIZE, LEAST_REPLICATES, MOST_REPLICATES = 4096, 8, 256
# Above 0.975, because sampling stops when the scatter happens to be small.
SEQUENTIAL_LEVEL = 0.99


@dataclass(frozen=True)
class Reading:
    """A probability, and the distances from it to the ends of its 95% interval."""

    probability: float
    below: float  # from the surrogates
    above: float
    sampling: float  # from the finite population, either way
    misclassification: float

    @property
    def lower(self) -> float:
        return max(self.probability - float(np.hypot(self.below, self.sampling)), 0.0)

    @property
    def upper(self) -> float:
        return min(self.probability + float(np.hypot(self.above, self.sampling)), 1.0)


def read(population: Population, rng: np.random.Generator) -> Reading:
    view, weights = population.view, population.weights
    chance = view.event.chance(list(view.means))
    # The complement is the better estimate when the event is nearly sure.
    terms = weights * (chance if weights @ chance < 0.5 else 1 - chance)
    sampling = NORMAL_QUANTILE * float(terms.std() * np.sqrt(len(terms)))
    below, above = _path_spread(view, weights, rng)
    doubt = min(float(weights @ view.doubt), 1.0)
    return Reading(_probability(weights, chance), below, above, sampling, doubt)


def rough_probability(population: Population) -> float:
    view = population.view
    return _probability(population.weights, view.event.chance(list(view.means)))


def sharpen(
    reading: Reading, population: Population, precision: float, rng: np.random.Generator
) -> Reading:
    """Sample on until the sampling error is within `precision` of the probability.

    The error comes from the scatter of independent replicates, so Sobol points get their due.
    """
    event = population.view.event
    normals, results = NormalSequence(event.dimension, REPLICATE_SIZE, rng), []
    while True:
        u, weights = population.proposal.sample(normals.draw())
        results.append(_probability(weights, event.chance(event.means(event.locate(u)))))
        count = len(results)
        if count < LEAST_REPLICATES:
            continue
        probability = float(np.mean(results))
        error = float(
            stdtrit(count - 1, SEQUENTIAL_LEVEL) * np.std(results, ddof=1) / np.sqrt(count)
        )
        if error <= precision * probability or count == MOST_REPLICATES:
            return replace(reading, probability=probability, sampling=error)


def _probability(weights: Array, chance: Array) -> float:
    direct = float(weights @ chance)
    return direct if direct < 0.5 else float(np.clip(1 - weights @ (1 - chance), 0.0, 1.0))


def _path_spread(view: View, weights: Array, rng: np.random.Generator) -> tuple[float, float]:
    """How far the probability falls and rises, in 95% of joint sample paths of the fields.

    Paths are drawn at a subsample of the doubtful sites, which is weighted back to the whole.
    """
    appeal = weights * view.doubt**0.7
    if appeal.sum() < 1e-40:
        return 0.0, 0.0
    chosen, shares = resample(appeal, PATH_SITES, rng)
    subset, masses = view[chosen], shares * appeal.sum() * weights[chosen] / appeal[chosen]
    event = view.event
    paths = [
        mean + _deviations(field, subset, rng)
        for field, mean in zip(event.fields, subset.means, strict=True)
    ]
    changes = (event.chance(paths) - event.chance(list(subset.means))) @ masses
    low, high = np.quantile(changes, [ndtr(-NORMAL_QUANTILE), ndtr(NORMAL_QUANTILE)])
    # Paths that nearly all lean one way say that the mean is suspect, not that it is a bound.
    half = 0.5 * (high - low)
    return float(max(-low, min(half, 0.5 * high))), float(max(high, half))


def _deviations(field: Field, view: View, rng: np.random.Generator) -> Array:
    """Joint draws of the field about its mean, as (paths, sites), in antithetic pairs."""
    factor = square_root(field.covariance(view.sites, view.sites))
    draws = rng.standard_normal((PATHS // 2, factor.shape[1])) @ factor.T
    return np.vstack([draws, -draws])
