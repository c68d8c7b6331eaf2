"""Which values of a list of scenarios the runs have tried.

No smoothness holds between labels, so a value says nothing of the next. It counts as tried once a
run has it at a stressed point: one where the list's likeliest value fails or nearly does, or that
lies as far out as could matter.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from limen.estimation.errors import rough_probability
from limen.estimation.failure_model import FailureModel
from limen.numerics.arrays import TINY, Array, Indices, Mask
from limen.probability.points import Points
from limen.problem.policy import FARTHEST_U, NEGLIGIBLE_SHARE, STRESSED_SHARE
from limen.problem.scenarios import Scenarios


@dataclass(frozen=True)
class Coverage:
    """How the runs cover one list, for one event."""

    model: FailureModel
    scenarios: Scenarios

    @cached_property
    def run_values(self) -> Indices:
        return self.scenarios.indices(self.model.measure.own, self.model.runs.points.x)

    @cached_property
    def is_tried(self) -> Mask:
        return self._is_stressed & ~self._needs_ease

    @cached_property
    def _needs_ease(self) -> Mask:
        """The values that are thought to fail even at the medians, but have no run at ease.

        In such a value a member of an array may respond as no member does in any other, so runs
        under stress cannot say how far back its boundary lies.
        """
        model, count = self.model, len(self.scenarios.values)
        if not model.failure.names & model.models.runs.array_names:
            return np.zeros(count, dtype=bool)
        origins = np.zeros((count, model.space.dimension))
        levels = model.event.level(self.scenarios.with_values(origins, np.arange(count)))
        usual, runs = levels[self.scenarios.likeliest], model.runs
        is_eased = ((runs.points.u @ self._point <= 0) | ~runs.is_failing) & ~runs.is_unknown
        is_failing = (levels < 0) & (usual > 0) & self._is_stressed
        return is_failing & ~np.isin(np.arange(count), self.run_values[is_eased])

    @cached_property
    def _is_stressed(self) -> Mask:
        model, runs = self.model, self.model.runs
        stress = self._stress(runs.points.u)
        is_stressed = stress <= self._stress(np.outer([STRESSED_SHARE, 1], self._point)).max()
        is_number = runs.has_value & any(each.model.smooth for each in model.margins)
        # A side alone tells something only if it is safe under stress, or fails without.
        is_telling = np.where(runs.is_failing, stress > 0, is_stressed & ~runs.is_unknown)
        tested = (is_number & is_stressed) | (is_telling & model.is_nearby)
        return np.isin(np.arange(len(self.scenarios.values)), self.run_values[tested])

    @property
    def untried_mass(self) -> float:
        return float(self.scenarios.probabilities[~self.is_tried].sum())

    @cached_property
    def wanted(self) -> Indices:
        """The values that need a run, the likeliest first.

        The rarest may stay untried while together they are negligible. So may one that gave nothing
        twice. Their mass stays in the interval.
        """
        probabilities, runs = self.scenarios.probabilities, self.model.runs
        void = np.bincount(self.run_values[runs.is_unknown] + 1, minlength=len(probabilities) + 1)
        untried = np.flatnonzero(~self.is_tried & (void[1:] < 2))
        rising = untried[np.argsort(probabilities[untried], kind="stable")]
        return rising[np.cumsum(probabilities[rising]) > NEGLIGIBLE_SHARE * self._scale][::-1]

    def points(self, values: Indices) -> Points:
        """Stressed points with these values, or points at ease where those are still needed."""
        # At the very same point, values with no effect would give one result, as on a plateau.
        nudges = self.model.rng("nudges", *values).normal(0, 0.01, (len(values), len(self._point)))
        u = np.where(self._needs_ease[values, None], self._eased, self._point) + nudges
        return self.model.event.locate(self.scenarios.with_values(u, values))

    @property
    def _eased(self) -> Array:
        """u on the other side of the medians from the stressed point, 1.5 σ from them."""
        return -1.5 * self._point / (np.linalg.norm(self._point) + TINY)

    @cached_property
    def _scale(self) -> float:
        """The probability beside which a value matters: Pf, or the target if only that is asked."""
        query = self.model.query
        target = query.target if query.problem.on_verdict and query.design is None else None
        return (
            max(rough_probability(self.model.sample), target or 0.0, 1e-15) * self.model.normaliser
        )

    def _stress(self, u: Array) -> Array:
        """The event's level at u, if the list had its likeliest value."""
        return self.model.event.level(self.scenarios.with_values(u, self.scenarios.likeliest))

    @cached_property
    def _point(self) -> Array:
        """u just inside the likeliest value's nearest boundary, or at its worst point in reach."""
        model, others = self.model, 1 - self.scenarios.probabilities.max()
        reach = -ndtri(min(NEGLIGIBLE_SHARE * self._scale / (others + TINY), 0.5))
        axes = np.eye(model.space.dimension)
        slope = np.subtract(*self._stress(np.vstack([-axes, axes])).reshape(2, -1))
        drawn = model.rng("stress").standard_normal((32, len(axes)))
        bearings = np.vstack(
            [slope, drawn, model.runs.points.u[np.argsort(model.runs.margins)[:64]]]
        )
        bearings[:, self.scenarios.span] = 0.0
        bearings /= np.linalg.norm(bearings, axis=1, keepdims=True) + TINY
        rays = bearings[:, None] * np.linspace(0, min(reach, FARTHEST_U), 24)[:, None]
        levels = self._stress(rays.reshape(-1, len(axes))).reshape(rays.shape[:2])
        safe_steps = np.cumprod(levels > 0, axis=1).sum(axis=1)
        last = np.maximum(safe_steps - 1, 0)
        best = np.lexsort([levels[np.arange(len(rays)), last], safe_steps])[0]
        return rays[best, last[best]]


def coverages(model: FailureModel) -> list[Coverage]:
    """One for each list of scenarios."""
    return [Coverage(model, each) for each in model.lists]
