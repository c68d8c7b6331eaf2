"""Smooth pieces that meet in kinks: the least or the greatest of them, or of groups of them.

A series of parallel systems is the least of several greatest pieces. A run then tells not only its
own piece's value, but also on which side of that value the other pieces lie.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from math import comb, log

import numpy as np
from scipy.special import log_ndtr

from limen.models.formula import Envelope, Formula
from limen.models.pieces.piece import BROKEN_BOUND, Piece, PieceBounds, PieceFit, PieceFitter
from limen.numerics.arrays import Array

Group = tuple[int, ...]


@dataclass(frozen=True)
class Piecewise:
    """`evidence` is the log probability that each run fell to its piece, under the rule."""

    formula: Formula
    pieces: list[Piece]
    evidence: float


class Envelopes:
    """The rules without a jump. With `least`, the margin is the least of each group's greatest."""

    def __init__(self, fitter: PieceFitter, fits: list[PieceFit], widening: float) -> None:
        self._fitter, self._fits, self._widening = fitter, fits, widening
        self._singles: list[Group] = [(index,) for index in range(len(fits))]
        self._runs = np.sort(np.concatenate([fit.members for fit in fits]))
        self._owned = np.array([np.isin(self._runs, fit.members) for fit in fits])

    def plain(self, least: bool) -> Piecewise:
        return self._rule(self._singles, least)

    def nested(self) -> Iterator[Piecewise]:
        """Groups are joined in pairs while that mends bounds, and each such choice has a price."""
        for least in (True, False):
            groups, price = self._singles, 0.0
            while len(groups) > 2:
                gain, one, other = max(
                    (self._fit(a + b, least) - self._fit(a, least) - self._fit(b, least), a, b)
                    for a, b in combinations(groups, 2)
                )
                if gain <= (choice := log(comb(len(groups), 2))):
                    break
                groups = [*(each for each in groups if each not in (one, other)), one + other]
                price += choice
            if price:
                rule = self._rule(groups, least)
                yield replace(rule, evidence=rule.evidence - price)

    def _rule(self, groups: list[Group], least: bool) -> Piecewise:
        pieces = {}
        for group in groups:
            for index, sides in zip(group, self._sides(group, least), strict=True):
                bounds = PieceBounds(self._runs[sides != 0], sides[sides != 0] > 0)
                pieces[index] = self._fitter.build(self._fits[index], self._widening, bounds)
        parts = [
            Envelope([pieces[i] for i in group], not least) if group[1:] else pieces[group[0]]
            for group in groups
        ]
        ordered = [pieces[index] for index in sorted(pieces)]
        evidence = sum(piece.bound_evidence for piece in ordered)
        return Piecewise(Envelope(parts, least), ordered, evidence)

    def _sides(self, group: Group, least: bool) -> Array:
        """(pieces, runs): 1 where a piece is above the run's margin, −1 below, 0 either.

        At another group's run, one piece of this group must clear the margin. The likeliest is
        taken, which understates the evidence.
        """
        owned, sign = self._owned[list(group)], 1.0 if least else -1.0
        likeliest = (sign * self._leads[list(group)]).argmax(axis=0) if group[1:] else 0
        clears = np.arange(len(group))[:, None] == likeliest
        return sign * np.where(owned.any(axis=0), owned - 1.0, clears)

    def _fit(self, group: Group, least: bool) -> float:
        """The log probability of a group's bounds, as if they were independent."""
        sides = self._sides(group, least)
        room = (sides * self._leads[list(group)])[sides != 0]
        return float(log_ndtr(room.clip(min=BROKEN_BOUND)).sum())

    @cached_property
    def _leads(self) -> Array:
        """(pieces, runs): by how many standard deviations each piece is above each margin."""
        points, margins = self._fitter.grams.points[self._runs], self._fitter.y[self._runs]
        rows = []
        for fit in self._fits:
            mean, std = self._fitter.build(fit).moments(points)
            rows.append((mean - margins) / np.sqrt(std**2 + 2 * fit.noise))
        return np.array(rows)
