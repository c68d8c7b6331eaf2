"""One round of learning: check the old surrogates on the new runs, refit, and assess."""

from dataclasses import replace

import numpy as np

from limen.acquisition import criteria
from limen.acquisition.exploration import Exploration
from limen.analysis.fitted_inputs import with_fits
from limen.analysis.prediction import predict
from limen.estimation.interval import USUAL_TOLERANCE, Assessment, assess, conclude
from limen.estimation.isolated import isolated_mass
from limen.estimation.part import part_of, system_of
from limen.estimation.system import SystemSurrogate
from limen.models import calibration
from limen.models.classifiers.plateaus import new_stand_ins
from limen.models.runs import Runs
from limen.planner.choice import EAGER_PERIOD
from limen.planner.discrete import Count, is_countable
from limen.planner.state import Progress, State, Step, meanings_of
from limen.planner.stopping import (
    CONFIRMING_RUNS,
    REMEMBERED_STEPS,
    confirmed_half_width,
    interval_holds,
)
from limen.planner.verdicts import judged
from limen.results.answers import HeldOutRun, StudyWarning
from limen.study import Study

# The state is stored with every round, so its record of checks is bounded.
REMEMBERED_CHECKS = 100
# The last rounds' intervals bear on this one's if they were this narrow. Wider ones were
# narrowed by what the runs since have shown, not by luck.
NARROW_HALF_WIDTH = 0.15
# These warnings name their limit state, so one that is no part of the system adds its own.
ABOUT_A_SURROGATE = ("pass-fail-output", "surrogate-misses", "noisy-margin")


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
    checks = [
        check
        for name in before.failure.modes or [None]
        for check in _held_out(before, name, new, state.rounds)
    ]
    held_out = [*state.held_out, *checks][-REMEMBERED_CHECKS:]
    return state.model_copy(update={"margins": margins, "held_out": held_out})


def _held_out(
    before: SystemSurrogate, name: str | None, new: Runs, round_: int
) -> list[HeldOutRun]:
    part, margins = (
        part_of(before, name),
        part_of(replace(before, runs=new), name).runs.system_margins,
    )
    if not part.failure.limit_states:
        return []
    kept = ~new_stand_ins(margins, part.runs.valued.system_margins)
    predicted, stds, _ = predict(part.event, new.points[kept])
    return [
        HeldOutRun(round=round_, observed=true, predicted=guess, std=std, limit_state=name)
        for true, guess, std in zip(margins[kept], predicted, stds, strict=True)
    ]


def refitted(
    state: State, system: SystemSurrogate, study: Study, runs_left: int
) -> tuple[State, SystemSurrogate]:
    """The state and the system after a fit to the system's runs."""
    whole, targets = replace(system, states=state.margins).retuned(), study.targets()
    # The last two rounds both bear on the final interval.
    precise = runs_left <= max(CONFIRMING_RUNS, study.design.batch_size)
    own, warnings = _progress(system_of(whole), state.steps, study, targets.get(None), precise)
    targeted = {}
    for name in filter(None, targets):
        earlier, part = state.progress(name).steps, part_of(whole, name)
        targeted[name], more = _progress(part, earlier, study, targets[name], precise)
        warnings += [w for w in more if w not in warnings and w.code in ABOUT_A_SURROGATE]
    changes = {
        "margins": list(whole.states),
        "steps": own.steps,
        "estimate": own.estimate,
        "verdict": own.verdict,
        "targeted": targeted,
        "warnings": warnings,
        "meanings": meanings_of(whole.runs),
    }
    return state.model_copy(update=changes), whole


def _progress(
    system: SystemSurrogate, earlier: list[Step], study: Study, target: float | None, precise: bool
) -> tuple[Progress, list[StudyWarning]]:
    """One more step of one probability: the system's, or a limit state's."""
    tolerance, explores = study.stop.tolerance, criteria.explores(study.design.criterion)
    # A study that never explores could not trace an isolated failure.
    assessment = assess(system, tolerance, precise, isolated_mass(system) if explores else 0.0)
    # A run with no value tests the interval only where it is part of a region.
    runs = len(system.runs if system.unknown_region else system.runs.known)
    searched = _searched(earlier, runs, system.space.dimension)
    pairs = zip(system.models, system.states, strict=False)
    is_refuted = any(model.smooth and calibration.is_refuted(own.misses) for model, own in pairs)
    step = Step(
        runs=runs,
        probability=assessment.probability,
        reach=None if is_refuted else assessment.half_width,
        searching=explores and _is_searching(assessment, tolerance, searched),
        searched=searched,
        foreseen=_is_foreseen(system),
        untraced=assessment.isolated_mass > 0,
        unaudited=explores and not assessment.is_audited,
    )
    steps = [*(each for each in earlier if each.runs < runs), step][-REMEMBERED_STEPS:]
    # No run has tested the last narrowing of the interval, so the result does not claim it.
    confirmed = confirmed_half_width(steps)
    least = confirmed if confirmed <= max(tolerance, NARROW_HALF_WIDTH) else 0.0
    estimate, warnings = conclude(assessment, interval_holds(steps, tolerance), least)
    if is_countable(system.space):
        estimate = Count.of(system.space, system.runs).bounded(estimate, tolerance)
    is_near_the_end = precise or (step.reach or np.inf) <= max(tolerance, NARROW_HALF_WIDTH)
    estimate, about_data = with_fits(estimate, system, study, is_near_the_end)
    if target is None:
        return Progress(steps=steps, estimate=estimate), warnings + about_data
    return judged(assessment, estimate, steps, target, tolerance), warnings + about_data


def _is_foreseen(system: SystemSurrogate) -> bool:
    is_smooth = len(system.event.surrogates) == len(system.models) and all(
        model.smooth for model in system.models
    )
    return is_smooth and all(calibration.is_ordinary(each.misses) for each in system.states)


def _searched(steps: list[Step], runs: int, dimension: int) -> int:
    """A search starts afresh once the interval is wide again, as when it has found a region."""
    if not steps:
        return 0
    last = steps[-1]
    if last.runs <= dimension and not last.searching:
        # While the runs are fewer than the inputs, some explore however wide the interval is.
        return last.searched + runs // EAGER_PERIOD - last.runs // EAGER_PERIOD
    if [(step.reach or np.inf) > NARROW_HALF_WIDTH for step in steps[-2:]] == [False, True]:
        return 0
    return last.searched + last.searching * (runs - last.runs)


def _is_searching(assessment: Assessment, tolerance: float, searched: int) -> bool:
    half_width, system = assessment.half_width, assessment.system
    if half_width is None or half_width > max(tolerance, USUAL_TOLERANCE):
        return False
    exploration = Exploration(system, assessment.probability, system.runs.points[:0])
    return exploration.is_worthwhile(searched)
