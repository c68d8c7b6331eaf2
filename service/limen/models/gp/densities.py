"""Two scores of a regression, in nats: how probable the runs are, and how well foretold."""

import numpy as np

from limen.numerics.arrays import TINY, Array

# A trend's coefficient is taken to be log-uniform over this many e-folds, and of either sign.
COEFFICIENT_RANGE = 7.0


def restricted_density(freedom: int, variance: float, coefficients: Array) -> float:
    """ln p of `freedom` whitened errors of this mean square, and of the trend's coefficients."""
    prior = np.log(2 * COEFFICIENT_RANGE * coefficients).sum()
    return float(-0.5 * freedom * np.log(2 * np.pi * np.e * variance) - prior)


def left_out_density(weights: Array, precisions: Array, least_variance: float = TINY) -> float:
    """Σ ln p(a run | the others) up to a constant, from P y and the diagonal of the precision P."""
    precisions = np.maximum(precisions, TINY)
    variance = np.mean(weights**2 / precisions) + least_variance
    return 0.5 * float(np.log(precisions).sum() - len(weights) * np.log(variance))
