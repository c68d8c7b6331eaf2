"""Pf under another question, from the runs already made."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from limen.acquisition import criteria
from limen.analysis.limit_states import estimate_of, names_of
from limen.analysis.relocation import relocated, with_inputs
from limen.estimation.estimate import rough_probability
from limen.estimation.interval import assess, conclude, ordered
from limen.estimation.isolated import isolated_mass
from limen.estimation.part import seen_as, whole_of
from limen.estimation.system import SystemSurrogate
from limen.models.runs import SIDES, Run, Runs, require_outputs
from limen.models.state import MarginState
from limen.numerics.arrays import TINY
from limen.results.answers import (
    CurvePoint,
    Estimate,
    LimitStateResult,
    StudyWarning,
    ThresholdCurve,
    WhatIf,
)
from limen.results.errors import PlanningError
from limen.study import Study, StudyError, Target
from limen_syntax.documents import one_of

# Past this half-width, as a share of the estimate, the runs say too little.
RELIABLE_HALF_WIDTH = 0.2
# A boundary whose Pf is within this factor of the study's lies close to its runs.
NEAR_RATIO = 5.0
# The curve's thresholds are those that would multiply Pf by about these.
CURVE_FACTORS = (1 / 30, 1 / 10, 1 / 3, 1 / 1.7, 1.7, 3, 10, 30)
# The threshold at the target is mended until its Pf is within this share of it, or so many times.
TARGET_MISS, MOST_MENDINGS = 0.02, 3
# A study with `minimize` must keep a target, though a threshold's estimate does not use it.
_ANY_TARGET = Target(probability=0.5)
MIRRORED = str.maketrans("<>", "><")


def what_if(
    study: Study,
    system: SystemSurrogate,
    runs: Sequence[Run],
    own: Estimate,
    failure: str | None,
    inputs: Mapping[str, Any],
    no_value: str | None = None,
) -> WhatIf:
    """`own` is the study's estimate, which bounds that of an event inside or around its own."""
    other = with_inputs(_with_no_value(study, no_value), inputs, failure)
    # Runs at other designs say nothing of which failures are isolated at this one.
    explores = criteria.explores(study.design.criterion) and not study.design_variables
    sides = system.runs.known.is_failing
    asked = system
    if (other.failure, other.no_value) != (study.failure, study.no_value):
        asked = _with_question(asked, other, runs)
    if other.inputs != study.inputs:
        asked = relocated(asked, other.input_space_at(system.space.constants))
    # The runs hug the old boundary, so even a small step may leave them all on one side.
    ratio = rough_probability(asked.sample) / (own.probability + TINY)
    near = bool(sides.any() and not sides.all()) and 1 / NEAR_RATIO < ratio < NEAR_RATIO
    # Runs traced the study's own boundary, so only there can a failure be told to be isolated.
    isolated = isolated_mass(system) * min(ratio, NEAR_RATIO) if explores else 0.0
    assessment = assess(asked, 0.0, precise=True, isolated=isolated, near_runs=near)
    is_inside, is_around = _nesting(study, other, system, runs)
    estimate, warnings = conclude(
        assessment, False, inside=own if is_inside else None, around=own if is_around else None
    )
    warnings += about_reach(estimate)
    named = {
        n: LimitStateResult(estimate=estimate_of(asked, n, estimate))
        for n in names_of(asked)
        if other.limit_states or other.design_variables
    }
    return WhatIf(estimate=estimate, warnings=warnings, limit_states=named)


def about_reach(estimate: Estimate) -> list[StudyWarning]:
    """A warning, if the interval of a what-if is wide."""
    message = (
        "The runs were chosen for another question and say little about this one. Read the "
        "interval, or run a new study with these runs as its observations."
    )
    return (
        [] if _is_reliable(estimate) else [StudyWarning(code="far-from-the-runs", message=message)]
    )


def threshold_curve(
    study: Study, system: SystemSurrogate, runs: Sequence[Run], own: Estimate, target: float | None
) -> ThresholdCurve | None:
    """None unless the system's failure compares one continuous quantity with a number."""
    if len(system.models) != 1 or not system.models[0].smooth:
        return None
    (limit_state,) = system.failure.limit_states
    quantity, operator, limit = limit_state.left, limit_state.operator, limit_state.right
    if limit.names:
        quantity, operator, limit = limit, operator.translate(MIRRORED), quantity
    if limit.names:
        return None
    threshold, sign = float(limit.evaluate({})), 1 if operator.startswith("<") else -1
    alone = study.model_copy(
        update={"failure": limit_state.text, "limit_states": {}, "target": _ANY_TARGET}
    )
    estimates = {threshold: own}

    def threshold_for(probability: float) -> float:
        moved = float(f"{threshold + sign * _margin_quantile(system, probability):.6g}")
        if moved not in estimates:
            failure = f"({quantity.text}) {operator} {moved!r}"
            estimates[moved] = what_if(alone, system, runs, own, failure, {}).estimate
        return moved

    # The floors keep the odds finite where Pf is 0 or 1.
    for odds in (
        np.array(CURVE_FACTORS) * max(own.probability, 1e-9) / max(1 - own.probability, 1e-3)
    ):
        threshold_for(odds / (1 + odds))
    at_target, aim = None, target or 0.0
    for _ in range(MOST_MENDINGS if target else 0):
        at_target = threshold_for(aim)
        ratio = estimates[at_target].probability / (target or 1.0)
        if ratio == 0 or abs(ratio - 1) <= TARGET_MISS:
            break
        aim /= ratio
    rising = sorted(estimates, key=lambda each: sign * each)
    in_order = ordered([estimates[each] for each in rising], rising.index(threshold))
    items = [
        CurvePoint(threshold=each, estimate=estimate, reliable=_is_reliable(estimate))
        for each, estimate in zip(rising, in_order, strict=True)
    ]
    message = "At some thresholds the runs say little; the interval is wide there."
    far = [StudyWarning(code="far-from-the-runs", message=message)]
    return ThresholdCurve(
        quantity=quantity.text,
        operator=operator,
        threshold=threshold,
        items=items[::sign],
        at_target=next(
            (
                item
                for item in items
                if item.threshold == at_target and _is_near(item.estimate, target)
            ),
            None,
        ),
        warnings=[] if all(item.reliable for item in items) else far,
    )


def _nesting(
    study: Study, other: Study, system: SystemSurrogate, runs: Sequence[Run]
) -> tuple[bool, bool]:
    """Whether the other event lies inside the study's own, and whether around it.

    It does if it is about the same quantities, and its margin is no smaller, or larger, in any run.
    """
    own, asked = (each.failure_criterion().part(None) for each in (study, other))
    if (other.inputs, other.no_value) != (study.inputs, study.no_value):
        return False, False
    before, after = (
        Runs.in_order(system.space, failure, study.no_value, runs).system_margins
        for failure in (own, asked)
    )
    known = ~(np.isnan(before) & np.isnan(after))
    return (
        asked.names <= own.names and bool((after >= before)[known].all()),
        asked.names >= own.names and bool((after <= before)[known].all()),
    )


def _is_near(estimate: Estimate, target: float | None) -> bool:
    lower, upper = estimate.interval
    return target is not None and lower * (1 - TARGET_MISS) <= target <= upper * (1 + TARGET_MISS)


def _margin_quantile(system: SystemSurrogate, probability: float) -> float:
    sample = system.sample
    margins = sample.view.event.formula.predict(sample.view.moments)[0]
    order = np.argsort(margins)
    return float(np.interp(probability, np.cumsum(sample.weights[order]), margins[order]))


def _with_no_value(study: Study, no_value: str | None) -> Study:
    if no_value is None:
        return study
    try:
        return study.model_copy(update={"no_value": one_of(no_value, SIDES)})
    except ValueError as error:
        raise StudyError.about("no_value", str(error)) from None


def _with_question(system: SystemSurrogate, other: Study, runs: Sequence[Run]) -> SystemSurrogate:
    failure, whole = other.failure_criterion(), whole_of(system)
    try:
        require_outputs(whole.space, failure, runs)
    except PlanningError as error:
        raise StudyError.about("failure", str(error).removeprefix("failure ")) from None
    table = Runs.tabulate(whole.space, failure, other.no_value, runs)
    if len(table.known) < 2:
        raise StudyError.about("failure", "fewer than two runs give it a value")
    if failure.limit_states == whole.failure.limit_states:
        return seen_as(system, replace(whole, failure=failure, runs=table))
    histories = (state.misses for state in system.states)
    worst = max(histories, key=lambda residuals: np.square(residuals).sum(), default=[])
    states = [MarginState(misses=worst) for _ in failure.limit_states]
    # A second fit starts afresh in places, and so mends a poor first optimum.
    other_whole = replace(whole, failure=failure, runs=table, states=states).retuned().retuned()
    return seen_as(system, other_whole)


def _is_reliable(estimate: Estimate) -> bool:
    probability, (lower, upper) = estimate.probability, estimate.interval
    return max(probability - lower, upper - probability) <= RELIABLE_HALF_WIDTH * probability
