"""The estimate that users see, and the relative half-width that the stop is judged on."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from limen.numerics.arrays import squared_distances
from limen.reliability.estimate import ProbabilityEstimate, read, refine
from limen.reliability.system import SystemSurrogate
from limen.results.answers import Estimate
from limen.surrogates.calibration import frequent_miss, keeps_missing
from limen.surrogates.classifier import Classifier

# The sampling error aimed at, as a share of the tolerance: it leaves 94% to the surrogate.
SAMPLING_SHARE = 0.35
USUAL_TOLERANCE = 0.05
# The mass of a region of failed runs need be known only to this share: it is a bound.
REGION_ALLOWANCE = 0.3
SMALLEST_PROBABILITY = 1e-18
UNTESTED_WIDENING = 1.5
GAP_SAMPLE = 2048


@dataclass(frozen=True)
class Assessment:
    estimate: Estimate
    reach: float | None
    unknown_mass: float = 0.0  # where runs give no value


def assess(
    system: SystemSurrogate, tolerance: float, precise: bool, near_runs: bool = False
) -> Assessment:
    """Sampling is pressed only when it matters: at the end, or when the study may stop.

    `near_runs` vouches for a boundary that lies close to the runs, though all on one side of them.
    """
    samples = [system.sample, *system.bounds]
    readings = [read(sample, system.rng("paths")) for sample in samples]
    excess = _overconfidence(system)
    readings = [replace(r, below=excess * r.below, above=excess * r.above) for r in readings]
    if precise or _relative_half_width(readings, with_sampling=False) <= tolerance:
        precision = SAMPLING_SHARE * min(tolerance or USUAL_TOLERANCE, USUAL_TOLERANCE)
        readings = [
            refine(reading, sample, precision, system.rng("replicates"))
            for reading, sample in zip(readings, samples, strict=True)
        ]
    plain, bounds = readings[0], readings[1:] or readings * 2
    lower, upper = min(plain.lower, bounds[0].lower), max(plain.upper, bounds[1].upper)
    failing = system.run_margins < 0
    if not (near_runs or failing.any()):
        lower, upper = 0.0, min(upper + _unseen_mass(system), 1.0)
    elif failing.all() and not near_runs:
        lower, upper = max(lower - _unseen_mass(system), 0.0), 1.0
    estimate = make_estimate(plain.probability, lower, upper, plain.misclassification)
    may_stop = failing.any() and (not failing.all() or lower > 1 - tolerance)
    reach = _relative_half_width(readings, with_sampling=True)
    unknown = max(bounds[1].probability - bounds[0].probability, 0.0)
    return Assessment(estimate, reach if may_stop and np.isfinite(reach) else None, unknown)


def make_estimate(
    probability: float, lower: float, upper: float, misclassification: float
) -> Estimate:
    index = -float(ndtri(probability)) if 0 < probability < 1 else None
    return Estimate(
        probability=probability,
        interval=(lower, upper),
        reliability_index=index,
        misclassification=misclassification,
    )


def untested(estimate: Estimate) -> Estimate:
    """The estimate with longer arms, for an interval that no further run has put to the test."""
    probability, (lower, upper) = estimate.probability, estimate.interval
    if probability > 0:
        lower = probability * (lower / probability) ** UNTESTED_WIDENING
        upper = min(probability + UNTESTED_WIDENING * (upper - probability), 1.0)
    return estimate.model_copy(update={"interval": (lower, upper)})


def _overconfidence(system: SystemSurrogate) -> float:
    """The factor by which a surrogate that keeps missing is still too sure, widened as it is."""
    pairs = zip(system.surrogates, system.states, strict=True)
    factors = [frequent_miss(s.misses) / f.widening for f, s in pairs if keeps_missing(s.misses, f)]
    return max([1.0, *factors])


def _relative_half_width(readings: list[ProbabilityEstimate], with_sampling: bool) -> float:
    """The interval's longer arm over the estimate, less what no further run could remove."""
    plain = readings[0]
    if plain.probability < SMALLEST_PROBABILITY:
        return np.inf
    half_widths = [
        np.hypot(max(each.below, each.above), with_sampling * each.sampling)
        - REGION_ALLOWANCE * abs(each.probability - plain.probability)
        for each in readings[1:] or readings
    ]
    return max(float(max(half_widths)), 0.0) / plain.probability


def _unseen_mass(system: SystemSurrogate) -> float:
    """The mass outside the box that the runs span, and for a flat output the largest gap in it.

    A flat output gives no hint of a boundary nearby, so an island could fill any run's cell.
    """
    u = system.runs.succeeded.points.u
    beyond = float(ndtr(u.min(axis=0)).sum() + ndtr(-u.max(axis=0)).sum())
    if not any(isinstance(surrogate, Classifier) for surrogate in system.surrogates):
        return beyond
    sample = system.rng("gaps").standard_normal((GAP_SAMPLE, u.shape[1]))
    return beyond + np.bincount(squared_distances(sample, u).argmin(axis=1)).max() / GAP_SAMPLE
