"""Of thousands of members, those that can decide failure. Only these enter a prediction.

A member is kept if it governs at a run or at a probe. So is one whose chance to fail matters, and
is not covered by that of a member very like it.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtr
from scipy.stats import norm

from limen.models.members.process import SharedProcess
from limen.numerics.arrays import TINY, Array, Indices, Mask
from limen.probability.points import Points

# Up to so many members cost less than the kernel does, so all are kept.
FEW_MEMBERS = 256
# Members are taken in blocks of this size, which bounds the memory.
PROBES, BLOCK = 1024, 1024
# Members that together are this share as likely to fail as the likeliest are left out.
NEGLIGIBLE = 1e-3
# A member is covered if it fails alone in under this share of its failures. Its other neighbours
# cover nearly all of those.
ALONE = 0.05
# Other questions may move the boundary, so members are judged as if the index were in this range.
LEAST_INDEX, MOST_INDEX = 3.0, 6.0


def deciding(shared: SharedProcess, columns: Indices, rng: np.random.Generator) -> Indices:
    """Those of the columns that can decide."""
    if len(columns) <= FEW_MEMBERS:
        return columns
    solution, limits = shared.process.solution, shared.limits
    typical, probes = _points(shared, rng)
    (at_typical, _), (at_probes, stds) = _features(shared, typical), _features(shared, probes)
    centre = at_typical.mean(axis=0)
    # The last column is the limit's, which every member has with the coefficient −1.
    deviations = np.column_stack([at_typical - centre, limits(typical) - limits(typical).mean()])
    _, sizes, axes = np.linalg.svd(deviations / np.sqrt(len(typical)), full_matrices=False)
    spread = sizes[:, None] * axes
    lowest, governing = np.full((2, len(probes) + len(shared.runs)), np.inf)
    indices, bearings = np.empty(len(columns)), np.empty((len(columns), len(sizes)), np.float32)
    for start in range(0, len(columns), BLOCK):
        block, values = slice(start, start + BLOCK), shared.values(columns[start : start + BLOCK])
        whitened = solution.whitener @ values
        scatter = np.linalg.norm(solution.residuals(values), axis=0) / np.sqrt(solution.freedom)
        levels = np.vstack([at_probes @ whitened - 2 * np.outer(stds, scatter), values])
        is_lower = levels.min(axis=1) < lowest
        lowest[is_lower] = levels[is_lower].min(axis=1)
        governing[is_lower] = start + levels[is_lower].argmin(axis=1)
        own = spread[:, :-1] @ whitened - spread[:, -1:]
        size = np.linalg.norm(own, axis=0) + 1e-12
        indices[block] = (centre @ whitened - limits(typical).mean()) / size
        bearings[block] = (own / size).T
    kept = governing.astype(int)
    if shared.form.sense > 0:
        kept = np.append(kept, _uncovered(indices, bearings))
    return columns[np.unique(kept)]


def _points(shared: SharedProcess, rng: np.random.Generator) -> tuple[Points, Points]:
    """Points drawn as the inputs are; and probes, both far out and about the runs."""
    space, width = shared.coordinates.space, shared.runs.u.shape[1]
    normals = rng.standard_normal((PROBES, space.dimension))
    near = space.to_standard(shared.runs.x)[rng.integers(len(shared.runs), size=PROBES // 2)]
    far = space.spread_evenly(rng.random((PROBES // 2, space.dimension)), 4.0)
    probes = np.vstack([near.clip(-8, 8) + 0.5 * normals[: len(near)], far])
    typical, probed = (Points(u[:, :width], space.to_physical(u)) for u in (normals, probes))
    return typical, probed


def _features(shared: SharedProcess, points: Points) -> tuple[Array, Array]:
    """A (points, runs) that turns whitened values into means, and the deviation at variance 1."""
    projection = shared.process.at(shared.features(points))
    directions = shared.process.solution.trend_directions
    return projection.explained + projection.trend @ directions.T, np.sqrt(projection.variance)


def _uncovered(indices: Array, bearings: NDArray[np.float32]) -> Indices:
    """By rising reliability index, the members that no earlier one covers, to first order."""
    least = indices.min()
    indices = np.minimum(indices - least, 40.0) + np.clip(least, LEAST_INDEX, MOST_INDEX)
    order = np.argsort(indices, kind="stable")
    odds = np.exp(log_ndtr(-indices[order]) - log_ndtr(-indices[order[0]]))
    order, kept = order[np.cumsum(odds[::-1])[::-1] > NEGLIGIBLE], order[:1]

    def is_open(members: Indices, others: Indices) -> Mask:
        """Where a member just fails, the margin of another is normal: is it often above zero?"""
        correlations, own = bearings[members] @ bearings[others].T, indices[members]
        means = indices[others] - correlations * own[:, None]
        stds = np.sqrt(np.maximum(1 - correlations**2, 0.0), dtype=float) + TINY**0.1
        best = np.arange(len(members)), (means + stds).argmin(axis=1)
        scores = means[best] / stds[best]
        return own * stds[best] * (norm.pdf(scores) + scores * ndtr(scores)) > ALONE

    for start in range(1, len(order), BLOCK):
        members, new = order[start : start + BLOCK], kept
        while len(members := members[is_open(members, new)]):
            new, members = members[:1], members[1:]
            kept = np.append(kept, new)
    return kept
