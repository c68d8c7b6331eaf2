"""When a verdict is in, and which probabilities still need runs.

The interval is looked at after every round, and a plain one would cross the target by chance
sooner or later. So a verdict before convergence needs the wider interval of an untested estimate,
whose ends lie 2.9 standard deviations out, and a few runs that have tested it.
"""

from collections.abc import Sequence

from limen.acquisition.exploration import Exploration
from limen.estimation.interval import Assessment
from limen.estimation.isolated import isolated_failures
from limen.estimation.system import SystemSurrogate
from limen.estimation.verdict import side_of
from limen.planner.discrete import Count, is_countable
from limen.planner.state import Progress, State, Step
from limen.planner.stopping import CONFIRMING_RUNS, interval_holds
from limen.results.answers import Estimate, StudyWarning, TargetResult
from limen.study import Study


def judged(
    assessment: Assessment, estimate: Estimate, steps: list[Step], target: float, tolerance: float
) -> Progress:
    """The progress after a round, whose own step is the last of `steps`."""
    system, side = assessment.system, side_of(estimate, target)
    if is_countable(system.space) and Count.of(system.space, system.runs).is_enough(tolerance):
        return Progress(steps=steps, estimate=estimate, verdict=side)
    has_converged = interval_holds(steps, tolerance)
    if side == "not-met" and not (has_converged or _is_borne_out(assessment, estimate, target)):
        side = "undecided"
    before = steps[-2:][0]
    sought = (before.sought + before.unsearched * (steps[-1].runs - before.runs)) * (side == "met")
    unsearched = side == "met" and search(system, estimate.probability, target).is_worthwhile(
        sought
    )
    steps = [
        *steps[:-1],
        steps[-1].model_copy(update={"side": side, "unsearched": unsearched, "sought": sought}),
    ]
    is_in = (has_converged or _is_confirmed(steps, estimate, target)) and not unsearched
    return Progress(steps=steps, estimate=estimate, verdict=side if is_in else "undecided")


def search(system: SystemSurrogate, probability: float, target: float) -> Exploration:
    """For regions as large as the room that is left under the target, or else as Pf itself."""
    return Exploration(system, max(target - probability, probability), system.runs.points[:0])


def open_aims(state: State, study: Study) -> list[str | None]:
    """The limit states that still need runs. None is the system."""
    targets, tolerance = study.targets(), study.stop.tolerance
    aims: list[str | None] = []
    for name in targets if study.stop.on_verdict and targets else {None: 0} | targets:
        progress = state.progress(name)
        has_converged = interval_holds(progress.steps, tolerance)
        may_end_early = name is not None or (study.stop.on_verdict and targets)
        is_decided = may_end_early and progress.verdict != "undecided"
        if not (is_decided or (has_converged and not progress.steps[-1].unsearched)):
            aims.append(name)
    return aims


def about_undecided(results: Sequence[TargetResult], reason: str) -> list[StudyWarning]:
    """For a study that has ended."""
    names = [each.limit_state or "the system" for each in results if each.verdict == "undecided"]
    cause = "The runs have not settled it. Resume with a larger stop.max_evaluations."
    if reason == "converged":
        cause = "The target lies within the interval. Resume with a smaller stop.tolerance."
    elif reason == "no-value":
        cause = "It turns on what a run with no value means."
    message = f"There is no verdict on the target of {', '.join(names)}. {cause}"
    return [StudyWarning(code="undecided", message=message)] if names else []


def _is_confirmed(steps: Sequence[Step], estimate: Estimate, target: float) -> bool:
    """The last few runs left the interval on its side; or it would be there even if twice as wide,
    and moved again by as much as they moved the estimate."""
    last = steps[-1]
    older = [index for index, step in enumerate(steps) if last.runs - step.runs >= CONFIRMING_RUNS]
    if not older:
        return False
    recent = steps[older[-1] :]
    if all(step.side == last.side for step in recent):
        return True
    values = [step.probability for step in recent]
    if min(estimate.probability, *values) == 0:
        return False
    move, (lower, upper) = max(values) / min(values), estimate.interval
    if last.side == "met":
        return upper**2 / estimate.probability * move <= target
    return lower**2 / estimate.probability / move > target


def _is_borne_out(assessment: Assessment, estimate: Estimate, target: float) -> bool:
    """Whether runs, and not the surrogate alone, show the mass by which Pf exceeds the target."""
    system, excess = assessment.system, estimate.interval[0] - target
    failing = int(system.runs.is_failing.sum())
    is_traced = assessment.isolated_mass == 0 or len(isolated_failures(system)) < failing
    audits = system.audits(system.sample)
    return failing > 0 and is_traced and all(each.coarseness <= excess for each in audits)
