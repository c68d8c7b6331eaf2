"""Fits to scatter as surrogates, so that estimates and criteria treat them like any other."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from limen.models.classifiers.classifier import sign_variance
from limen.models.scatter.fits import ChanceFit, Fit, LawFit
from limen.models.scatter.likelihoods import spreads_of
from limen.models.surrogate import Surrogate
from limen.numerics.arrays import TINY, Array
from limen.probability.points import Points

# A doubt about the spread is a doubt about an index's ratio, which can never change its sign. A
# normal error could, so beyond this index it is not let grow.
LINEAR_REACH = 4.0


class Linearised(Surrogate):
    """A function of a fit's coefficients, with their posterior carried through its gradient."""

    def __init__(self, fit: Fit) -> None:
        self.runs, self._fit = fit.runs, fit

    @abstractmethod
    def _linearised(self, x: Array, functions: Array) -> tuple[Array, Array, Array]:
        """The mean, its rate with f, and its gradient by the coefficients that follow f's."""

    def covariance_from(self, a: Points) -> Callable[[Points], Array]:
        _, left, x, bends, rates = self._factors(a)

        def covariance(b: Points) -> Array:
            _, right, other, other_bends, other_rates = self._factors(b)
            left_out = self._fit.level.kernel(x, other) - bends @ other_bends.T
            return left @ right.T + np.outer(rates, other_rates) * left_out

        return covariance

    def _moments(self, points: Points) -> Array:
        mean, factor, _, bends, rates = self._factors(points)
        left_out = rates**2 * np.maximum(1 - np.vecdot(bends, bends), 0.0)
        return np.array([mean, np.sqrt(np.vecdot(factor, factor) + left_out + TINY)])

    def _factors(self, points: Points) -> tuple[Array, Array, Array, Array, Array]:
        """The mean; a root of its covariance; and what gives the part that the basis leaves out."""
        fit, x = self._fit, self._fit.features(points)
        functions = fit.level(x)
        mean, rates, others = self._linearised(x, functions)
        gradients = np.hstack([rates[:, None] * functions, others])
        factor = gradients @ fit.posterior.root[: gradients.shape[1]]
        size = np.sqrt(fit.posterior.variances[2])
        return mean, factor, x, fit.level.bends(functions), size * rates


class ConditionalIndex(Linearised):
    """For real scatter: −Φ⁻¹ of the chance that a run at a point fails, times `scatter`.

    That factor makes it of order one, and is the noise that turns it back into the chance.
    """

    description = "a level, a spread and a shape for real scatter"

    def __init__(self, fit: LawFit) -> None:
        super().__init__(fit)
        self.fit, x = fit, fit.features(fit.runs)
        self.scatter = self.noise_std = min(float(np.median(fit.spreads(x))), 1.0)
        self.scale = fit.unit

    def run_variance(self, mean: Array, std: Array) -> Array:
        """Far from the boundary an index rests on the spread, of which a run tells less."""
        return self.scatter**2 + 0.5 * np.minimum(np.abs(mean), LINEAR_REACH * self.scatter) ** 2

    @cached_property
    def left_out_scores(self) -> Array:
        return self.fit.scores(self.runs, self.fit.values)

    def to_margin(self, values: Array, points: Points) -> Array:
        return self.fit.quantiles(points, (values - self.mean(points)) / self.scatter)

    def _mean(self, points: Points) -> Array:
        return -self.scatter * self.fit.scores(points, np.zeros(len(points)))

    def _linearised(self, x: Array, functions: Array) -> tuple[Array, Array, Array]:
        fit, spread_functions = self.fit, self.fit.spread(x)
        level, spread, _ = np.split(
            fit.posterior.mode, np.cumsum([fit.level.size, fit.spread.size])
        )
        spreads = spreads_of(spread_functions @ spread)
        r = -(fit.centre + functions @ level) / spreads
        index, slopes = -fit.law.score(r), fit.law.slope(r)
        damping = LINEAR_REACH / np.maximum(np.abs(index), LINEAR_REACH)
        others = np.hstack([(slopes * r)[:, None] * spread_functions, -fit.law.score_gradient(r)])
        # In a tail that ends sharply, the index's own slope would overstate how f moves it.
        rates = np.minimum(slopes, np.abs(index) / np.maximum(np.abs(r), TINY) + 1) / spreads
        rates = np.where(damping < 1, rates, slopes / spreads)
        return self.scatter * index, self.scatter * rates, self.scatter * damping[:, None] * others


class MeanResponse(Linearised):
    """For numerical scatter, and for a cost: the mean of the runs at a point."""

    description = "the mean of numerical scatter"

    def __init__(self, fit: LawFit) -> None:
        super().__init__(fit)
        self.fit, self.scale = fit, fit.unit

    def run_variance(self, mean: Array, std: Array) -> Array:
        return np.full(len(mean), self._typical_spread**2)

    @cached_property
    def left_out_scores(self) -> Array:
        return self.fit.scores(self.runs, self.fit.values)

    @cached_property
    def _typical_spread(self) -> float:
        return float(np.median(self.fit.spreads(self.fit.features(self.runs))))

    def _mean(self, points: Points) -> Array:
        return self.fit.levels(self.fit.features(points))

    def _linearised(self, x: Array, functions: Array) -> tuple[Array, Array, Array]:
        mean = self.fit.centre + functions @ self.fit.posterior.mode[: functions.shape[1]]
        return mean, np.ones(len(x)), np.empty((len(x), 0))


class OutcomeIndex(Linearised):
    """For a yes or no that comes by chance: −Φ⁻¹ of the chance of yes, times `scatter`.

    If the chance is not real but the solver's, it is yes wherever yes is the likelier.
    """

    description = "the chance of an outcome"

    def __init__(self, fit: ChanceFit, is_real: bool) -> None:
        super().__init__(fit)
        self._unit = 1 / max(float(np.std(fit.levels(fit.features(fit.runs)))), 1.0)
        self.scatter = self.noise_std = self._unit if is_real else 0.0

    def run_variance(self, mean: Array, std: Array) -> Array:
        return sign_variance(mean, std, self._unit**2)

    def _mean(self, points: Points) -> Array:
        return self._unit * self._fit.levels(self._fit.features(points))

    def _linearised(self, x: Array, functions: Array) -> tuple[Array, Array, Array]:
        index = functions @ self._fit.posterior.mode
        damping = LINEAR_REACH / np.maximum(np.abs(index), LINEAR_REACH)
        return self._unit * index, self._unit * damping, np.empty((len(x), 0))
