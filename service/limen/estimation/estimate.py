"""The one way to an estimate: for a study, a limit state, a design and a what-if alike.

`estimate` measures what the surrogates and the sampling leave open. Its `Finding` then allows for
what no run has tested, and gives the answer and the warnings that users see.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from limen.estimation.counting import Count
from limen.estimation.coverage import coverages
from limen.estimation.errors import NORMAL_QUANTILE, SampledProbability, refine, sample_probability
from limen.estimation.evidence import with_error_of
from limen.estimation.extrapolation import distance_of, field_error, index_error
from limen.estimation.failure_counts import FailureCounts
from limen.estimation.failure_model import FailureModel, failure_model
from limen.estimation.importance import ImportanceSample
from limen.estimation.intervals import estimate_of, shifted, widened
from limen.estimation.isolated import isolated_failures, isolated_mass
from limen.estimation.runs_needed import runs_needed
from limen.estimation.warnings import about_data, about_fit
from limen.models.calibration import overconfidence
from limen.models.model_set import ModelSet
from limen.numerics.arrays import squared_distances
from limen.problem import policy
from limen.problem.problem import Query
from limen.results.answers import (
    Estimate,
    Reading,
    Readings,
    StudyWarning,
    Verdict,
)


@dataclass(frozen=True)
class Finding:
    """What the models say of one query.

    Args:
        query: What was asked.
        model: Its event on the models.
        raw: The estimate, with only the surrogates' and the sampling's error in its interval.
        probability: Pf with any region of unknown meaning read as failing.
        half_width: Relative to that probability, or None while a study may not stop on it.
        isolated_mass: What an isolated failure could add, if that is enough to matter.
        untried_mass: The probability of the scenarios that no run has tried.
        is_audited: Whether no region of failure rests on too few runs inside it.
        near_runs: Whether runs that are all on one side are no cause for alarm.
        distance: How far the query lies beyond every run, in standard deviations.
        count: The exact bounds, where the inputs are discrete.
    """

    query: Query
    model: FailureModel
    raw: Estimate
    probability: float
    half_width: float | None
    isolated_mass: float
    untried_mass: float
    is_audited: bool
    near_runs: bool
    distance: float
    count: Count | None

    @property
    def is_exact(self) -> bool:
        """Whether the runs prove the answer by themselves, with no surrogate."""
        return self.count is not None and self.count.is_enough(self.query.problem.tolerance)

    def answer(self, is_tested: bool = False, least_half_width: float = 0.0) -> Estimate:
        """The estimate that users see. `is_tested` says that later runs have left it standing."""
        factor = 1.0 if is_tested else policy.UNTESTED_WIDENING
        found = widened(self.raw, least_half_width, factor, self.isolated_mass)
        far, unresolved = (
            float(index_error(self.distance)),
            field_error(self.model, found.probability),
        )
        found = shifted(found, far, far + unresolved, self.untried_mass)
        if self.model.models.has_scatter:
            needed = runs_needed(self.query, found, len(self.model.runs), is_tested)
            found = found.model_copy(update={"runs_needed": needed})
        return self.count.bounded(found, self.query.problem.tolerance) if self.count else found

    def warnings(self, answer: Estimate) -> list[StudyWarning]:
        """Every reason not to take this answer at face value."""
        found = about_fit(self.model, answer, self.near_runs, self.isolated_mass > 0)
        return found + about_data(self.query.problem, answer)

    def side(self, answer: Estimate, is_tested: bool = False) -> Verdict:
        """The side of the target on which the whole interval lies.

        Until the interval is tested, runs must show the excess, and not the surrogate alone.
        """
        (lower, upper), target, model = answer.interval, self.query.target, self.model
        if target is None or lower <= target < upper:
            return "undecided"
        if upper <= target:
            return "met"
        if is_tested or self.is_exact:
            return "not-met"
        failing = int(model.runs.is_failing.sum())
        is_traced = self.isolated_mass == 0 or len(isolated_failures(model)) < failing
        is_audited = all(each.coarseness <= lower - target for each in model.audits(model.sample))
        return "not-met" if failing and is_traced and is_audited else "undecided"


def estimate(
    models: ModelSet,
    query: Query,
    near_runs: bool = False,
    isolated: float | None = None,
    precision: float | None = None,
) -> Finding:
    """The probability of a query, with every safeguard.

    Args:
        models: The study's models.
        query: What is asked.
        near_runs: Vouches for a boundary close to the runs, though they are all on one side of it.
        isolated: What an isolated failure could add. By default it is found from the runs, which
            is right only for a boundary that runs were chosen to trace.
        precision: The relative error at which sampling stops. By default, a share of the tolerance.
    """
    model, tolerance = failure_model(models, query), query.tolerance
    samples = [model.sample, *model.bounds]
    found = [_with_surrogate_error(model, sample) for sample in samples]
    if query.is_final or _half_width(found, with_sampling=False) <= tolerance:
        wanted = min(tolerance or policy.USUAL_TOLERANCE, policy.USUAL_TOLERANCE)
        precision, whole = precision or policy.SAMPLING_SHARE * wanted, found[-1].probability
        found = [
            refine(each, sample, precision, model.rng("replicates"), whole)
            for each, sample in zip(found, samples, strict=True)
        ]
    found = [_audited(model, each, sample) for each, sample in zip(found, samples, strict=True)]
    if model.event.scatter:
        found = [FailureCounts(model).allowed_for(each) for each in found]
    raw, probability = _spanning(model, found, near_runs), found[-1].probability
    sides, width = model.runs.known.is_failing, _half_width(found, with_sampling=True)
    has_failure = model.is_region_proven if raw.readings else sides.any()
    may_stop = has_failure and (not sides.all() or raw.interval[0] > 1 - tolerance)
    notable = max(tolerance, policy.USUAL_TOLERANCE)
    isolated = isolated_mass(model) if isolated is None else isolated
    # By the rule of three, under 3 / n of a region is safe if n runs fail: twice the tolerance.
    finest = 2 * notable / 3 * probability**2
    return Finding(
        query=query,
        model=model,
        raw=raw,
        probability=probability,
        half_width=width if may_stop and np.isfinite(width) else None,
        isolated_mass=isolated if isolated > notable * probability else 0.0,
        untried_mass=sum(each.untried_mass for each in coverages(model)) / model.normaliser,
        is_audited=all(audit.coarseness**2 <= finest for audit in model.audits(samples[0])),
        near_runs=near_runs,
        distance=distance_of(model),
        count=Count.of(model),
    )


def _spanning(model: FailureModel, found: list[SampledProbability], near_runs: bool) -> Estimate:
    """An estimate that spans both readings of an unknown region, and the side no run has seen."""
    plain, (safe, failing) = found[0], found[1:] or found * 2
    lower, upper = min(plain.lower, safe.lower), max(plain.upper, failing.upper)
    as_safe, sides = (safe.lower, safe.upper), model.runs.known.is_failing
    if not (near_runs or sides.any()):
        lower, upper = 0.0, min(upper + _unseen_mass(model) / model.normaliser, 1.0)
        as_safe = 0.0, min(safe.upper + _unseen_mass(model), upper)
    elif sides.all() and not near_runs:
        lower, upper = max(lower - _unseen_mass(model), 0.0), 1.0
    readings, tolerance = None, model.query.problem.tolerance or policy.USUAL_TOLERANCE
    if failing.probability > (1 + tolerance) * safe.probability:
        readings = Readings(
            safe=Reading(probability=safe.probability, interval=as_safe),
            failure=Reading(probability=failing.probability, interval=(failing.lower, upper)),
        )
    return estimate_of(plain.probability, lower, upper, plain.misclassification, readings)


def _with_surrogate_error(model: FailureModel, sample: ImportanceSample) -> SampledProbability:
    """The probability, with its error lengthened if a surrogate keeps missing new runs."""
    found = sample_probability(sample, model.rng("paths"))
    found = with_error_of(found, model.evidence) if model.evidence else found
    smooth = (each for each in model.margins if each.model.smooth)
    excess = max((overconfidence(m.state.misses, m.model.smooth[0]) for m in smooth), default=1.0)
    return replace(found, below=excess * found.below, above=excess * found.above)


def _audited(
    model: FailureModel, found: SampledProbability, sample: ImportanceSample
) -> SampledProbability:
    """A blurred boundary has a shape that the classifier only guesses, so its runs are counted."""
    audits = model.audits(sample)
    probability = found.probability + sum(audit.correction for audit in audits)
    # The count and the sample paths rest on the same runs, so their errors do not add up.
    error = NORMAL_QUANTILE * float(np.linalg.norm([audit.error for audit in audits]))
    below, above = max(found.below, error), max(found.above, error)
    return replace(found, probability=min(max(probability, 0.0), 1.0), below=below, above=above)


def _half_width(found: list[SampledProbability], with_sampling: bool) -> float:
    """The longer half-width over the estimate, less the allowance for an unknown region."""
    readings = found[1:] or found
    if readings[-1].probability < policy.SMALLEST_PROBABILITY:
        return np.inf
    longest = max(
        np.hypot(max(each.below, each.above), each.sampling if with_sampling else 0.0)
        for each in readings
    )
    allowed = policy.REGION_ALLOWANCE * abs(readings[-1].probability - readings[0].probability)
    return max(float(longest - allowed), 0.0) / readings[-1].probability


def _unseen_mass(model: FailureModel) -> float:
    """The mass outside the box that the runs span, and for a flat output the largest gap in it.

    A flat output gives no hint of a boundary nearby, so an island could fill any run's cell.
    """
    u = (model.runs if model.unknown_region else model.runs.known).points.u
    if not len(u):
        return 1.0
    low, high = model.space.cells(u)
    beyond = float(ndtr(low.min(axis=0)).sum() + ndtr(-high.max(axis=0)).sum())
    if model.margins and all(each.model.smooth for each in model.margins):
        return beyond
    sample = model.rng("gaps").standard_normal((2048, u.shape[1]))
    return beyond + np.bincount(squared_distances(sample, u).argmin(axis=1)).max() / len(sample)
