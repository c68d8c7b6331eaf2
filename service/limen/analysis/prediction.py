"""The surrogates' word on given points, in the units of the margin."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from limen.estimation.event import Event
from limen.models.calibration import HARMLESS
from limen.numerics.arrays import Array
from limen.probability.points import Points


def predict(event: Event, points: Points) -> tuple[Array, Array, Array]:
    """The margin, its standard deviation and the probability of failure, each (n,).

    The deviation is that of the limit state, or the piece of it, which sets the margin.
    """
    view = event.view(points)
    # Smaller errors than this are never held against a surrogate, so its σ is untested there.
    view = replace(view, stds=np.hypot(view.stds, HARMLESS))
    margin, std = event.formula.predict(view.moments)
    return margin, std, ndtr(-view.score)
