"""An event's probability on a sample, with the surrogates' error and the sampling's."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, stdtrit

from limen.estimation.event import View
from limen.estimation.importance import ImportanceSample
from limen.estimation.mixture import NormalSequence
from limen.models.surrogate import Surrogate
from limen.numerics.arrays import TINY, Array, resample, square_root

# The points cost their cube. The paths put the interval's ends within some 7% of its half-width.
PATH_POINTS, PATHS = 400, 400
# Under 1, so that points which seldom change sides, but then all at once, are drawn too.
PATH_POWER = 0.7
NORMAL_QUANTILE = 1.96  # of a 95% interval
# Eight replicates give a usable scatter. The most, a million points, take some seconds.
REPLICATE_SIZE, LEAST_REPLICATES, MOST_REPLICATES = 4096, 8, 256
# Above 0.975, because sampling stops when the scatter happens to be small.
SEQUENTIAL_LEVEL = 0.99


@dataclass(frozen=True)
class SampledProbability:
    """A probability, and the distances from it to the ends of its 95% interval."""

    probability: float
    below: float  # from the surrogates
    above: float
    sampling: float  # from the finite importance sample, either way
    misclassification: float

    @property
    def lower(self) -> float:
        fall = float(np.hypot(self.below, self.sampling))
        if 2 * fall <= self.probability:
            return self.probability - fall
        # An error as large as Pf says that it is known to a factor, not that it may be zero.
        return self.probability**2 / (4 * fall)

    @property
    def upper(self) -> float:
        return min(self.probability + float(np.hypot(self.above, self.sampling)), 1.0)


def sample_probability(sample: ImportanceSample, rng: np.random.Generator) -> SampledProbability:
    view, weights = sample.view, sample.weights
    chance = view.event.chance(list(view.means))
    # The complement is the better estimate when the event is nearly sure.
    terms = weights * (chance if weights @ chance < 0.5 else 1 - chance)
    sampling = NORMAL_QUANTILE * float(terms.std() * np.sqrt(len(terms)))
    probability = _probability(weights, chance)
    below, above = _path_spread(view, weights, probability, rng)
    misclassification = min(float(weights @ view.misclassification), 1.0)
    return SampledProbability(probability, below, above, sampling, misclassification)


def rough_probability(sample: ImportanceSample) -> float:
    view = sample.view
    return _probability(sample.weights, view.event.chance(list(view.means)))


def refine(
    reading: SampledProbability,
    sample: ImportanceSample,
    precision: float,
    rng: np.random.Generator,
    whole: float = 0.0,
) -> SampledProbability:
    """Sample on until the error is within `precision` of the probability, or of a larger `whole`.

    The error comes from the scatter of independent replicates, so Sobol points get their due.
    """
    event = sample.view.event
    normals, results = NormalSequence(event.dimension, REPLICATE_SIZE, rng), []
    while True:
        u, weights = sample.proposal.sample(normals.draw())
        results.append(_probability(weights, event.chance(event.means(event.locate(u)))))
        count = len(results)
        if count < LEAST_REPLICATES:
            continue
        probability = float(np.mean(results))
        error = float(
            stdtrit(count - 1, SEQUENTIAL_LEVEL) * np.std(results, ddof=1) / np.sqrt(count)
        )
        if error <= precision * max(probability, whole) or count == MOST_REPLICATES:
            return replace(reading, probability=probability, sampling=error)


def _probability(weights: Array, chance: Array) -> float:
    direct = float(weights @ chance)
    return direct if direct < 0.5 else float(np.clip(1 - weights @ (1 - chance), 0.0, 1.0))


def _path_spread(
    view: View, weights: Array, probability: float, rng: np.random.Generator
) -> tuple[float, float]:
    """How far the probability falls and rises, in 95% of joint sample paths of the surrogates.

    Paths are drawn at a subsample of the doubtful points, which is weighted back to the whole.
    """
    score = weights * view.misclassification**PATH_POWER
    # No mass at all is in doubt.
    if score.sum() < 1e-40:
        return 0.0, 0.0
    chosen, shares = resample(score, PATH_POINTS, rng)
    subset, masses = view[chosen], shares * score.sum() * weights[chosen] / score[chosen]
    event = view.event
    paths = [
        mean + _deviations(surrogate, subset, rng)
        for surrogate, mean in zip(event.surrogates, subset.means, strict=True)
    ]
    changes = (event.chance(paths) - event.chance(list(subset.means))) @ masses
    low, high = np.quantile(changes, [ndtr(-NORMAL_QUANTILE), ndtr(NORMAL_QUANTILE)])
    # Paths that nearly all lean one way say that the mean is suspect, not that it is a bound.
    half = 0.5 * (high - low)
    fall = max(-low, min(half, 0.5 * high))
    # A fall is read as a ratio. The subsample's noise, or a long rise, could make it exceed Pf.
    below = -probability * np.expm1(-fall / (probability + TINY))
    return float(below), float(max(high, half))


def _deviations(surrogate: Surrogate, view: View, rng: np.random.Generator) -> Array:
    """Joint draws of the surrogate about its mean, as (paths, points), in antithetic pairs."""
    factor = square_root(surrogate.path_covariance(view.points))
    draws = rng.standard_normal((PATHS // 2, factor.shape[1])) @ factor.T
    return np.vstack([draws, -draws])
