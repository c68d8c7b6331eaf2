"""Limit-state inference in closed form: the batch that tells most about the doubtful boundary."""

import numpy as np

from limen.acquisition.criteria._context import AcquisitionContext
from limen.acquisition.criteria._greedy import greedy_batch
from limen.numerics.arrays import Array
from limen.probability.points import Points

# g(z) = 0 is taken as seen with the noise variance τ s²(z), so no single z is worth unbounded nats.
TAU = 0.1


def information(left: Array, _scores: Array) -> Array:
    """−½ ln((r + τ) / (1 + τ)): the mutual information of the batch and the noisy g(z)."""
    return -0.5 * np.log((left + TAU) / (1 + TAU))


def select(context: AcquisitionContext, count: int) -> Points:
    return greedy_batch(context, count, information)
