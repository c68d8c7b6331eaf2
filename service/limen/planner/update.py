"""One round of learning: check the old surrogates on the new runs, refit, and assess."""

from dataclasses import replace

import numpy as np

from limen.acquisition import criteria
from limen.acquisition.exploration import Exploration
from limen.analysis.fitted_inputs import with_fits
from limen.analysis.prediction import predict
from limen.planner.discrete import Count, is_countable
from limen.planner.state import State, Step, meanings_of
from limen.planner.stopping import (
    CONFIRMING_RUNS,
    REMEMBERED_STEPS,
    confirmed_half_width,
    interval_holds,
)
from limen.reliability.interval import USUAL_TOLERANCE, Assessment, assess, conclude
from limen.reliability.isolated import isolated_mass
from limen.reliability.system import SystemSurrogate
from limen.results.answers import HeldOutRun
from limen.study import Study
from limen.surrogates import calibration
from limen.surrogates.plateaus import new_stand_ins
from limen.surrogates.runs import Runs

# The state is stored with every round, so its record of checks is bounded.
REMEMBERED_CHECKS = 100
# The last rounds' intervals bear on this one's if they were this narrow. Wider ones were
# narrowed by what the runs since have shown, not by luck.
NARROW_HALF_WIDTH = 0.15


def checked(state: State, before: SystemSurrogate, new: Runs) -> State:
    """The state with a record of how well `before` foresaw the new runs."""
    new, old, margins = new.valued, before.runs.valued, list(state.margins)
    for index, model in enumerate(before.models):
        values = new.margins[index]
        smooth = ~new_stand_ins(values, old.margins[index]) & ~np.isin(values, model.plateaus)
        if model.smooth and smooth.any():
            residuals = model.residuals(new.points[smooth], values[smooth]).round(3).tolist()
            recent = [*margins[index].misses, *residuals][-calibration.REMEMBERED :]
            margins[index] = margins[index].model_copy(update={"misses": recent})
    new = new[~new_stand_ins(new.system_margins, old.system_margins)]
    predicted, stds, _ = predict(before.event, new.points)
    checks = [
        HeldOutRun(round=state.rounds, observed=true, predicted=guess, std=std)
        for true, guess, std in zip(new.system_margins, predicted, stds, strict=True)
    ]
    held_out = [*state.held_out, *checks][-REMEMBERED_CHECKS:]
    return state.model_copy(update={"margins": margins, "held_out": held_out})


def refitted(
    state: State, system: SystemSurrogate, study: Study, runs_left: int
) -> tuple[State, SystemSurrogate]:
    """The state and the system after a fit to the system's runs."""
    system, tolerance = replace(system, states=state.margins).retuned(), study.stop.tolerance
    explores = criteria.explores(study.design.criterion)
    # The last two rounds both bear on the final interval.
    precise = runs_left <= max(CONFIRMING_RUNS, study.design.batch_size)
    # A study that never explores could not trace an isolated failure.
    assessment = assess(system, tolerance, precise, isolated_mass(system) if explores else 0.0)
    # A run with no value tests the interval only where it is part of a region.
    runs = len(system.runs if system.unknown_region else system.runs.known)
    step = Step(
        runs=runs,
        probability=assessment.probability,
        reach=assessment.half_width,
        searching=explores and _is_searching(assessment, tolerance),
        untraced=assessment.isolated_mass > 0,
        unaudited=explores and not assessment.is_audited,
    )
    steps = [*(each for each in state.steps if each.runs < runs), step][-REMEMBERED_STEPS:]
    # No run has tested the last narrowing of the interval, so the result does not claim it.
    confirmed = confirmed_half_width(steps)
    least = confirmed if confirmed <= max(tolerance, NARROW_HALF_WIDTH) else 0.0
    estimate, warnings = conclude(assessment, interval_holds(steps, tolerance), least)
    if is_countable(system.space):
        estimate = Count.of(system.space, system.runs).bounded(estimate, tolerance)
    is_near_the_end = precise or (step.reach or np.inf) <= max(tolerance, NARROW_HALF_WIDTH)
    estimate, about_data = with_fits(estimate, system, study, is_near_the_end)
    changes = {
        "margins": list(system.states),
        "steps": steps,
        "estimate": estimate,
        "warnings": warnings + about_data,
        "meanings": meanings_of(system.runs),
    }
    return state.model_copy(update=changes), system


def _is_searching(assessment: Assessment, tolerance: float) -> bool:
    half_width, system = assessment.half_width, assessment.system
    if half_width is None or half_width > max(tolerance, USUAL_TOLERANCE):
        return False
    return Exploration(system, assessment.probability, system.runs.points[:0]).is_worthwhile
