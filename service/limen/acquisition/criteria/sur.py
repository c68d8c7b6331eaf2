"""Stepwise uncertainty reduction: the batch that leaves the least misclassified mass."""

import numpy as np
from scipy.special import ndtr, owens_t

from limen.acquisition.criteria._context import AcquisitionContext
from limen.acquisition.criteria._greedy import greedy_batch
from limen.numerics.arrays import TINY, Array
from limen.probability.points import Points

# Owen's T is slow, so it is tabulated for each target over the angle arcsin √r.
ANGLES = np.linspace(0.0, np.pi / 2, 33)


def expected_misclassification(left: Array, scores: Array) -> Array:
    """2 T(|m| / s, √(r / (1 − r))): the chance of a wrong sign at z once the batch is in."""
    table = 2 * owens_t(scores, np.tan(ANGLES))
    position = np.arcsin(np.sqrt(left)) / ANGLES[1]
    cell = np.minimum(position.astype(int), len(ANGLES) - 2)
    low, high = (np.take_along_axis(table, cell + step, axis=1) for step in (0, 1))
    return low + (position - cell) * (high - low)


def _relief(left: Array, scores: Array) -> Array:
    # The targets' weights already hold the present doubt.
    return -expected_misclassification(left, scores) / (ndtr(-scores) + TINY)


def select(context: AcquisitionContext, count: int) -> Points:
    return greedy_batch(context, count, _relief)
