"""Arithmetic on estimates: widening an interval, and keeping nested events in order."""

from collections.abc import Iterable

import numpy as np
from scipy.special import ndtr, ndtri

from limen.numerics.arrays import Array
from limen.problem.policy import SMALLEST_PROBABILITY
from limen.results.answers import Estimate, Reading, Readings, index_of


def estimate_of(
    probability: float,
    lower: float,
    upper: float,
    misclassification: float,
    readings: Readings | None = None,
) -> Estimate:
    return Estimate(
        probability=probability,
        interval=(lower, upper),
        reliability_index=index_of(probability),
        misclassification=misclassification,
        readings=readings,
    )


def widened(estimate: Estimate, least_half_width: float, factor: float, mass: float) -> Estimate:
    """With at least that relative half-width, times `factor`, and room above for `mass` more."""

    def interval(own: Estimate | Reading) -> tuple[float, float]:
        probability, (lower, upper) = own.probability, own.interval
        least = least_half_width * min(probability, 1 - probability)
        lower, upper = min(lower, probability - least), max(upper, probability + least)
        if probability > 0:
            lower = probability * (lower / probability) ** factor
            upper = probability + factor * (upper - probability)
        return lower, min(max(upper, probability + mass), 1.0)

    if estimate.readings is None:
        return estimate.model_copy(update={"interval": interval(estimate)})
    safe, failure = (
        Reading(probability=each.probability, interval=interval(each))
        for each in (estimate.readings.safe, estimate.readings.failure)
    )
    # The gap between the two readings is no error, so it is not widened.
    ends = (
        min(safe.interval[0], estimate.probability),
        max(failure.interval[1], estimate.probability),
    )
    readings = Readings(safe=safe, failure=failure)
    return estimate.model_copy(update={"interval": ends, "readings": readings})


def shifted(estimate: Estimate, below: float, above: float, mass: float) -> Estimate:
    """With the interval's ends moved outward in the reliability index, and `mass` added above."""
    if below == above == mass == 0:
        return estimate
    lower, upper = estimate.interval
    ends = ndtri([lower, max(upper, SMALLEST_PROBABILITY)]) + np.array([-below, above])
    low, high = ndtr(ends).tolist()
    return estimate.model_copy(
        update={"interval": (min(low, lower), min(max(high, upper) + mass, 1.0))}
    )


def bounded(
    estimate: Estimate, inside: Iterable[Estimate] = (), around: Iterable[Estimate] = ()
) -> Estimate:
    """The estimate of an event that lies `inside` some others, and `around` some."""
    figures = np.min([_figures(each) for each in (estimate, *inside)], axis=0)
    return _with_figures(estimate, np.max([figures, *map(_figures, around)], axis=0))


def ordered(estimates: list[Estimate], own: int) -> list[Estimate]:
    """For events that each lie inside the next, of which the study's `own` is kept as it is."""
    figures = np.array([_figures(each) for each in estimates])
    # Going inward, no figure can rise. Going outward, none can fall.
    figures[own::-1] = np.minimum.accumulate(figures[own::-1])
    figures[own:] = np.maximum.accumulate(figures[own:])
    return list(map(_with_figures, estimates, figures))


def indices(estimate: Estimate | Reading) -> tuple[float, float, float]:
    """The reliability index between the ends of its interval, low to high. 40 is infinite."""
    probabilities = estimate.interval[1], estimate.probability, estimate.interval[0]
    low, index, high = (-ndtri(probabilities)).clip(-40, 40).tolist()
    return low, index, high


def index_half_width(estimate: Estimate, least: float, most: float) -> float:
    """The longer half-width in the reliability index, of the interval's part between these two."""

    def of(own: Estimate | Reading) -> float:
        return float(np.diff(np.clip(indices(own), least, most)).max())

    if readings := estimate.readings:
        # No run closes the gap between the two, so each need be known only to five tolerances.
        return max(of(readings.safe), of(readings.failure)) / 5
    return of(estimate)


def _figures(estimate: Estimate) -> Array:
    return np.array([estimate.probability, *estimate.interval])


def _with_figures(estimate: Estimate, figures: Array) -> Estimate:
    probability, lower, upper = figures.tolist()
    changes = {"probability": probability, "reliability_index": index_of(probability)}
    return estimate.model_copy(update=changes | {"interval": (lower, upper)})
