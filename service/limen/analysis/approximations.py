"""FORM and SORM on the surrogate, to set beside an estimate that needs neither."""

import numpy as np
from scipy.linalg import null_space
from scipy.special import log_ndtr, ndtr, ndtri
from scipy.stats import multivariate_normal, norm

from limen.analysis.design_points import Region
from limen.estimation.event import Event
from limen.numerics.arrays import Array
from limen.results.answers import Approximation, index_of

# In u. A shorter step would measure the surrogate's ripples between runs, not the boundary's bend.
CURVATURE_STEP = 0.3
# The Hessian costs 2 d² predictions.
MOST_CURVED_INPUTS = 60
# Toward 1 + ψ κ = 0 the second-order formula grows without bound, and means nothing.
LEAST_FACTOR = 0.05


def approximations(
    event: Event, regions: list[Region]
) -> tuple[Approximation | None, Approximation | None]:
    """FORM, and SORM by Hohenbichler's formula. Several regions are joined as a series system."""
    indices = np.array([np.linalg.norm(region.u) for region in regions])
    if not indices.all():
        return None, None
    directions = np.array([region.direction for region in regions])
    first = _series(indices, directions)
    if event.dimension > MOST_CURVED_INPUTS:
        return first, None
    mills = np.exp(norm.logpdf(indices) - log_ndtr(-indices))
    factors = 1 + mills[:, None] * np.array([_curvatures(event, each) for each in regions])
    if not (factors > LEAST_FACTOR).all():
        return first, None
    corrected = ndtr(-indices) / np.sqrt(factors.prod(axis=1))
    return first, _series(-ndtri(corrected), directions) if (corrected < 1).all() else None


def _series(indices: Array, directions: Array) -> Approximation:
    """Of the union of half-spaces: each adds the part of it that those before leave out."""
    correlation, probability = directions @ directions.T, float(ndtr(-indices[0]))
    for count in range(2, len(indices) + 1):
        signs = np.append(np.ones(count - 1), -1.0)
        probability += multivariate_normal.cdf(
            signs * indices[:count],
            cov=correlation[:count, :count] * np.outer(signs, signs),
            allow_singular=True,
            abseps=1e-4 * probability,
            rng=np.random.default_rng(0),
        )
    return Approximation(probability=probability, reliability_index=index_of(probability))


def _curvatures(event: Event, region: Region) -> Array:
    """The principal ones, positive where the boundary bends away from the origin."""

    def level(offsets: Array) -> Array:
        return event.level(region.u + offsets.reshape(-1, event.dimension))

    steps, along = CURVATURE_STEP * null_space(region.direction[None]).T, region.direction
    if not len(steps):
        return np.empty(0)
    behind, ahead = level(CURVATURE_STEP * np.array([-along, along]))
    slope = max(float(behind - ahead) / (2 * CURVATURE_STEP), 1e-12)
    sums, differences = (steps[:, None] + steps) / 2, (steps[:, None] - steps) / 2
    second = level(sums) + level(-sums) - level(differences) - level(-differences)
    return np.linalg.eigvalsh(second.reshape(len(steps), -1)) / CURVATURE_STEP**2 / slope
