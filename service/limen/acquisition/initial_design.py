"""The first points, chosen before anything is known."""

import numpy as np
from scipy.stats import qmc

from limen.numerics.arrays import Array, squared_distances
from limen.probability import InputSpace
from limen.probability.points import Points
from limen.problem.problem import ReliabilityProblem

# Points drawn as the inputs are would never see a rare failure, so the box reaches far in u.
# With more inputs its corners lie far enough out already.
FEW_INPUTS, WIDE_BOX, NARROW_BOX = 3, 4.5, 3.0
# A plane and some runs to judge it by. Chosen runs tell more than these, so with many inputs the
# design only has to show which few matter most.
SPARE_POINTS, LEAST_SIZE, MOST_SIZE = 6, 12, 24
# More trials spread the points little better, and for a larger design they cost seconds.
TRIALS, LARGEST_SEARCHED = 20, 500


def default_size(dimension: int, slots: int = 0, has_levels: bool = False) -> int:
    """Slots that are there anyway are filled. Cheaper levels take the place of half the runs."""
    size = min(max(dimension + SPARE_POINTS, LEAST_SIZE), MOST_SIZE)
    return max(size // 2 if has_levels else size, slots)


def spread_points(problem: ReliabilityProblem, size: int, rng: np.random.Generator) -> Points:
    """A Latin hypercube, in which each design that breaks a constraint gives way to another."""
    points = Points.from_standard(problem.space, latin_hypercube(problem.space, size, rng))
    if (designs := problem.designs) is None:
        return points
    z = designs.projected(designs.shares_at(points))
    if (is_barred := ~designs.is_allowed(z)).any():
        z[is_barred] = np.resize(designs.allowed_sample(rng), z[is_barred].shape)
    return designs.locate(z, points.u[:, : designs.random])


def latin_hypercube(space: InputSpace, size: int, rng: np.random.Generator) -> Array:
    """u (size, d): the best spread of a few Latin hypercubes.

    An input with bounds is spread evenly over its own range, where even steps in u would crowd
    its two ends. A discrete one takes each of its values equally often, however rare.
    """
    sampler = qmc.LatinHypercube(space.dimension, rng=rng)
    trials = [sampler.random(size) for _ in range(TRIALS if size <= LARGEST_SEARCHED else 1)]
    cube = max(trials, key=_least_gap) if len(trials) > 1 else trials[0]
    reach = WIDE_BOX if space.dimension <= FEW_INPUTS else NARROW_BOX
    return space.spread_evenly(cube, reach)


def _least_gap(cube: Array) -> float:
    return float((squared_distances(cube, cube) + cube.shape[1] * np.eye(len(cube))).min())
