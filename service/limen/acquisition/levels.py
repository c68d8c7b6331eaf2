"""Runs of a cheaper level: those that tell more, for their cost, than a full run would."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from limen.acquisition.allocator import Aim, doubt_of
from limen.acquisition.criteria._context import AcquisitionContext, IntegrationPoints
from limen.acquisition.criteria._greedy import Lookahead
from limen.acquisition.criteria.lsi import information
from limen.models.model_set import ModelSet
from limen.numerics.arrays import TINY, Array
from limen.probability.points import Points
from limen.problem.policy import LEAST_COST, NEGLIGIBLE_SHARE

# This share of a level's runs look for regions of failure, which it may well know of.
SEARCH_SHARE = 0.25


@dataclass(frozen=True)
class LevelChoice:
    """The doubt of some `aims`, and the part of it that each cheaper level could settle."""

    models: ModelSet
    aims: Sequence[Aim]
    sent: int  # runs of all levels; it labels the random numbers

    def points(self, level: str, cost: float, pending: Points, most: int) -> Points:
        """Up to `most` points for this level, whose own runs `pending` are still out."""
        if not most or level not in self.models.levels_in_use:
            return pending[:0]
        if self._context is None:
            return self._search(level, pending, most)
        searching = int(most * SEARCH_SHARE)
        chosen = self._refining(level, cost, pending, most - searching)
        return chosen + self._search(level, pending + chosen, min(searching, len(chosen) // 2))

    @property
    def is_cheap_doubt(self) -> bool:
        """Whether most of the doubt is the levels', so that a full run had better wait for them."""
        if self._context is None:
            return True
        weights = sum(float(each.weights.sum()) for each in self._targets)
        cheap = (t.weights @ self._share(t, n) for t in self._targets for n in t.surrogate.cheaper)
        return bool(sum(cheap) > weights / 2)

    def _refining(self, level: str, cost: float, pending: Points, most: int) -> Points:
        targets = [each for each in self._targets if level in each.surrogate.cheaper]
        shares = [self._share(each, level)[:, None] for each in targets]
        options = pending + self._candidates
        lookaheads = [
            Lookahead(replace(each, surrogate=each.surrogate.cheaper[level]), options)
            for each in targets
        ]
        chosen = list(range(len(pending)))
        for index in range(len(pending) + min(most, len(self._candidates))):
            if index == len(chosen):
                gains, doubt = np.zeros(len(options)), 0.0
                for own, share in zip(lookaheads, shares, strict=True):
                    gains += own.gains(lambda r, z, s=share: information(1 - s + s * r, z))  # type: ignore[misc]
                    doubt += float(own.weights @ np.sqrt(share[:, 0] * own.left))
                gains[chosen] = -np.inf
                # The weights add up to the share of Pf that is thought to be on the wrong side.
                if doubt < 2 * NEGLIGIBLE_SHARE or gains.max() < max(cost, LEAST_COST) * self._full:
                    break
                chosen.append(int(gains.argmax()))
            for own in lookaheads:
                own.assume_run(chosen[index])
        return options[np.array(chosen[len(pending) :], dtype=int)]

    def _search(self, level: str, pending: Points, count: int) -> Points:
        made = self.models.levels[level].runs.points + pending
        return self.aims[0].exploration(self.models, made).points(count, 0) if count else made[:0]

    def _share(self, target: IntegrationPoints, level: str) -> Array:
        own, whole = target.surrogate.cheaper[level], target.surrogate
        return (own.moments(target.points)[1] / (whole.moments(target.points)[1] + TINY)) ** 2

    @cached_property
    def _context(self) -> AcquisitionContext | None:
        none = self.models.runs.points[:0]
        return doubt_of(self.models, self.aims, none, self.models.rng("levels", self.sent))

    @cached_property
    def _targets(self) -> list[IntegrationPoints]:
        return self._context.integration_points() if self._context else []

    @cached_property
    def _candidates(self) -> Points:
        assert self._context
        return self._context.candidates(1)

    @cached_property
    def _full(self) -> float:
        """What the best full run would tell."""
        gains = (Lookahead(each, self._candidates).gains(information) for each in self._targets)
        return float(np.max(sum(gains), initial=0.0))
