"""The surrogates' word on given sites, in the units of the margin."""

import numpy as np
from scipy.special import ndtr

from limen.numerics.arrays import Array
from limen.reliability.event import Event
from limen.variables.sites import Sites


def predict(event: Event, sites: Sites) -> tuple[Array, Array, Array]:
    """The margin, its standard deviation and the probability of failure, each (n,).

    In a system, the deviation is that of the comparison which sets the margin.
    """
    view = event.view(sites)
    margins, stds = [], []
    for field, mean, std in zip(event.fields, view.means, view.stds, strict=True):
        spread = np.hypot(std, field.noise_std)
        margins.append(field.to_margin(mean))
        stds.append(0.5 * (field.to_margin(mean + spread) - field.to_margin(mean - spread)))
    margin = event.combine(margins)
    governing = np.abs(np.array(margins) - margin).argmin(axis=0)
    return margin, np.array(stds)[governing, np.arange(len(sites))], ndtr(-view.score)
