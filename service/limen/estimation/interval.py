"""The one source of an interval and its warnings: for a study, a what-if and a threshold curve.

`assess` measures what the surrogates and the sampling leave open. `conclude` then allows for what
no run has tested, and gives the answer that users see.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from limen.estimation.estimate import (
    NORMAL_QUANTILE,
    ProbabilityEstimate,
    estimate_probability,
    refine,
)
from limen.estimation.importance import ImportanceSample
from limen.estimation.system import SystemSurrogate
from limen.estimation.warnings import about_fit
from limen.models.calibration import overconfidence
from limen.numerics.arrays import squared_distances
from limen.results.answers import Estimate, Reading, Readings, StudyWarning

# The sampling error aimed at, as a share of the tolerance: it leaves 94% to the surrogate.
SAMPLING_SHARE = 0.35
# A study's default. It stands in for a tolerance of 0, which would sample without end.
USUAL_TOLERANCE = 0.05
# The mass of a region with no value of known meaning need be known only to this share.
REGION_ALLOWANCE = 0.3
# Φ(−8.8). The distributions are not accurate farther out.
SMALLEST_PROBABILITY = 1e-18
# A surrogate is surest just before a run proves it wrong. An interval that no later run has left
# standing has its half-widths multiplied by this.
UNTESTED_WIDENING = 1.5
# Resolves a run's cell to 0.05% of the probability.
GAP_SAMPLE = 2048


@dataclass(frozen=True)
class Assessment:
    """`half_width` is relative, and None while the study may not stop on it.

    `probability` is what it is relative to: Pf with the unknown region read as failing.
    """

    system: SystemSurrogate
    estimate: Estimate
    probability: float
    half_width: float | None
    isolated_mass: float  # that an isolated failure could add, if that is enough to matter
    is_audited: bool  # no region of failure rests on too few runs inside it
    near_runs: bool


def assess(
    system: SystemSurrogate,
    tolerance: float,
    precise: bool,
    isolated: float = 0.0,
    near_runs: bool = False,
) -> Assessment:
    """Sampling is pressed only when it matters: if `precise`, or when the study may stop.

    `near_runs` vouches for a boundary that lies close to the runs, though all on one side of them.
    `isolated` is the mass that an isolated failure could add.
    """
    samples = [system.sample, *system.bounds]
    found = [_measured(system, sample) for sample in samples]
    if precise or _half_width(found, with_sampling=False) <= tolerance:
        precision = SAMPLING_SHARE * min(tolerance or USUAL_TOLERANCE, USUAL_TOLERANCE)
        found = [
            refine(each, sample, precision, system.rng("replicates"), found[-1].probability)
            for each, sample in zip(found, samples, strict=True)
        ]
    found = [_audited(system, each, sample) for each, sample in zip(found, samples, strict=True)]
    plain, (safe, failing) = found[0], found[1:] or found * 2
    lower, upper = min(plain.lower, safe.lower), max(plain.upper, failing.upper)
    sides, notable = system.runs.known.is_failing, max(tolerance, USUAL_TOLERANCE)
    if not (near_runs or sides.any()):
        lower, upper = 0.0, min(upper + _unseen_mass(system), 1.0)
    elif sides.all() and not near_runs:
        lower, upper = max(lower - _unseen_mass(system), 0.0), 1.0
    estimate = _estimate(plain.probability, lower, upper, plain.misclassification)
    if failing.probability > (1 + (tolerance or USUAL_TOLERANCE)) * safe.probability:
        as_safe = safe.lower, safe.upper
        if not (near_runs or sides.any()):
            as_safe = 0.0, min(safe.upper + _unseen_mass(system), upper)
        readings = Readings(
            safe=Reading(probability=safe.probability, interval=as_safe),
            failure=Reading(probability=failing.probability, interval=(failing.lower, upper)),
        )
        estimate = estimate.model_copy(update={"readings": readings})
    has_failure = system.no_value.unknown_is_proven if estimate.readings else sides.any()
    may_stop = has_failure and (not sides.all() or lower > 1 - tolerance)
    width = _half_width(found, with_sampling=True)
    # By the rule of three, under 3 / n of a region is safe if n runs fail: twice the tolerance.
    finest = 2 * notable / 3 * failing.probability**2
    return Assessment(
        system,
        estimate,
        failing.probability,
        width if may_stop and np.isfinite(width) else None,
        isolated if isolated > notable * failing.probability else 0.0,
        all(audit.coarseness**2 <= finest for audit in system.audits(samples[0])),
        near_runs,
    )


def conclude(
    assessment: Assessment,
    is_tested: bool,
    least_half_width: float = 0.0,
    inside: Estimate | None = None,
    around: Estimate | None = None,
) -> tuple[Estimate, list[StudyWarning]]:
    """The answer. `is_tested` says that later runs have left the interval standing.

    The event may be known to lie `inside` another, or `around` one, which then bounds it.
    """

    def widened(probability: float, lower: float, upper: float) -> tuple[float, float]:
        least = least_half_width * min(probability, 1 - probability)
        lower, upper = min(lower, probability - least), max(upper, probability + least)
        if not is_tested:
            lower, upper = _untested(probability, lower, upper)
        return lower, min(max(upper, probability + assessment.isolated_mass), 1.0)

    raw, readings = assessment.estimate, assessment.estimate.readings
    figures = np.array([raw.probability, *widened(raw.probability, *raw.interval)])
    if readings is not None:
        safe, failure = (
            Reading(
                probability=each.probability, interval=widened(each.probability, *each.interval)
            )
            for each in (readings.safe, readings.failure)
        )
        readings = Readings(safe=safe, failure=failure)
        # The gap between the two readings is no error, so it is not widened.
        figures[1:] = min(safe.interval[0], figures[0]), max(failure.interval[1], figures[0])
    for other, bound in ((inside, np.minimum), (around, np.maximum)):
        if other is not None:
            figures = bound(figures, [other.probability, *other.interval])
    probability, lower, upper = figures.tolist()
    estimate = _estimate(probability, lower, upper, raw.misclassification, readings)
    is_isolated = assessment.isolated_mass > 0
    return estimate, about_fit(assessment.system, estimate, assessment.near_runs, is_isolated)


def of_part(system: SystemSurrogate, sample: ImportanceSample, whole: Estimate) -> Estimate:
    """The estimate of one part of failure. No stop has tested its interval."""
    precision = SAMPLING_SHARE * USUAL_TOLERANCE
    rng = system.rng("replicates")
    part = refine(_measured(system, sample), sample, precision, rng, whole.probability)
    part = _audited(system, part, sample)
    own = [part.probability, *_untested(part.probability, part.lower, part.upper)]
    probability, lower, upper = np.minimum(own, [whole.probability, *whole.interval]).tolist()
    return _estimate(probability, lower, upper, part.misclassification)


def ordered(estimates: list[Estimate], own: int) -> list[Estimate]:
    """For events that each lie inside the next, of which the study's `own` is kept as it is."""
    figures = np.array([[each.probability, *each.interval] for each in estimates])
    # Going inward, no figure can rise. Going outward, none can fall.
    figures[own::-1] = np.minimum.accumulate(figures[own::-1])
    figures[own:] = np.maximum.accumulate(figures[own:])
    return [
        _estimate(probability, lower, upper, each.misclassification, each.readings)
        for (probability, lower, upper), each in zip(figures.tolist(), estimates, strict=True)
    ]


def _estimate(
    probability: float,
    lower: float,
    upper: float,
    misclassification: float,
    readings: Readings | None = None,
) -> Estimate:
    return Estimate(
        probability=probability,
        interval=(lower, upper),
        reliability_index=-float(ndtri(probability)) if 0 < probability < 1 else None,
        misclassification=misclassification,
        readings=readings,
    )


def _measured(system: SystemSurrogate, sample: ImportanceSample) -> ProbabilityEstimate:
    """Lengthened by the factor by which a surrogate that keeps missing is still too sure."""
    found = estimate_probability(sample, system.rng("paths"))
    pairs = zip(system.models, system.states, strict=False)
    excess = max((overconfidence(s.misses, m.smooth[0]) for m, s in pairs if m.smooth), default=1.0)
    return replace(found, below=excess * found.below, above=excess * found.above)


def _audited(
    system: SystemSurrogate, found: ProbabilityEstimate, sample: ImportanceSample
) -> ProbabilityEstimate:
    """A blurred boundary has a shape that the classifier only guesses, so its runs are counted."""
    audits = system.audits(sample)
    probability = found.probability + sum(audit.correction for audit in audits)
    # The count and the sample paths rest on the same runs, so their errors do not add up.
    error = NORMAL_QUANTILE * float(np.linalg.norm([audit.error for audit in audits]))
    below, above = max(found.below, error), max(found.above, error)
    return replace(found, probability=min(max(probability, 0.0), 1.0), below=below, above=above)


def _untested(probability: float, lower: float, upper: float) -> tuple[float, float]:
    if probability == 0:
        return lower, upper
    lower = probability * (lower / probability) ** UNTESTED_WIDENING
    return lower, min(probability + UNTESTED_WIDENING * (upper - probability), 1.0)


def _half_width(found: list[ProbabilityEstimate], with_sampling: bool) -> float:
    """The longer half-width over the estimate, less the allowance for an unknown region."""
    readings = found[1:] or found
    if readings[-1].probability < SMALLEST_PROBABILITY:
        return np.inf
    longest = max(np.hypot(max(r.below, r.above), with_sampling * r.sampling) for r in readings)
    allowed = REGION_ALLOWANCE * abs(readings[-1].probability - readings[0].probability)
    return max(float(longest - allowed), 0.0) / readings[-1].probability


def _unseen_mass(system: SystemSurrogate) -> float:
    """The mass outside the box that the runs span, and for a flat output the largest gap in it.

    A flat output gives no hint of a boundary nearby, so an island could fill any run's cell.
    """
    u = (system.runs if system.unknown_region else system.runs.known).points.u
    beyond = float(ndtr(u.min(axis=0)).sum() + ndtr(-u.max(axis=0)).sum())
    if system.models and all(model.smooth for model in system.models):
        return beyond
    sample = system.rng("gaps").standard_normal((GAP_SAMPLE, u.shape[1]))
    return beyond + np.bincount(squared_distances(sample, u).argmin(axis=1)).max() / GAP_SAMPLE
