"""One round of learning: check the old surrogates on the new runs, refit, and assess."""

from dataclasses import replace

from limen.acquisition import criteria
from limen.acquisition.exploration import Exploration
from limen.analysis.prediction import predict
from limen.planner.state import State, Step
from limen.planner.stopping import (
    CONFIRMING_RUNS,
    REMEMBERED_STEPS,
    confirmed_half_width,
    interval_holds,
)
from limen.reliability.assessment import USUAL_TOLERANCE, Assessment, assess, untested
from limen.reliability.isolated import has_isolated_failure, traced_share, untraced_mass
from limen.reliability.system import SystemSurrogate
from limen.reliability.warnings import UNTRACED_FAILURE, about_fit
from limen.results.answers import Estimate, HeldOutRun
from limen.study import Study
from limen.surrogates import calibration
from limen.surrogates.classifier import Classifier
from limen.surrogates.runs import Runs
from limen.surrogates.state import MarginState

# The state is stored with every round, so its record of checks is bounded.
REMEMBERED_CHECKS = 100
# At the budget's end, the last rounds' intervals bear on the result if they were this narrow.
NARROW_HALF_WIDTH = 0.15
# With less of Pf than this behind traced boundaries, the surrogate may have made the rest up.
LEAST_TRACED_SHARE = 0.5


def checked(state: State, before: SystemSurrogate, new: Runs) -> State:
    """The state with a record of how well `before` foresaw the new runs."""
    new = new.succeeded
    margins = []
    for surrogate, own, values in zip(before.surrogates, state.margins, new.margins, strict=True):
        if not isinstance(surrogate, Classifier):
            misses = [
                *own.misses,
                *calibration.misses(surrogate, new.points, values).round(3).tolist(),
            ]
            own = MarginState(tuning=own.tuning, misses=misses[-calibration.REMEMBERED :])
        margins.append(own)
    predicted, stds, _ = predict(before.event, new.points)
    observed = before.failure.combine(list(new.margins))
    checks = [
        HeldOutRun(round=state.rounds, observed=true, predicted=guess, std=std)
        for true, guess, std in zip(observed, predicted, stds, strict=True)
    ]
    held_out = [*state.held_out, *checks][-REMEMBERED_CHECKS:]
    return state.model_copy(update={"margins": margins, "held_out": held_out})


def refitted(
    state: State, system: SystemSurrogate, study: Study, runs_left: int
) -> tuple[State, SystemSurrogate]:
    system, tolerance = replace(system, states=state.margins).retuned(), study.stop.tolerance
    final = runs_left <= 0
    # The last two rounds both bear on the final interval.
    assessment = assess(
        system, tolerance, runs_left <= max(CONFIRMING_RUNS, study.design.batch_size)
    )
    estimate, reach, runs = assessment.estimate, assessment.reach, len(system.run_margins)
    untraced = _untraced(system, estimate, study)
    step = Step(
        runs=runs,
        probability=estimate.probability,
        reach=reach,
        searching=_is_searching(system, assessment, study),
        untraced=untraced > 0,
    )
    steps = [*(each for each in state.steps if each.runs < runs), step][-REMEMBERED_STEPS:]
    if confirmed_half_width(steps) <= max(tolerance, NARROW_HALF_WIDTH * final):
        estimate = _at_least(estimate, confirmed_half_width(steps))
    if final and not interval_holds(steps, tolerance):
        estimate = untested(estimate)
    warnings = about_fit(system, assessment)
    # Early on, before any boundary is traced, every failing run is an isolated failure.
    is_late = final or (reach is not None and reach <= NARROW_HALF_WIDTH)
    is_open = (
        is_late and not interval_holds(steps, tolerance) and _minds_isolated_failure(system, study)
    )
    share = _sure_share(system) if is_open else 1.0
    if is_open and (final or untraced or share < 1):
        warnings.append(UNTRACED_FAILURE)
    changes = {
        "margins": list(system.states),
        "steps": steps,
        "estimate": _with_room_for(estimate, untraced, share),
        "warnings": warnings,
    }
    return state.model_copy(update=changes), system


def _is_searching(system: SystemSurrogate, assessment: Assessment, study: Study) -> bool:
    reach, probability = assessment.reach, assessment.estimate.probability
    settled = reach is not None and reach <= max(study.stop.tolerance, USUAL_TOLERANCE)
    if not (settled and criteria.explores(study.design.criterion)):
        return False
    return Exploration(system, probability, system.runs.points[:0]).is_worthwhile


def _untraced(system: SystemSurrogate, estimate: Estimate, study: Study) -> float:
    """The mass that an isolated failure could add, if that is enough to matter."""
    mass = untraced_mass(system) if criteria.explores(study.design.criterion) else 0.0
    return mass * (mass > max(study.stop.tolerance, USUAL_TOLERANCE) * estimate.probability)


def _minds_isolated_failure(system: SystemSurrogate, study: Study) -> bool:
    return criteria.explores(study.design.criterion) and has_isolated_failure(system)


def _sure_share(system: SystemSurrogate) -> float:
    """The share of Pf that the interval's lower end may count on."""
    share = traced_share(system)
    return share if share < LEAST_TRACED_SHARE else 1.0


def _with_room_for(estimate: Estimate, mass: float, sure_share: float) -> Estimate:
    lower, upper = estimate.interval
    upper = min(max(upper, estimate.probability + mass), 1.0)
    return estimate.model_copy(update={"interval": (sure_share * lower, upper)})


def _at_least(estimate: Estimate, reach: float) -> Estimate:
    """No run has tested the last narrowing of the interval, so the result does not claim it."""
    probability, (lower, upper) = estimate.probability, estimate.interval
    half_width = reach * min(probability, 1 - probability)
    interval = min(lower, probability - half_width), max(upper, probability + half_width)
    return estimate.model_copy(update={"interval": interval})
