"""Universal kriging at given hyperparameters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from limen.models.gp.chaos import Chaos
from limen.models.gp.densities import left_out_density, restricted_density
from limen.models.gp.kernels import Kernel
from limen.numerics.arrays import TINY, Array, inverse_factor

Trend = int | Chaos  # a number stands for all monomials up to that degree
NO_TREND = -1
# Below this share of the prior variance, a posterior variance is rounding error.
VARIANCE_FLOOR = 1e-14


def trend_basis(x: Array, trend: Trend) -> Array:
    """The trend's functions at x (n, d), as (n, p). NO_TREND gives p = 0."""
    if isinstance(trend, Chaos):
        return trend(x)
    columns = [np.ones((len(x), int(trend >= 0)))]
    if trend >= 1:
        columns.append(x)
    if trend >= 2:
        first, second = np.triu_indices(x.shape[1])
        columns.append(x[:, first] * x[:, second])
    return np.hstack(columns)


class Solution:
    """The linear algebra of kriging y on the covariance K (n, n) and the trend basis F (n, p)."""

    def __init__(self, covariance: Array, basis: Array, y: Array) -> None:
        self.whitener = inverse_factor(covariance)
        whitened_basis = self.whitener @ basis
        self.trend_whitener = inverse_factor(whitened_basis.T @ whitened_basis)
        self.trend_directions = whitened_basis @ self.trend_whitener.T
        whitened = self.whitener @ y
        along_trend = self.trend_directions.T @ whitened
        residual = whitened - self.trend_directions @ along_trend
        self.coefficients = self.trend_whitener.T @ along_trend
        self.weights = self.whitener.T @ residual
        self.freedom = max(len(y) - basis.shape[1], 1)
        # An exact trend leaves no residual, but the variance needs a logarithm.
        self.variance = max(float(residual @ residual) / self.freedom, 1e-24)

    def residuals(self, others: Array) -> Array:
        """The whitened residuals of other values (n, k) at the same points."""
        whitened = self.whitener @ others
        return whitened - self.trend_directions @ (self.trend_directions.T @ whitened)

    @cached_property
    def precision(self) -> Array:
        """P = K⁻¹ − K⁻¹F (FᵀK⁻¹F)⁻¹ FᵀK⁻¹, the precision of y with the trend integrated out."""
        absorbed = self.whitener.T @ self.trend_directions
        return self.whitener.T @ self.whitener - absorbed @ absorbed.T

    @property
    def evidence(self) -> float:
        """ln p(y), with the trend's coefficients integrated out. The constant's prior is flat."""
        errors = np.sqrt(self.variance * _row_squares(self.trend_whitener.T))
        sizes = np.hypot(self.coefficients, errors)[1:]
        return restricted_density(self.freedom, self.variance, sizes) - 0.5 * self.log_determinant

    @property
    def scores(self) -> Array:
        """The evidence, and the log density of runs that are left out."""
        return np.array([self.evidence, left_out_density(self.weights, np.diag(self.precision))])

    @property
    def log_determinant(self) -> float:
        """ln |K| + ln |FᵀK⁻¹F|."""
        diagonals = np.concatenate([self.whitener.diagonal(), self.trend_whitener.diagonal()])
        return -2 * float(np.log(diagonals).sum())


@dataclass(frozen=True)
class Projection:
    """The posterior at x (m, d), with the factors that covariances between such sets need."""

    x: Array
    mean: Array
    variance: Array
    explained: Array  # (m, n): what the runs take from the prior covariance
    trend: Array  # (m, p): what not knowing the trend gives back
    distances: Array  # (m, n): q to each run
    cross: Array  # (m, n): the prior covariance with each run
    basis: Array  # (m, p): the trend's functions


class GaussianProcess:
    """The posterior of f, given y = f(x) + e, f ~ GP(trend, variance · kernel).

    e has the variances, or the covariance, `variance · noise`. Without `variance`, its restricted
    maximum-likelihood estimate is taken.
    """

    def __init__(
        self,
        kernel: Kernel,
        x: Array,
        y: Array,
        noise: Array,
        trend: Trend = 0,
        variance: float | None = None,
    ) -> None:
        self.kernel, self.x, self.y, self.trend = kernel, x, y, trend
        noise = np.diag(noise) if noise.ndim == 1 else noise
        self.solution = Solution(kernel(x, x) + noise, trend_basis(x, trend), y)
        self.variance = self.solution.variance if variance is None else variance
        self._linear = kernel.linear * kernel.linear_features(x)

    def mean(self, x: Array) -> Array:
        kernel, weights = self.kernel, self.solution.weights
        mean = kernel.stationary(x, self.x) @ weights
        if kernel.linear:
            mean += kernel.linear_features(x) @ (weights @ self._linear)
        return mean + trend_basis(x, self.trend) @ self.solution.coefficients

    def at(self, x: Array) -> Projection:
        return self._posterior(x, *self._prior_at(x))

    def _prior_at(self, x: Array) -> tuple[Array, Array, Array, Array]:
        """The distance to each run, the covariance with it, the variance, and the trend's basis."""
        kernel, features = self.kernel, self.kernel.linear_features(x)
        distances = kernel.distances(x, self.x)
        cross = kernel.stationary(x, self.x, distances)
        cross += features @ self._linear.T
        prior = kernel.diagonal(x) + kernel.linear * _row_squares(features)
        return distances, cross, prior, trend_basis(x, self.trend)

    def _posterior(
        self, x: Array, distances: Array, cross: Array, prior: Array, basis: Array
    ) -> Projection:
        solution = self.solution
        explained = cross @ solution.whitener.T
        trend = basis @ solution.trend_whitener.T - explained @ solution.trend_directions
        left = prior - _row_squares(explained) + _row_squares(trend)
        variance = self.variance * np.maximum(left, VARIANCE_FLOOR * prior)
        mean = cross @ solution.weights + basis @ solution.coefficients
        return Projection(x, mean, variance, explained, trend, distances, cross, basis)

    def covariance(self, a: Projection, b: Projection) -> Array:
        left = self.kernel(a.x, b.x) - a.explained @ b.explained.T + a.trend @ b.trend.T
        return self.variance * left

    @property
    def evidence(self) -> float:
        """ln p(y)."""
        return self.solution.evidence

    @cached_property
    def left_out_scores(self) -> Array:
        """Each run's error when predicted from the others, in standard deviations (n,)."""
        precision = np.maximum(np.diag(self.solution.precision), TINY)
        return self.solution.weights / np.sqrt(precision * self.variance)


def _row_squares(matrix: Array) -> Array:
    return np.vecdot(matrix, matrix)
