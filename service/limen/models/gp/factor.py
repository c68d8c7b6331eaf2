"""A margin that is a simpler function times a smooth positive factor.

R − S is often an area times a difference of stresses, and only the second decides on failure. So
y (1 − ε) = h, where h and ε are Gaussian processes. Given the runs' y, that is kriging with the
further covariance y yᵀ ∘ K_ε, which vanishes at the boundary: there only h is in doubt.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from limen.models.gp.gaussian_process import GaussianProcess, Projection, Solution, Trend
from limen.models.gp.kernels import Kernel
from limen.models.gp.likelihood import (
    CENTRE,
    HETEROSCEDASTIC,
    LINEAR,
    RANGES,
    TUNING_COST,
    WIDTH,
    Hyperparameters,
    Likelihood,
)
from limen.numerics.arrays import Array, squared_distances

# ε is the sum of two processes, whose lengths are these times √d. The longer is nearly a plane.
LENGTHS = np.array([6.0, 1.5])
# Of ln of their variances, in units of h's.
FACTOR_RANGE = -14.0, 14.0
# Beyond the runs ε may pass 1, but the factor must stay positive.
LEAST_DIVISOR = 0.2
UNWARPED = 0.0, RANGES[WIDTH, 2]


@dataclass(frozen=True)
class Factor:
    """The covariance of ε, less its mean at the runs `x`: a constant factor would belong to h."""

    variances: Array
    x: Array

    def __call__(self, a: Array, b: Array) -> Array:
        return self._plain(a, b) - np.add.outer(self._offsets(a), self._offsets(b))

    def at(self, a: Array) -> tuple[Array, Array]:
        """The covariance with each run (m, n), and the variance (m,)."""
        cross = self._plain(a, self.x)
        offsets = cross.mean(axis=1) - self._of_runs.mean()
        cross -= np.add.outer(offsets, self._of_runs)
        return cross, self.variances.sum() - 2 * offsets

    def _plain(self, a: Array, b: Array) -> Array:
        q = squared_distances(a, b) / (4 * a.shape[1])
        pairs = zip(self.variances, LENGTHS, strict=True)
        return np.asarray(sum(v / (1 + q / length**2) ** 2 for v, length in pairs))

    def _offsets(self, a: Array) -> Array:
        return self._plain(a, self.x).mean(axis=1) - self._of_runs.mean()

    @cached_property
    def _of_runs(self) -> Array:
        means = self._plain(self.x, self.x).mean(axis=1)
        return means - means.mean() / 2


@dataclass(frozen=True)
class FactorProjection(Projection):
    divisor: Array  # 1 − ε


class FactorProcess(GaussianProcess):
    """The posterior of y = h / (1 − ε), to first order in the errors of both."""

    def __init__(
        self, kernel: Kernel, x: Array, y: Array, noise: Array, trend: Trend, variances: Array
    ) -> None:
        self.factor = Factor(variances, x)
        super().__init__(kernel, x, y, np.diag(noise) + np.outer(y, y) * self.factor(x, x), trend)

    def mean(self, x: Array) -> Array:
        return super().mean(x) / self._divisor(self.factor.at(x)[0])

    def at(self, x: Array) -> FactorProjection:
        distances, cross, prior, basis = self._prior_at(x)
        shared, own = self.factor.at(x)
        divisor = self._divisor(shared)
        mean = (cross @ self.solution.weights + basis @ self.solution.coefficients) / divisor
        cross += mean[:, None] * shared * self.y
        plain = self._posterior(x, distances, cross, prior + mean**2 * own, basis)
        plain = replace(plain, mean=mean, variance=plain.variance / divisor**2)
        return FactorProjection(**vars(plain), divisor=divisor)

    def covariance(self, a: Projection, b: Projection) -> Array:
        assert isinstance(a, FactorProjection) and isinstance(b, FactorProjection)
        more = self.variance * np.outer(a.mean, b.mean) * self.factor(a.x, b.x)
        return (super().covariance(a, b) + more) / np.outer(a.divisor, b.divisor)

    def _divisor(self, shared: Array) -> Array:
        return np.maximum(1 - shared @ (self.y * self.solution.weights), LEAST_DIVISOR)

    @property
    def evidence(self) -> float:
        return super().evidence + float(np.log(self._divisor(self.factor(self.x, self.x))).sum())


class FactorLikelihood(Likelihood):
    """Its vector is ln of the factor's variances, and then a θ with no warp."""

    @cached_property
    def _parts(self) -> Array:
        return np.array([Factor(each, self.x)(self.x, self.x) for each in np.eye(len(LENGTHS))])

    def with_factor(self, vector: Array, is_plane: bool) -> Array:
        """A first guess, from one without a factor. With `is_plane`, the factor has every bend."""
        vector = np.append(vector[:CENTRE], UNWARPED)
        if is_plane:
            vector[LINEAR - self.x.shape[1] : LINEAR] = self._usual_scale + 3
            vector[LINEAR], vector[HETEROSCEDASTIC] = RANGES[LINEAR, 2], -2.0
        return np.append(np.array([5.0, 2.0]) if is_plane else [-1.0, -1.0], vector)

    def _bounds(self, start: Array) -> list[tuple[float, float]]:
        own = [FACTOR_RANGE] * len(LENGTHS)
        return own + super()._bounds(start[len(own) :])[:CENTRE] + [(x, x) for x in UNWARPED]

    def _process(self, vector: Array) -> FactorProcess:
        logs, rest = np.split(vector, [len(LENGTHS)])
        theta, y = Hyperparameters(self.family, rest, self.x.shape[1]), self.y
        return FactorProcess(theta.kernel, self.x, y, theta.noise(y), self.trend, np.exp(logs))

    def _variance(self, vector: Array) -> float:
        return self._process(vector).variance

    def scores(self, vector: Array) -> Array:
        own = self._process(vector)
        plain = own.solution.scores
        return plain + own.evidence - plain[0] - self.tuning_price(vector)

    def cost(self, vector: Array) -> tuple[float, Array]:
        """As for a plain margin, with the Jacobian Σ ln(1 − ε) at the likeliest ε."""
        logs, rest = np.split(vector, [len(LENGTHS)])
        theta, y = Hyperparameters(self.family, rest, self.x.shape[1]), self.y
        q, parts = theta.kernel.distances(self.x, self.x), np.exp(logs)[:, None, None] * self._parts
        shared, products = parts.sum(axis=0), np.outer(y, y)
        solution = Solution(self._covariance(theta, q) + products * shared, self._basis, y)
        weights = solution.weights
        divisors = 1 - shared @ (y * weights)
        # Below the least divisor the logarithm goes on as a line, so that a fit is pushed back.
        slopes = 1 / np.maximum(divisors, LEAST_DIVISOR)
        jacobian = (divisors * slopes - 1 - np.log(slopes)).sum()
        cost = 0.5 * (solution.freedom * np.log(solution.variance) + solution.log_determinant)
        moved = np.outer(solution.precision @ (y * (shared @ slopes)), weights)
        pull = solution.precision - np.outer(weights, weights / solution.variance) - moved - moved.T
        direct = 0.5 * pull * products + np.outer(slopes, y * weights)
        by_factor = [np.vdot(direct, each) for each in parts]
        gradient = np.append(self._kernel_gradient(theta, q, 0.5 * pull), [0.0, 0.0])
        prior, prior_gradient = self._prior(theta)
        return float(cost - jacobian + prior + TUNING_COST * len(logs)), np.append(
            by_factor, gradient + prior_gradient
        )
