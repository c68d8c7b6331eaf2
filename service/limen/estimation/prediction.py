"""The surrogates' word on given points, in the units of the margin."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from limen.estimation.event import Event
from limen.numerics.arrays import Array
from limen.probability.points import Points
from limen.problem.policy import HARMLESS_ERROR


def predict(event: Event, points: Points, errors: Array | float = 0.0) -> Array:
    """The margin, its standard deviation and the probability of failure, as (3, n).

    The deviation is that of the limit state, or the piece of it, which sets the margin. `errors`
    add to it, in typical margins.
    """
    view = event.view(points)
    # Smaller errors than this are never held against a surrogate, so its σ is untested there.
    view = replace(view, stds=np.hypot(view.stds, np.hypot(HARMLESS_ERROR, errors)))
    return np.vstack([event.formula.predict(view.moments, points), ndtr(-view.score)])
