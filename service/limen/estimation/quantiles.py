"""Quantiles of an event's margin, from its sample."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from limen.estimation.failure_model import FailureModel
from limen.estimation.importance import ImportanceSample


def margin_quantile(
    model: FailureModel, probability: float, sample: ImportanceSample | None = None
) -> float:
    """The margin, in its own unit, that runs fall below with this probability.

    By default it is read from the model's own sample.
    """
    sample = sample or model.sample
    view, weights = sample.view, sample.weights * sample.view.weight
    margins = view.event.formula.predict(view.moments, view.points)[0]
    if not (view.event.scatter and model.laws):
        order = np.argsort(margins)
        return float(np.interp(probability, np.cumsum(weights[order]), margins[order]))
    (law,) = model.laws

    def excess(margin: float) -> float:
        return float(weights @ ndtr(law.scores(view.points, np.array(margin)))) - probability

    low, high = np.array([[2, -1], [-1, 2]]) @ np.quantile([*margins, *law.values], [0, 1])
    if not excess(low) < 0 < excess(high):
        return float(low if excess(low) >= 0 else high)
    return float(brentq(excess, low, high, xtol=1e-6 * (high - low)))
