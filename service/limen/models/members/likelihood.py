"""The likelihood of one kernel for several members, each with a variance of its own."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from limen.models.gp.gaussian_process import Solution
from limen.models.gp.kernels import MOST_TILT, Kernel
from limen.models.gp.likelihood import (
    HETEROSCEDASTIC,
    HETEROSCEDASTIC_COST,
    LINEAR,
    NUGGET,
    NUGGET_COST,
    RIDGE_COST,
    WIDTH,
    Hyperparameters,
    Likelihood,
)
from limen.numerics.arrays import TINY, Array

# Each member's variance counts as larger by this share of their mean. Else one that is an exact
# plane would choose the kernel for all, to gain digits that nobody needs.
POOLED_SHARE = 0.01
# The prior's standard deviation of each input's tilt, in e-folds for one σ of that input.
TILT_SPREAD = 0.1


class SharedHyperparameters(Hyperparameters):
    """What leads the vector is a tilt, if anything. Members have no ridge in common."""

    @property
    def tilt(self) -> Array:
        return TILT_SPREAD * super().ridge

    @cached_property
    def kernel(self) -> Kernel:
        linear, tilt = float(np.exp(self.vector[LINEAR])), self.tilt
        return Kernel(
            self.family, np.exp(self.log_scales), linear, tilt=tilt if len(tilt) else None
        )


@dataclass(frozen=True)
class SharedLikelihood(Likelihood):
    """The posterior of θ given the members' values `table` (n, k). `y` is their extreme.

    Args:
        table: Of order one.
        weight: How many independent members they are worth.
    """

    table: Array
    weight: float

    # A tilt and the length scales trade against each other along a narrow valley.
    options: ClassVar[dict[str, float]] = {"maxiter": 80, "maxfun": 100, "ftol": 1e-5, "gtol": 0.03}

    def cost(self, vector: Array) -> tuple[float, Array]:
        """As for one margin, averaged over the members and times their weight."""
        theta = SharedHyperparameters(self.family, vector, self.x.shape[1])
        kernel, warp = theta.kernel, theta.warp
        q, features = kernel.distances(self.x, self.x), kernel.linear_features(self.x)
        linear = kernel.linear * (features @ features.T)
        covariance = kernel.stationary(self.x, self.x, q) + linear + np.diag(theta.noise(self.y))
        solution = Solution(covariance, self._basis, self.y)
        reduced = (self.table - warp.centre) / warp.width
        stretch, freedom = 1 + reduced**2, solution.freedom
        residuals = solution.residuals(np.arcsinh(reduced))
        weights = solution.whitener.T @ residuals
        variances = np.vecdot(residuals.T, residuals.T) / freedom
        variances += POOLED_SHARE * variances.mean() + 1e-24
        fit = 0.5 * (np.log(variances).mean() + np.log(stretch).mean()) + vector[WIDTH]
        cost = freedom * fit + 0.5 * solution.log_determinant
        shares = (1 / variances + POOLED_SHARE * np.mean(1 / variances)) / len(variances)
        pull = 0.5 * (solution.precision - (weights * shares) @ weights.T)
        by_reduced = (
            weights * shares / np.sqrt(stretch) + freedom / reduced.size * reduced / stretch
        )
        by_warp = [-by_reduced.sum() / warp.width, freedom - np.vdot(by_reduced, reduced)]
        gradient = np.concatenate([self._kernel_gradient(theta, q, pull), by_warp])
        by_run = (pull * linear).sum(axis=1)
        gradient[LINEAR] = by_run.sum()
        if kernel.tilt is not None:
            by_run *= np.abs(self.x @ kernel.tilt) < MOST_TILT
            gradient = np.concatenate([2 * TILT_SPREAD * by_run @ self.x, gradient])
        prior, prior_gradient = self._shared_prior(theta)
        return float(self.weight * cost + prior), self.weight * gradient + prior_gradient

    def _shared_prior(self, theta: Hyperparameters) -> tuple[float, Array]:
        """Noise has to earn its place with each member."""
        tilt, rest = theta.ridge, theta.vector[len(theta.ridge) :]
        cost, gradient = self._prior(replace(theta, vector=rest))
        prices = np.zeros(len(rest))
        prices[[NUGGET, HETEROSCEDASTIC]] = NUGGET_COST, HETEROSCEDASTIC_COST
        prices *= self.weight - 1
        cost += float(prices @ rest + 0.5 * tilt @ tilt) + RIDGE_COST * len(tilt)
        return cost, np.concatenate([tilt, gradient + prices])

    @cached_property
    def freedom(self) -> int:
        return max(len(self.y) - self._basis.shape[1], 1)


def independent_members(table: Array) -> float:
    """From 1 if all columns are alike, to their number if none is.

    What they have in common counts as one, and the rest by its participation ratio.
    """
    centred = table - table.mean(axis=0)
    squares = (
        np.linalg.svd(centred / (np.linalg.norm(centred, axis=0) + TINY), compute_uv=False) ** 2
    )
    rest = squares[1:][squares[1:] > 1e-6 * squares[0]]
    return 1 + float(rest.sum() ** 2 / (rest @ rest + TINY))
