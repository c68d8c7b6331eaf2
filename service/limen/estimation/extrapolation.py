"""How far points lie beyond every run, where no model of the margin has been tested."""

import numpy as np
from scipy.special import ndtr

from limen.estimation.failure_model import FailureModel
from limen.numerics.arrays import TINY, Array
from limen.problem.policy import EXTRAPOLATION_ERROR
from limen.problem.runs import RunSet


def distances(runs: RunSet, x: Array) -> Array:
    """From each x (n, columns) to the box that the runs span, in standard deviations.

    An input that is skewed is measured both in its own unit and in its probability.
    """
    space, known = runs.space, runs.points.x[runs.is_informative]
    low, high = known.min(axis=0), known.max(axis=0)
    excess = np.abs(x - x.clip(low, high)) / np.maximum(space.spreads, (high - low) / 8)
    for column in np.flatnonzero(excess.any(axis=0)):
        marginal = space.marginals[column]
        if not (marginal.is_stepped or np.isfinite(marginal.support).all()):
            u = marginal.to_standard(x[:, column])
            beyond = np.abs(u - u.clip(*marginal.to_standard([low[column], high[column]])))
            excess[:, column] = np.maximum(excess[:, column], beyond)
    return np.linalg.norm(excess, axis=1)


def distance_of(model: FailureModel) -> float:
    """How far other inputs have carried the medians, or the mass that fails, from the runs."""
    if not model.measure.is_moved:
        return 0.0
    sample, runs = model.sample, model.models.runs
    medians = model.event.locate(np.zeros((1, model.event.dimension)))
    masses = sample.weights * ndtr(-sample.view.score)
    typical = np.sqrt(masses @ distances(runs, sample.view.points.x) ** 2 / (masses.sum() + TINY))
    return float(max(typical, distances(runs, medians.x)[0]))


def index_error(distance: Array | float) -> Array:
    """By how many σ a boundary may be out, so far from the runs: an untested bend grows so."""
    return EXTRAPOLATION_ERROR * np.square(distance)
