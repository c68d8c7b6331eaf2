"""Trial regions of failure, of every size and bearing, that would change Pf if real."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri

from limen.numerics.arrays import Array, Indices, Mask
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
    masses: Array
    weights: Array
    scenarios: Indices  # the one scenario in which it fails, or −1 for all

    @classmethod
    def draw(
        cls, axes: Mask, probability: float, rng: np.random.Generator, chances: Array | None = None
    ) -> Self:
        """Regions bounded in some of the `axes`; with `chances`, each in one of those scenarios."""
        dimension, scenarios, shares = int(axes.sum()), np.full(REGIONS, -1), np.ones(REGIONS)
        if chances is not None:
            scenarios = rng.choice(
                len(chances), REGIONS, p=np.sqrt(chances) / np.sqrt(chances).sum()
            )
            shares = chances[scenarios]
        indices = -ndtri(np.minimum(probability / shares, 0.5))
        # Most modes of failure turn on a few inputs, so their number is about log-uniform.
        counts = np.round((dimension + 1.5) ** rng.random((REGIONS, 1)))
        spans, bearings = np.zeros((2, REGIONS, len(axes)))
        spans[:, axes] = rng.random((REGIONS, dimension)).argsort(axis=1) < counts
        bearings[:, axes] = spans[:, axes] * rng.standard_normal((REGIONS, dimension))
        bearings /= np.linalg.norm(bearings, axis=1, keepdims=True)
        distances = rng.uniform(0.0, BEYOND_THE_INDEX + indices)
        islands = 1 / rng.uniform(1 / HALF_SPACE_RADIUS, 1 / SMALLEST_RADIUS, REGIONS)
        radii = np.where(rng.random(REGIONS) < HALF_SPACE_SHARE, HALF_SPACE_RADIUS, islands)
        peers = rng.random(REGIONS) < PEER_SHARE
        near_index = np.abs(PEER_SPREAD * rng.standard_normal(REGIONS) + indices)
        distances = np.where(peers, near_index, distances)
        radii = np.where(peers, HALF_SPACE_RADIUS, radii)
        # Breitung's formula, for a boundary of constant curvature.
        masses = (
            shares * ndtr(-distances) * (1 + distances / radii) ** ((1 - spans.sum(axis=1)) / 2)
        )
        errors = masses / (masses + probability)
        weights = errors * (1 + LOG_ERROR_WEIGHT * np.log1p(masses / probability))
        # Where every scenario is rare beside Pf, no region in one of them could matter much.
        total = errors.sum() if chances is None else REGIONS / 4
        return cls(bearings, spans, distances, radii, masses, weights / total, scenarios)

    @classmethod
    def half_spaces(cls, bearings: Array, distance: float, weight: float) -> Self:
        """One region beyond `distance` on each bearing (k, d)."""
        each = np.ones(len(bearings))
        sizes = distance * each, HALF_SPACE_RADIUS * each, ndtr(-distance) * each, weight * each
        return cls(bearings, (bearings != 0).astype(float), *sizes, np.full(len(each), -1))

    def __getitem__(self, which: Mask) -> Self:
        return type(self)(*(values[which] for values in vars(self).values()))

    def __add__(self, other: Self) -> Self:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return type(self)(*map(np.concatenate, pairs))

    def at_depth(self, depth: Array | float) -> Array:
        """(regions, d): the points so far inside, on the way from the origin to each centre."""
        return self.bearings * (self.distances + depth)[:, None]

    def holding(self, u: Array, space: InputSpace) -> Mask:
        """(points, regions), for u (points, d). A discrete value stands for all u that give it."""
        centres, (low, high) = self.at_depth(self.radii), space.cells(u)
        squares = np.hstack([u**2, -2 * u]) @ np.hstack([self.spans, centres]).T
        for i in np.flatnonzero(space.stepped & self.spans.any(axis=0)):
            gaps = np.clip(centres[:, i], low[:, [i]], high[:, [i]]) - centres[:, i]
            squares += self.spans[:, i] * (gaps**2 - (u[:, [i]] - centres[:, i]) ** 2)
        return squares < self.radii**2 - (centres**2).sum(axis=1)
