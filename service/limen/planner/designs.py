"""The rounds of a study with design variables."""

from dataclasses import replace

from limen.design import curves
from limen.design.estimates import warnings_about
from limen.design.optimum import Round
from limen.design.state import DesignState
from limen.design.surrogate import DesignSurrogate
from limen.planner.state import State, meanings_of
from limen.planner.stopping import CONFIRMING_RUNS
from limen.present.decisions import design_text
from limen.results.answers import StopReason, StudyWarning
from limen.study import Study


def refitted(state: State, whole: DesignSurrogate, runs_left: int) -> tuple[State, DesignSurrogate]:
    """The state and the surrogate after a fit to its runs."""
    whole = replace(whole, states=replace(whole, states=state.margins).retuned().states)
    if whole.designs.study.minimize:
        design = Round(whole, state.design, runs_left <= 0, CONFIRMING_RUNS).advanced()
    else:
        design = curves.advanced(whole, state.design, CONFIRMING_RUNS)
    results = [design.best] if design.best else design.outline
    # Where the meaning of runs with no value matters at some design, that is the one to warn of.
    worst = max(results, key=lambda each: each.estimate.readings is not None)
    changes = {
        "margins": list(whole.states),
        "design": design.model_copy(update={"rules": rules_of(whole.designs.study)}),
        "estimate": worst.estimate if design.optimum else None,
        "warnings": warnings_about(whole, worst.estimate),
        "meanings": meanings_of(whole.runs),
    }
    return state.model_copy(update=changes), whole


def rules_of(study: Study) -> str:
    """What must stay the same for a settled answer to stay so."""
    return study.stop.model_dump_json(include={"tolerance", "cost_tolerance", "on_verdict"})


def stop_reason(design: DesignState, study: Study) -> StopReason | None:
    """None until the answer is settled."""
    if not design.is_settled:
        return None
    if design.needs_meaning:
        return "no-value"
    if design.best:
        return "decided" if design.is_hopeless else "converged"
    is_decided = all(
        each.verdict != "undecided" for point in design.outline for each in point.targets
    )
    return "decided" if study.targets() and study.stop.on_verdict and is_decided else "converged"


def about_optimum(design: DesignState) -> list[StudyWarning]:
    """For a study that has ended."""
    if design.best is None or design.optimum:
        return []
    finding = (
        "No design meets"
        if design.is_hopeless and design.is_settled
        else "No design was found that meets"
    )
    message = f"{finding} the targets. The nearest is {design_text(design.best.design)}."
    return [StudyWarning(code="no-feasible-design", message=message)]
