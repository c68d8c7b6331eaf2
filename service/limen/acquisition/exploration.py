"""Runs spent where the surrogate is sure of safety, but a region of failure could hide.

A criterion looks only where the surrogate has doubts, so it cannot find the region that the
surrogate is wrong to rule out. An exploration run goes where it tests the most candidate regions,
weighted by their effect on Pf.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
from scipy.special import ndtr, ndtri

from limen.acquisition.candidate_regions import HALF_SPACE_RADIUS, CandidateRegions
from limen.estimation.failure_model import FailureModel
from limen.estimation.isolated import isolated_failures
from limen.models.surrogate import Surrogate
from limen.numerics.arrays import Array, Mask, squared_distances, stream
from limen.probability.points import Points
from limen.problem.policy import (
    CLEARLY_SAFE,
    DOUBLING,
    FARTHEST_U,
    NEGLIGIBLE_SHARE,
    PATIENCE,
    USUAL_TOLERANCE,
    WORTHWHILE,
)

# Each is tested against every region in every round, and more find a run that is little better.
CANDIDATES = 1024
# Users hide rare events at the ends of a bounded input, so each end is worth a run by itself. It
# begins this far inside the limit below, where it holds some 4% of Pf.
END_WEIGHT, END_DEPTH = 2 * WORTHWHILE, 0.5
# Until a run fails, exploration runs look for a Pf between these.
LEAST_PROBABILITY, MOST_UNSEEN_PROBABILITY = 1e-14, 1e-6
# A hidden region often bends the margin around it. Runs that fell short of what the others
# foretold multiply the weights near them by 1 + HINT_WEIGHT z².
HINT_WEIGHT, LARGEST_HINT, HINT_DEPTH = 2.0, 4.0, 0.5
# An isolated failure does not test the regions that hold it, but adds this to their factor.
ISOLATED_WEIGHT = 100.0
# Once every region is tested, exploration runs fill the widest gaps.
GAP_WEIGHT = 1e-3
# The chance that a run which is thought to fail does not, and so tests its regions.
FAILING_SCORE = 0.05


@dataclass(frozen=True)
class Exploration:
    """The search for failure regions that one estimate leaves out.

    Args:
        model: The event under its measure.
        probability: Regions are weighed by how much they would add to this.
        pending: Runs that are out. By default there are none.
        is_safest: Whether this is the safest of a curve's designs, so that what was safe at
            another is safe here too.
        tolerance: A rougher answer gives up the regions that would change it least.
    """

    model: FailureModel
    probability: float
    pending: Points | None = None
    is_safest: bool = False
    tolerance: float = USUAL_TOLERANCE

    def points(self, count: int, runs_made: int | None = None) -> Points:
        """`count` points; or, after a search's `runs_made`, only those that are worth a run."""
        candidates = self._candidates(max(CANDIDATES, 2 * count))
        least = 0.0 if runs_made is None else _worthwhile_weight(runs_made, self.tolerance)
        best = islice(self._best(candidates), count)
        return candidates[np.array([index for index, weight in best if weight >= least], dtype=int)]

    def is_worthwhile(self, runs_made: int) -> bool:
        """Whether to go on, after so many runs of a search that has found nothing."""
        return len(self.points(1, runs_made)) > 0

    def largest_untested(self) -> tuple[float, float]:
        """The probability of the largest half-space, and island, that no run has tested."""
        regions = self._regions[self._open_weights(self._taken) > 0]
        masses, is_plane = regions.masses, regions.radii == HALF_SPACE_RADIUS
        least = NEGLIGIBLE_SHARE * self._yardstick
        return float(masses[is_plane].max(initial=least)), float(
            masses[~is_plane].max(initial=least)
        )

    @cached_property
    def _taken(self) -> Array:
        """The u of the runs that test regions here. One at the medians tests none."""
        model, kept, u = self.model, self.model.is_nearby, self.model.runs.points.u
        if self.is_safest:
            u = np.where(kept[:, None], u, model.own_runs.points.u)
            kept = kept | ~model.runs.is_failing
        pending = model.place(self.pending).u if self.pending else u[:0]
        return np.vstack([u[kept] if kept.any() else 0 * u[:1], pending])

    def _best(self, candidates: Points) -> Iterator[tuple[int, float]]:
        """Candidates in greedy order, each with the weight that it adds to those before."""
        taken, u = self._taken, candidates.u
        gaps = np.sqrt(squared_distances(u, taken).min(axis=1))
        weights = self._open_weights(taken)
        is_open = weights > 0
        holding = self._holding(self._regions[is_open], u).astype(float)
        weights = weights[is_open]
        score = self._score(candidates)
        while True:
            gains = holding @ weights
            best = int(np.argmax(score * (gains + GAP_WEIGHT * gaps)))
            yield best, float(score[best] * gains[best])
            weights = weights * (1 - holding[best])
            gaps = np.minimum(gaps, np.linalg.norm(u - u[best], axis=1))

    def _holding(self, regions: CandidateRegions, u: Array) -> Mask:
        """(points, regions): whether each point lies in each region, and in its scenario."""
        space, holds = self.model.space, regions.holding(u, self.model.space)
        if own := self.model.strata:
            values = own.indices(space, space.to_physical(u))[:, None]
            holds &= (regions.scenarios < 0) | (regions.scenarios == values)
        return holds

    def _inside(self, depth: float) -> Array:
        """(regions, d): the point so far inside each region, in its own or the usual scenario."""
        u, values = self._regions.at_depth(depth), self._regions.scenarios
        if own := self.model.strata:
            return own.with_values(u, np.where(values < 0, own.likeliest, values))
        return u

    @cached_property
    def _axes(self) -> Mask:
        """The columns of u along which regions lie. A list's values have no bearing."""
        axes = np.ones(self.model.space.dimension, dtype=bool)
        if own := self.model.strata:
            axes[own.span] = False
        return axes

    def _open_weights(self, taken: Array) -> Array:
        """Zero for the regions that a run has tested, or that begin where failure is known."""
        regions = self._regions
        thought_safe = self.model.event.level(self._inside(0.0)) > 0
        holds_isolated = self._holding(regions, isolated_failures(self.model)).sum(axis=0)
        untested = self._holding(regions, taken).sum(axis=0) == holds_isolated
        suspicion = 1 + HINT_WEIGHT * self._hints() + ISOLATED_WEIGHT * (holds_isolated > 0)
        return regions.weights * thought_safe * untested * suspicion

    def _hints(self) -> Array:
        """For each region, the nearby runs' mean square shortfall z², in the worst surrogate."""
        inside, hints = self._inside(HINT_DEPTH), []
        wholes = [each.model.whole for each in self.model.margins if each.model.whole]
        for surrogate in [*self.model.event.formula.surrogates, *wholes]:
            shortfalls = np.clip(-surrogate.left_out_scores, 0, LARGEST_HINT)
            shortfalls *= surrogate.mean(surrogate.runs) > CLEARLY_SAFE
            # Runs within a third of a σ count alike.
            nearness = (squared_distances(inside, self._hint_places(surrogate)) + 0.1) ** -2
            hints.append(nearness @ shortfalls**2 / nearness.sum(axis=1))
        return np.max(hints, axis=0)

    def _hint_places(self, surrogate: Surrogate) -> Array:
        is_moved = self.model.measure.is_moved
        return (self.model.place(surrogate.runs) if is_moved else surrogate.runs).u

    def _score(self, candidates: Points) -> Array:
        """A run shows little if it fails as expected, and nothing if it gives no value."""
        score = np.where(self.model.event.level(candidates.u) > 0, 1.0, FAILING_SCORE)
        if self.model.unknown_region is not None:
            # Above zero, so that some candidate is still the best.
            score *= ndtr(np.divide(*self.model.unknown_region.moments(candidates))) + 1e-6
        return score

    def _candidates(self, count: int) -> Points:
        rng, limit = self.model.rng("probes", len(self.pending or ())), self._limit
        dimension, directions = self._axes.sum(), np.zeros((count, len(self._axes)))
        directions[:, self._axes] = rng.standard_normal((count, dimension))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        # Together, d inputs go farther, or a run would meet hardly any oblique boundary.
        radii = limit * dimension**0.25 * rng.random((count, 1)) ** (1 / min(dimension, 3))
        u = np.clip(directions * radii, -limit, limit)
        at_ends = u[: count // 2]
        for axis in self._bounded_axes:
            ends = limit * rng.choice([-1.0, 1.0], len(at_ends))
            at_ends += np.outer(ends - at_ends @ axis, axis)
        if own := self.model.strata:
            chances = np.sqrt(own.probabilities)
            u = own.with_values(u, rng.choice(len(chances), count, p=chances / chances.sum()))
        return self.model.event.locate(u)

    @property
    def _limit(self) -> float:
        """No input goes past the half-space that holds a negligible share of Pf."""
        return float(np.clip(-ndtri(NEGLIGIBLE_SHARE * self._yardstick), 2.5, FARTHEST_U))

    @cached_property
    def _bounded_axes(self) -> Array:
        """(k, d): the direction in u of each input that has two bounds."""
        space = self.model.space
        bounded = np.array([np.isfinite(marginal.support).all() for marginal in space.marginals])
        # Every value of a list has a run of its own.
        for each in self.model.lists:
            bounded[each.span] = False
        return np.asarray(space.factor[bounded])

    @cached_property
    def _yardstick(self) -> float:
        """What a region's mass is measured against: Pf, or with evidence the joint probability."""
        most = (
            0.5
            if self.model.has_seen_failure or self.model.query.design
            else MOST_UNSEEN_PROBABILITY
        )
        return float(np.clip(self.probability * self.model.normaliser, LEAST_PROBABILITY, most))

    @cached_property
    def _regions(self) -> CandidateRegions:
        # The same draws in every round, so that a search which has ended stays so.
        rng = stream(self.model.models.seed, "hiding regions")
        regions = CandidateRegions.draw(self._axes, self._yardstick, rng)
        if own := self.model.strata:
            # A scenario may have a mode of failure of its own.
            chances = np.where(np.arange(len(own.values)) == own.likeliest, 0.0, own.probabilities)
            regions += CandidateRegions.draw(self._axes, self._yardstick, rng, chances)
        ends = np.vstack([self._bounded_axes, -self._bounded_axes])
        return regions + CandidateRegions.half_spaces(ends, self._limit - END_DEPTH, END_WEIGHT)


def _worthwhile_weight(runs_made: int, tolerance: float) -> float:
    roughness = max(tolerance / USUAL_TOLERANCE, 1.0)
    return WORTHWHILE * roughness * 2 ** (max(runs_made - PATIENCE, 0) / DOUBLING)
