"""The extreme of many members' Gaussian processes, as one surrogate."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from limen.models.gp.ensemble import LARGEST_SCORE, STATIONARY_WEIGHT
from limen.models.gp.gaussian_process import Projection, trend_basis
from limen.models.members.process import SharedProcess
from limen.models.surrogate import Surrogate
from limen.numerics.arrays import TINY, Array, Indices
from limen.probability.points import Points

# Beyond so many standard deviations, a sign is sure.
SURE = 4.0
# A member that never varies still needs a deviation to divide by.
LEAST_VARIANCE = 1e-24


class Governed(NamedTuple):
    """The extreme at some points, and the member that is likeliest to fail at each."""

    projection: Projection
    mean: Array
    std: Array
    members: Indices


class Extreme(Surrogate):
    """The least of some members' margins, or with the sense −1 the greatest.

    The mean is the extreme of their means. The deviation gives it the odds of the member that is
    likeliest to fail, so doubt about a member shows even where another is nearer its limit.
    """

    def __init__(self, shared: SharedProcess, columns: Indices, widening: float) -> None:
        self.shared, self.columns, self.widening = shared, columns, widening
        self.runs, self.scale, self._sense = shared.runs, shared.scale, shared.form.sense
        if (threshold := shared.form.threshold) and threshold.is_log:
            self.scale *= threshold.usual_limit
        self.description = f"{shared.theta.family} in {shared.system} coordinates"
        solution, self._values = shared.process.solution, shared.values(columns)
        residuals = solution.residuals(self._values)
        self._weights = solution.whitener.T @ residuals
        along = solution.trend_directions.T @ (solution.whitener @ self._values)
        self._coefficients = solution.trend_whitener.T @ along
        sizes = np.linalg.norm(residuals, axis=0)
        self._variances = np.maximum(sizes**2 / solution.freedom, LEAST_VARIANCE)
        self._bearings = residuals / (sizes + TINY)
        self._precisions = np.maximum(np.diag(solution.precision), TINY)[:, None]
        squares = np.minimum(
            self._weights**2 / self._precisions, LARGEST_SCORE**2 * self._variances
        )
        self._local = STATIONARY_WEIGHT * self._variances + (1 - STATIONARY_WEIGHT) * squares
        self._usual_variance = float(np.median(self._variances[self._values.argmin(axis=1)]))
        self.noise_std = float(np.sqrt(shared.theta.nugget * self._usual_variance))

    def member_means(self, points: Points) -> Array:
        """(points, columns): each member's level, of which the least decides."""
        process, x = self.shared.process, self.shared.features(points)
        means = process.kernel(x, process.x) @ self._weights
        means += trend_basis(x, process.trend) @ self._coefficients - self.shared.limits(points)
        return means

    def levels(self, margins: Array, points: Points) -> Array:
        """The surrogate's true values at points with these margins."""
        shared = self.shared
        found = shared.warped(self._sense * margins[:, None], points) - shared.limits(points)
        return self._sense * found[:, 0]

    def to_margin(self, values: Array, points: Points) -> Array:
        return self._sense * self.shared.margins(self._sense * values, points)

    def run_variance(self, mean: Array, std: Array) -> Array:
        theta = self.shared.theta
        return self._usual_variance * theta.noise(theta.warp.inverse(self._sense * mean))

    @property
    def left_out_scores(self) -> Array:
        errors, stds = self._left_out
        return self._sense * errors / stds

    @property
    def left_out_error(self) -> float:
        """The root mean square of those errors, as a share of the spread of the runs' values."""
        spread = self._values.min(axis=1).std()
        return float(np.sqrt(np.mean(self._left_out[0] ** 2)) / (spread + TINY))

    @property
    def left_out_densities(self) -> Array:
        """ln p(each run's margin | the other runs), up to a constant, with Student's tails."""
        (errors, stds), shared = self._left_out, self.shared
        values = shared.theta.warp.inverse(self._values.min(axis=1))
        slopes = np.log(shared.theta.warp.slope(values) / shared.scale)
        slopes += shared.form.log_slopes(shared.scale * values)
        return slopes - np.log(stds) - 2.5 * np.log1p((errors / stds) ** 2 / 4)

    def covariance_from(self, a: Points) -> Callable[[Points], Array]:
        """A run shows every member, so it tells of a point whichever member governs there."""
        left = self._governed(a)

        def to(b: Points) -> Array:
            right = left if b is a else self._governed(b)
            own = self.shared.process.covariance(left.projection, right.projection)
            here, there = (each.std / np.sqrt(each.projection.variance) for each in (left, right))
            return here[:, None] * own * there

        return to

    def path_covariance(self, points: Points) -> Array:
        """Two members err together only so far as their residuals at the runs do."""
        bearings = self._bearings[:, self._governed(points).members]
        correlations = bearings.T @ bearings
        np.fill_diagonal(correlations, 1.0)
        return self.covariance(points, points) * correlations

    def _mean(self, points: Points) -> Array:
        return self._sense * self.member_means(points).min(axis=1)

    def _moments(self, points: Points) -> Array:
        found = self._governed(points)
        return np.array([found.mean, found.std])

    def _governed(self, points: Points) -> Governed:
        shared, rows = self.shared, np.arange(len(points))
        projection = shared.process.at(shared.features(points))
        means = projection.cross @ self._weights
        means += projection.basis @ self._coefficients - shared.limits(points)
        # As in an ensemble, a member's doubt moves to where its runs were foreseen worst.
        nearness = np.square(1 / (np.minimum(projection.distances, 1e100) + 1e-12))
        variances = nearness @ self._local / nearness.sum(axis=1, keepdims=True)
        least, likeliest = means.argmin(axis=1), (means * np.abs(means) / variances).argmin(axis=1)
        mean, own = means[rows, least], means[rows, likeliest]
        shared_std = self.widening * np.sqrt(projection.variance)
        std, least_std = (shared_std * np.sqrt(variances[rows, e]) for e in (likeliest, least))
        std *= np.divide(mean, own, out=np.ones(len(rows)), where=own != 0)
        # Where one member surely fails, the size of the margin is still as doubtful as the worst.
        std = np.maximum(std, np.minimum(least_std, np.abs(mean) / SURE))
        return Governed(projection, self._sense * mean, np.maximum(std, TINY), likeliest)

    @cached_property
    def _left_out(self) -> tuple[Array, Array]:
        """The error of each run's extreme when foretold from the others, and its deviation."""
        foretold = self._values - self._weights / self._precisions
        stds = np.sqrt(self._variances[foretold.argmin(axis=1)] / self._precisions[:, 0])
        return self._values.min(axis=1) - foretold.min(axis=1), stds
