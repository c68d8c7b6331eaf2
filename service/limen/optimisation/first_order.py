"""A reliability index that is cheap and smooth in the design, to guide the optimiser.

A limit state meets an index r, to first order, if its margin is positive at the worst points of
the sphere of radius r in u. Unlike Pf, that margin has a slope where Pf is 0 or 1. No answer rests
on it: sampling corrects it, and has the last word.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr
from scipy.stats import norm

from limen.estimation.event import Event
from limen.estimation.importance import ImportanceSample
from limen.numerics.arrays import TINY, Array, resample, squared_distances
from limen.probability.points import Points
from limen.problem.designs import DesignSpace

# Differences in u. A discrete input needs a long one to reach its next value.
STEP, DISCRETE_STEP = 0.05, 1.0
# Worst points this close, as a share of the radius, are one.
SAME_POINT = 0.6
# A margin of order one that varies less than this over the inputs is as good as deterministic.
LEAST_SLOPE = 1e-4
LEAST_RADIUS = 0.1
# So many points are drawn from the layer about a sampled boundary that holds this share of Pf.
# They fix the direction of the index's gradient to a few degrees.
BOUNDARY_POINTS, LAYER = 96, 0.4


@dataclass(frozen=True)
class BoundaryPoints:
    """Points u (k, d) that stand for a limit state's boundary, with the margin's slope at each.

    The index is `radius` where the margins there are the `anchors`. From that, each point moves
    by its change of margin over its slope, and their probabilities add up in the given `shares`.
    """

    u: Array
    slopes: Array
    radius: float
    anchors: Array | float = 0.0
    shares: Array | float = 1.0

    def index(self, levels: Array) -> Array:
        """From the margin at these points, for m designs (m, k)."""
        hazard = max(self.radius, 0.0) + 1 / (1 + abs(self.radius))
        moves = (levels - self.anchors) / self.slopes
        return (
            self.radius - np.logaddexp.reduce(np.log(self.shares) - hazard * moves, axis=1) / hazard
        )


@dataclass(frozen=True)
class FirstOrder:
    """One event's first-order index, with each surrogate moved `optimism` σ toward safety."""

    designs: DesignSpace
    event: Event
    optimism: float = 0.0

    def level(self, points: Points) -> Array:
        if not self.optimism:
            return self.event.combine(self.event.means(points))
        view = self.event.view(points)
        return self.event.combine(list(view.means + self.optimism * view.stds))

    def rough_index(self, z: Array, radius: float) -> Array:
        """For many designs z (m, variables), by one step down the slope from the medians."""
        radius = max(radius, LEAST_RADIUS)
        centre, gradients = self._sloped(z, np.zeros((len(z), self.designs.random)))
        worst = self.level(self.designs.locate(z, -radius * _unit(gradients)))
        slopes = np.maximum(np.linalg.norm(gradients, axis=1), LEAST_SLOPE)
        anchors, slopes = self._with_scatter(slopes, radius)
        return radius + (np.minimum(worst, centre) - anchors) / slopes

    def worst_points(self, z: Array, radius: float) -> BoundaryPoints:
        """At one design z (variables,). The same design always gives the same points."""
        radius = max(radius, LEAST_RADIUS)
        u = radius * self._bearings(z, radius)
        (levels, gradients), steps = self._sloped(z, u), np.ones((len(u), 1))
        for _ in range(5):
            trial = radius * _unit(u - steps * (radius * _unit(gradients) + u))
            trial = np.where(trial.any(axis=1, keepdims=True), trial, u)
            if np.abs(trial - u).max() < STEP / 2:
                break
            new_levels, new_gradients = self._sloped(z, trial)
            is_better = (new_levels < levels)[:, None]
            u, gradients = (
                np.where(is_better, trial, u),
                np.where(is_better, new_gradients, gradients),
            )
            levels, steps = np.minimum(levels, new_levels), np.where(is_better, steps, steps / 2)
        order = np.argsort(levels)
        u, slopes = u[order], np.linalg.norm(gradients[order], axis=1)
        is_new = np.tril(squared_distances(u, u) < (SAME_POINT * radius) ** 2, -1).sum(axis=1) == 0
        # Where the margin still rises outward, the sphere has passed no boundary to measure from.
        is_new[1:] &= ((gradients[order] * u).sum(axis=1) < 0)[1:]
        anchors, slopes = self._with_scatter(np.maximum(slopes[is_new], LEAST_SLOPE), radius)
        return BoundaryPoints(u[is_new], slopes, radius, anchors)

    def boundary(
        self, z: Array, sample: ImportanceSample, index: float, rng: np.random.Generator
    ) -> BoundaryPoints:
        """From a sample at the design z, where the index is known.

        The gradient of Pf is an integral over the whole boundary. Where that is bent, the worst
        point alone would lead to another design than the cheapest.
        """
        levels = self.event.combine(list(sample.view.means))
        order, tail = np.argsort(np.abs(levels)), float(ndtr(-abs(index)))
        layer = order[: np.searchsorted(np.cumsum(sample.weights[order]), LAYER * tail) + 1]
        if self.event.scatter:
            # Real scatter spreads the boundary, and every point near it moves Pf by its density.
            width = np.hypot(self.event.scatter, levels[layer[-1]] / 2)
            densities = sample.weights * norm.pdf(levels / width) / width + TINY
            chosen, shares = resample(densities, BOUNDARY_POINTS, rng)
            slopes = np.full(len(chosen), max(norm.pdf(index) / densities.sum(), LEAST_SLOPE))
            return BoundaryPoints(
                sample.view.points.u[chosen], slopes, index, levels[chosen], shares
            )
        layer = np.sort(layer)
        chosen, shares = resample(sample.weights[layer], BOUNDARY_POINTS, rng)
        u = sample.view.points.u[layer[chosen]]
        anchors, gradients = replace(self, optimism=0.0)._sloped(z, u)
        slopes = np.maximum(np.linalg.norm(gradients, axis=1), LEAST_SLOPE)
        return BoundaryPoints(u, slopes, index, anchors, shares * slopes / (shares @ slopes))

    def index(self, z: Array, radius: float) -> float:
        worst = self.worst_points(z, radius)
        return float(worst.index(self._at(z, worst.u)[None])[0])

    def _with_scatter(self, slopes: Array, radius: float) -> tuple[Array, Array]:
        """Real scatter is one more axis. Gives the margin that it takes up, and the slopes."""
        whole = np.hypot(slopes, self.event.scatter)
        return radius * (whole - slopes), whole

    def _bearings(self, z: Array, radius: float) -> Array:
        """Down the slope of each surrogate, and toward the worst three of 48 random points."""
        size = self.designs.random
        tried = _unit(np.random.default_rng(0).standard_normal((48, size)))
        u = np.vstack([np.zeros(size), self._offsets, radius * tried])
        means = self.event.means(self.designs.locate(np.tile(z, (len(u), 1)), u))
        slopes = np.array([mean[1 : size + 1] - mean[0] for mean in means]) / np.diag(self._offsets)
        worst = np.argsort(self.event.combine(means)[size + 1 :])[:3]
        return np.vstack([-_unit(slopes[slopes.any(axis=1)]), tried[worst]])

    @property
    def _offsets(self) -> Array:
        return np.diag(
            np.where(self.designs.space.stepped[: self.designs.random], DISCRETE_STEP, STEP)
        )

    def _at(self, z: Array, u: Array) -> Array:
        return self.level(self.designs.locate(np.broadcast_to(z, (len(u), z.shape[-1])), u))

    def _sloped(self, z: Array, u: Array) -> tuple[Array, Array]:
        """The level (m,) and its gradient in u (m, d), for one design or one for each u."""
        size = u.shape[1]
        around = (u[:, None] + np.vstack([np.zeros(size), self._offsets])).reshape(-1, size)
        levels = self._at(np.repeat(z, size + 1, axis=0) if z.ndim > 1 else z, around)
        levels = levels.reshape(len(u), -1)
        return levels[:, 0], (levels[:, 1:] - levels[:, :1]) / np.diag(self._offsets)


def _unit(vectors: Array) -> Array:
    return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-300)
