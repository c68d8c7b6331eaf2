"""Pf under another failure criterion or other input distributions, from the runs already made."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from limen.analysis.relocation import relocated, with_inputs
from limen.numerics.arrays import TINY
from limen.reliability.assessment import assess, make_estimate, untested
from limen.reliability.estimate import rough_probability
from limen.reliability.system import SystemSurrogate
from limen.reliability.warnings import about_fit
from limen.results.answers import CurvePoint, Estimate, StudyWarning, ThresholdCurve, WhatIf
from limen.results.errors import PlanningError
from limen.study import Study, StudyError
from limen.surrogates.classifier import Classifier
from limen.surrogates.runs import Run, Runs, require_outputs
from limen.surrogates.state import MarginState

# Past this reach, as a share of the estimate, the runs say too little.
RELIABLE_HALF_WIDTH = 0.2
# A boundary whose Pf is within this factor of the study's lies close to its runs.
NEAR_RATIO = 5.0
# The curve's thresholds are those that would multiply Pf by about these.
CURVE_FACTORS = (1 / 30, 1 / 10, 1 / 3, 1 / 1.7, 1.7, 3, 10, 30)
MIRRORED = str.maketrans("<>", "><")


def what_if(
    study: Study,
    system: SystemSurrogate,
    runs: Sequence[Run],
    own: Estimate,
    failure: str | None,
    inputs: Mapping[str, Any],
) -> WhatIf:
    other, saw_both_sides = with_inputs(study, inputs, failure), _sees_both_sides(system)
    if other.failure != study.failure:
        system = _with_failure(system, other, runs)
    system = relocated(system, other.input_space()) if inputs else system.retuned()
    # The runs hug the old boundary, so even a small step may leave them all on one side.
    ratio = rough_probability(system.sample) / (own.probability + TINY)
    near = saw_both_sides and 1 / NEAR_RATIO < ratio < NEAR_RATIO
    assessment = assess(system, 0.0, precise=True, near_runs=near)
    estimate = untested(assessment.estimate)
    warnings = about_fit(system, assessment, near_runs=near)
    if not _is_reliable(estimate):
        message = (
            "The runs were chosen for another question and say little about this one. Read the "
            "interval, or run a new study with these runs as its observations."
        )
        warnings.append(StudyWarning(code="far-from-the-runs", message=message))
    return WhatIf(estimate=estimate, warnings=warnings)


def threshold_curve(
    study: Study, system: SystemSurrogate, runs: Sequence[Run], own: Estimate
) -> ThresholdCurve | None:
    """None unless `failure` is one limit state of a continuous quantity with a number."""
    (limit_state, *others), surrogate = system.failure.limit_states, system.surrogates[0]
    quantity, operator, limit = limit_state.left, limit_state.operator, limit_state.right
    if limit.names:
        quantity, operator, limit = limit, operator.translate(MIRRORED), quantity
    if others or limit.names or isinstance(surrogate, Classifier):
        return None
    threshold, sign = float(limit.evaluate({})), 1 if operator.startswith("<") else -1
    estimates = {threshold: own}
    for shift in _margin_shifts(system, own.probability):
        moved = float(f"{threshold + sign * shift:.6g}")
        if moved not in estimates:
            failure = f"({quantity.text}) {operator} {moved!r}"
            estimates[moved] = what_if(study, system, runs, own, failure, {}).estimate
    rising = sorted(estimates, key=lambda each: sign * each)
    items = [
        CurvePoint(threshold=each, estimate=estimate, reliable=_is_reliable(estimate))
        for each, estimate in zip(rising, _ordered([estimates[t] for t in rising]), strict=True)
    ]
    message = "At some thresholds the runs say little; the interval is wide there."
    doubts = [StudyWarning(code="far-from-the-runs", message=message)]
    return ThresholdCurve(
        quantity=quantity.text,
        operator=operator,
        threshold=threshold,
        items=items[::sign],
        warnings=[] if all(item.reliable for item in items) else doubts,
    )


def _ordered(estimates: list[Estimate]) -> list[Estimate]:
    """Pf can only rise along the list, so each interval's ends also bound its neighbours'."""
    lowers, uppers = np.array([estimate.interval for estimate in estimates]).T
    lowers, uppers = np.maximum.accumulate(lowers), np.minimum.accumulate(uppers[::-1])[::-1]
    return [
        make_estimate(p, min(lower, p), max(upper, p), estimate.misclassification)
        for estimate, lower, upper in zip(estimates, lowers, uppers, strict=True)
        for p in [estimate.probability]
    ]


def _margin_shifts(system: SystemSurrogate, probability: float) -> list[float]:
    sample = system.sample
    order = np.argsort(sample.view.means[0])
    margins = system.surrogates[0].to_margin(sample.view.means[0][order])
    odds = np.array(CURVE_FACTORS) * max(probability, 1e-9) / max(1 - probability, 1e-3)
    return np.interp(odds / (1 + odds), np.cumsum(sample.weights[order]), margins).tolist()


def _with_failure(system: SystemSurrogate, other: Study, runs: Sequence[Run]) -> SystemSurrogate:
    failure = other.failure_criterion()
    try:
        require_outputs(system.space, failure, runs)
    except PlanningError as error:
        raise StudyError.about("failure", str(error).removeprefix("failure ")) from None
    table = Runs.tabulate(system.space, failure, runs)
    if len(table.succeeded) < 2:
        raise StudyError.about("failure", "fewer than two runs give it a finite value")
    worst = max((state.misses for state in system.states), key=lambda m: np.square(m).sum())
    states = [MarginState(misses=worst) for _ in failure.limit_states]
    # A second fit starts afresh in places, and so mends a poor first optimum.
    return replace(system, failure=failure, runs=table, states=states).retuned()


def _sees_both_sides(system: SystemSurrogate) -> bool:
    return bool(system.run_margins.min() < 0 <= system.run_margins.max())


def _is_reliable(estimate: Estimate) -> bool:
    probability, (lower, upper) = estimate.probability, estimate.interval
    return max(probability - lower, upper - probability) <= RELIABLE_HALF_WIDTH * probability
