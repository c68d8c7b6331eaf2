"""Probes: runs spent where the surrogate is sure of safety, but a region of failure could hide.

A criterion looks only where the surrogate has doubts, so it cannot find the region that the
surrogate is wrong to rule out. A probe goes where it tests the most that is still at stake.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
from scipy.special import ndtr, ndtri

from limen.acquisition.hiding_places import HidingPlaces
from limen.numerics.arrays import Array, squared_distances, stream
from limen.reliability.belief import Belief
from limen.reliability.strays import strays
from limen.variables.sites import Sites

CANDIDATES = 1024
# A probe is worth a run if the untested places that hold it have this stake.
WORTHWHILE = 0.025
# No input goes past the half-space that holds this share of Pf, within these limits.
NEGLIGIBLE_SHARE, LEAST_RANGE, FARTHEST = 0.005, 2.5, 8.0
# Together, d inputs go d^0.25 times as far, or a probe would meet hardly any oblique boundary.
STRETCH = 0.25
# Until a run fails, probes look for a Pf between these.
LEAST_PROBABILITY, MOST_UNSEEN_PROBABILITY = 1e-14, 1e-6
# A hidden region often bends the margin around it. Runs that fell short of what the others
# foretold multiply the stakes near them by 1 + HINT_WEIGHT z².
HINT_WEIGHT, LARGEST_HINT, HINT_DEPTH = 2.0, 4.0, 0.5
# Of the field: nearer the boundary, a shortfall is the criterion's business.
CLEARLY_SAFE = 0.2
# A stray failing run does not test the places that hold it, but adds this to their factor.
STRAY_WEIGHT = 100.0
# Once every place is tested, probes fill the widest gaps.
GAP_STAKE = 1e-3
FAILING_APPEAL = 0.05


@dataclass(frozen=True)
class Search:
    """For the regions that `probability` leaves out, given the runs and those still `pending`."""

    belief: Belief
    probability: float
    pending: Sites

    def probes(self, count: int) -> Sites:
        if count == 0:
            return self.pending[:0]
        candidates = self._candidates(max(CANDIDATES, 2 * count))
        return candidates[np.array([index for index, _ in islice(self._best(candidates), count)])]

    @property
    def is_worthwhile(self) -> bool:
        _, stake = next(self._best(self._candidates(CANDIDATES)))
        return stake >= WORTHWHILE

    def _best(self, candidates: Sites) -> Iterator[tuple[int, float]]:
        """Candidates in greedy order, each with the stake that it adds to those before."""
        taken, u = np.vstack([self.belief.runs.sites.u, self.pending.u]), candidates.u
        gaps = np.sqrt(squared_distances(u, taken).min(axis=1))
        stakes, holding = self._open_stakes(taken), self._places.holding(u).astype(float)
        appeal = self._appeal(candidates)
        while True:
            gains = holding @ stakes
            best = int(np.argmax(appeal * (gains + GAP_STAKE * gaps)))
            yield best, float(appeal[best] * gains[best])
            stakes = stakes * (1 - holding[best])
            gaps = np.minimum(gaps, np.linalg.norm(u - u[best], axis=1))

    def _open_stakes(self, taken: Array) -> Array:
        """Zero for the places that a run has tested, or that begin where failure is known."""
        places = self._places
        thought_safe = self.belief.event.level(places.at_depth(0.0)) > 0
        holds_stray = places.holding(strays(self.belief)).sum(axis=0)
        untested = places.holding(taken).sum(axis=0) == holds_stray
        suspicion = 1 + HINT_WEIGHT * self._hints() + STRAY_WEIGHT * (holds_stray > 0)
        return places.stakes * thought_safe * untested * suspicion

    def _hints(self) -> Array:
        """For each place, the nearby runs' mean square shortfall z², in the worst field."""
        inside, hints = self._places.at_depth(HINT_DEPTH), []
        for field in self.belief.fields:
            shortfalls = np.clip(-field.left_out_scores, 0, LARGEST_HINT)
            shortfalls *= field.mean(field.runs) > CLEARLY_SAFE
            nearness = (squared_distances(inside, field.runs.u) + 0.1) ** -2
            hints.append(nearness @ shortfalls**2 / nearness.sum(axis=1))
        return np.max(hints, axis=0)

    def _appeal(self, candidates: Sites) -> Array:
        """A probe shows little if it fails as expected, and nothing if it gives no value."""
        appeal = np.where(self.belief.event.level(candidates.u) > 0, 1.0, FAILING_APPEAL)
        if self.belief.crashes is not None:
            appeal *= ndtr(np.divide(*self.belief.crashes.moments(candidates))) + 1e-6
        return appeal

    def _candidates(self, count: int) -> Sites:
        dimension, rng = self.belief.space.dimension, self.belief.rng("probes", len(self.pending))
        limit = float(np.clip(-ndtri(NEGLIGIBLE_SHARE * self._yardstick), LEAST_RANGE, FARTHEST))
        directions = rng.standard_normal((count, dimension))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        radii = limit * dimension**STRETCH * rng.random((count, 1)) ** (1 / min(dimension, 3))
        return self.belief.event.locate(np.clip(directions * radii, -limit, limit))

    @cached_property
    def _yardstick(self) -> float:
        """The probability that a place's mass is measured against."""
        most = 0.5 if self.belief.has_seen_failure else MOST_UNSEEN_PROBABILITY
        return float(np.clip(self.probability, LEAST_PROBABILITY, most))

    @cached_property
    def _places(self) -> HidingPlaces:
        # The same draws in every round, so that a search which has ended stays so.
        rng = stream(self.belief.seed, "hiding places")
        return HidingPlaces.imagine(self.belief.space.dimension, self._yardstick, rng)
