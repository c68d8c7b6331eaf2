"""The surrogates' word on given points, in the units of the margin."""

import numpy as np
from scipy.special import ndtr

from limen.numerics.arrays import Array
from limen.reliability.event import Event
from limen.variables.points import Points


def predict(event: Event, points: Points) -> tuple[Array, Array, Array]:
    """The margin, its standard deviation and the probability of failure, each (n,).

    In a system, the deviation is that of the limit state which sets the margin.
    """
    view = event.view(points)
    margins, stds = [], []
    for surrogate, mean, std in zip(event.surrogates, view.means, view.stds, strict=True):
        spread = np.hypot(std, surrogate.noise_std)
        margins.append(surrogate.to_margin(mean))
        stds.append(0.5 * (surrogate.to_margin(mean + spread) - surrogate.to_margin(mean - spread)))
    margin = event.combine(margins)
    governing = np.abs(np.array(margins) - margin).argmin(axis=0)
    return margin, np.array(stds)[governing, np.arange(len(points))], ndtr(-view.score)
