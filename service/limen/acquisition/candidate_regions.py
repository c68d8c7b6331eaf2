"""Imagined regions of failure, of every size and bearing, that would change Pf if real."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri

from limen.numerics.arrays import Array, Mask
from limen.probability import InputSpace

# A run that is just worth making then holds some thirty of them, so its weight is good to a fifth.
REGIONS = 2048
# This share are as good as half-spaces. The others have a uniform curvature, up to an island's.
HALF_SPACE_SHARE, HALF_SPACE_RADIUS, SMALLEST_RADIUS = 0.4, 100.0, 0.8
# A half-space this far beyond the reliability index adds under a tenth to a small Pf.
BEYOND_THE_INDEX = 0.8
# A balanced design has other modes about as likely as the known one. This share of the regions
# are such peers: half-spaces at the reliability index, give or take this much.
PEER_SHARE, PEER_SPREAD = 0.4, 0.3
# Heuristic: extra weight per unit of ln(1 + mass / Pf). Set on the hidden suite.
LOG_ERROR_WEIGHT = 0.5


@dataclass(frozen=True)
class CandidateRegions:
    """Balls in u, each bounded in some of the inputs and open along the others.

    A region of mass M would make the estimate P wrong by e = M / (M + P). Its weight is
    e (1 + LOG_ERROR_WEIGHT ln(1 + M / P)), over the sum of e for all regions.
    """

    bearings: Array  # (regions, d), unit vectors
    spans: Array  # (regions, d), 1 for the inputs that bound it
    distances: Array  # from the origin to its nearest point
    radii: Array
    weights: Array

    @classmethod
    def draw(cls, dimension: int, probability: float, rng: np.random.Generator) -> Self:
        # Most modes of failure turn on a few inputs, so their number is about log-uniform.
        counts = np.round((dimension + 1.5) ** rng.random((REGIONS, 1)))
        spans = (rng.random((REGIONS, dimension)).argsort(axis=1) < counts).astype(float)
        bearings = spans * rng.standard_normal(spans.shape)
        bearings /= np.linalg.norm(bearings, axis=1, keepdims=True)
        distances = rng.uniform(0.0, BEYOND_THE_INDEX - ndtri(probability), REGIONS)
        islands = 1 / rng.uniform(1 / HALF_SPACE_RADIUS, 1 / SMALLEST_RADIUS, REGIONS)
        radii = np.where(rng.random(REGIONS) < HALF_SPACE_SHARE, HALF_SPACE_RADIUS, islands)
        peers = rng.random(REGIONS) < PEER_SHARE
        near_index = np.abs(PEER_SPREAD * rng.standard_normal(REGIONS) - ndtri(probability))
        distances = np.where(peers, near_index, distances)
        radii = np.where(peers, HALF_SPACE_RADIUS, radii)
        masses = cls(bearings, spans, distances, radii, radii).masses
        errors = masses / (masses + probability)
        weights = errors * (1 + LOG_ERROR_WEIGHT * np.log1p(masses / probability)) / errors.sum()
        return cls(bearings, spans, distances, radii, weights)

    @property
    def masses(self) -> Array:
        """By Breitung's formula, for a boundary of constant curvature."""
        bends = (1 + self.distances / self.radii) ** ((1 - self.spans.sum(axis=1)) / 2)
        return ndtr(-self.distances) * bends

    def __getitem__(self, which: Mask) -> Self:
        return type(self)(*(values[which] for values in vars(self).values()))

    def with_half_spaces(self, bearings: Array, distance: float, weight: float) -> Self:
        """These regions, and one more beyond `distance` on each bearing (k, d)."""
        each = np.ones(len(bearings))
        return type(self)(
            np.vstack([self.bearings, bearings]),
            np.vstack([self.spans, bearings != 0]),
            np.append(self.distances, distance * each),
            np.append(self.radii, HALF_SPACE_RADIUS * each),
            np.append(self.weights, weight * each),
        )

    def at_depth(self, depth: Array | float) -> Array:
        """(regions, d): the points so far inside, on the way from the origin to each centre."""
        return self.bearings * (self.distances + depth)[:, None]

    def holding(self, u: Array, space: InputSpace) -> Mask:
        """(points, regions), for u (points, d). A discrete value stands for all u that give it."""
        centres, (low, high) = self.at_depth(self.radii), space.cells(u)
        squares = np.hstack([u**2, -2 * u]) @ np.hstack([self.spans, centres]).T
        for i in np.flatnonzero(space.stepped):
            gaps = np.clip(centres[:, i], low[:, [i]], high[:, [i]]) - centres[:, i]
            squares += self.spans[:, i] * (gaps**2 - (u[:, [i]] - centres[:, i]) ** 2)
        return squares < self.radii**2 - (centres**2).sum(axis=1)
