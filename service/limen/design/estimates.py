"""The probabilities of one design, and its verdicts."""

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtri

from limen.analysis.limit_states import SAMPLED_HALF_WIDTH, estimate_of, names_of
from limen.estimation.interval import assess, conclude
from limen.estimation.part import part_of, whole_of
from limen.estimation.system import SystemSurrogate
from limen.estimation.verdict import overall, target_result, verdict_on
from limen.estimation.warnings import about_fit
from limen.results.answers import Estimate, LimitStateResult, Point, StudyWarning
from limen.results.designs import DesignResult
from limen.study import Study

# Stands for an infinite index.
FARTHEST_INDEX = 40.0
# Until runs with no value have a meaning, each reading need be known only to five tolerances.
READINGS_SHARE = 0.2


def indices(estimate: Estimate) -> tuple[float, float, float]:
    """The reliability index between the ends of its interval, from low to high, all finite."""
    probabilities = estimate.interval[1], estimate.probability, estimate.interval[0]
    low, index, high = (-ndtri(probabilities)).clip(-FARTHEST_INDEX, FARTHEST_INDEX).tolist()
    return low, index, high


def half_width(estimate: Estimate, least: float, most: float) -> float:
    """In the reliability index, of the part of the interval between these two."""
    if readings := estimate.readings:
        # No run closes the gap between the two meanings of a run with no value.
        each = (
            estimate.model_copy(update=dict(r) | {"readings": None})
            for r in (readings.safe, readings.failure)
        )
        return READINGS_SHARE * max(half_width(reading, least, most) for reading in each)
    return float(np.diff(np.clip(indices(estimate), least, most)).max())


def estimate_at(part: SystemSurrogate, isolated: float = 0.0) -> Estimate:
    """No stop has tested the interval of a single design."""
    return conclude(assess(part, SAMPLED_HALF_WIDTH, False, isolated), is_tested=False)[0]


def result_at(
    view: SystemSurrogate,
    design: Point,
    study: Study,
    is_searched: bool,
    known: Mapping[str | None, Estimate] | None = None,
) -> DesignResult:
    """`view` is the system at the design. The `known` estimates are kept as they are."""
    estimates = dict(known or {})
    if None not in estimates:
        alike = [e for name, e in estimates.items() if part_of(view, name).failure == view.failure]
        estimates[None] = alike[0] if alike else _of_system(view, estimates)
    for name in names_of(view):
        estimates[name] = estimates.get(name) or estimate_of(view, name, estimates[None])
    named = {name: LimitStateResult(estimate=estimates[name]) for name in names_of(view)}
    found = DesignResult(design=design, estimate=estimates[None], limit_states=named)
    return with_verdicts(found, study, is_searched)


def _of_system(view: SystemSurrogate, named: Mapping[str | None, Estimate]) -> Estimate:
    """Sampled apart, it could come out less likely than a limit state that it holds."""
    assessment, failure = assess(view, SAMPLED_HALF_WIDTH, False), whole_of(view).failure
    nesting = [(each, *failure.nesting(name)) for name, each in named.items() if name]
    within = [each for each, is_inside, _ in nesting if is_inside]
    beyond = [each for each, _, is_around in nesting if is_around]
    inside = min(beyond, key=_probability, default=None)
    return conclude(assessment, False, 0.0, inside, max(within, key=_probability, default=None))[0]


def _probability(estimate: Estimate) -> float:
    return estimate.probability


def with_verdicts(result: DesignResult, study: Study, is_searched: bool) -> DesignResult:
    estimates, targets = estimates_of(result), study.targets()
    verdicts = {n: verdict_on(each, targets.get(n), is_searched) for n, each in estimates.items()}
    changes = {
        "limit_states": {
            name: each.model_copy(update={"verdict": verdicts[name]})
            for name, each in result.limit_states.items()
        },
        "verdict": overall(verdicts.values()),
        "targets": [target_result(n, p, verdicts[n] or "undecided") for n, p in targets.items()],
    }
    return result.model_copy(update=changes)


def estimates_of(result: DesignResult) -> dict[str | None, Estimate]:
    """By limit state, with None for the system."""
    own: dict[str | None, Estimate] = {None: result.estimate}
    return own | {name: each.estimate for name, each in result.limit_states.items()}


def warnings_about(whole: SystemSurrogate, estimate: Estimate) -> list[StudyWarning]:
    """Of every surrogate. Weak designs are meant to fail, so that is no cause for alarm."""
    sides = whole.runs.known.is_failing
    return about_fit(whole, estimate, bool(sides.any() and not sides.all()), False)
