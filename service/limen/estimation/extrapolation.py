"""Errors that the models cannot know of: far beyond every run, and in what a field leaves out."""

import numpy as np
from scipy.special import ndtri

from limen.estimation.failure_model import FailureModel
from limen.numerics.arrays import TINY, Array
from limen.problem.policy import EXTRAPOLATION_ERROR, SMALLEST_PROBABILITY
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
    """How far other inputs have carried the medians, or a tenth of the failing mass, from runs."""
    if not model.measure.is_moved:
        return 0.0
    sample, runs = model.sample, model.models.runs
    medians = model.event.locate(np.zeros((1, model.event.dimension)))
    masses = sample.weights * sample.view.probability
    beyond = distances(runs, sample.view.points.x)
    typical = np.quantile(beyond, 0.9, weights=masses + TINY, method="inverted_cdf")
    return float(max(typical, distances(runs, medians.x)[0]))


def index_error(distance: Array | float) -> Array:
    """By how many σ a boundary may be out, so far from the runs: an untested bend grows so."""
    return EXTRAPOLATION_ERROR * np.square(distance)


def field_error(model: FailureModel, probability: float) -> float:
    """By how much the part that fields leave out could lower the reliability index."""
    errors, medians = (
        model.models.field_errors,
        model.event.locate(np.zeros((1, model.event.dimension))),
    )
    if not errors or probability >= 0.5:
        return 0.0
    index, shares = -ndtri(max(probability, SMALLEST_PROBABILITY)), [0.0]
    for each in model.margins:
        moments = {own: own.moments(medians) for own in each.model.formula.surrogates}
        margin = abs(each.model.formula.predict(moments, medians)[0, 0])
        shares.append(errors.get(each.comparison.whole.text, 0.0) / (margin + TINY))
    # The margin at the medians is `index` standard deviations. Two draws may understate the
    # left-out part's, so it is taken to be three times theirs.
    return float(index * (1 - 1 / np.hypot(1, min(3 * index * max(shares), 1e3))))
