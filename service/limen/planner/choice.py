"""The points after the initial design: the criterion's batch, and some exploration runs."""

from dataclasses import replace

from limen.acquisition import criteria
from limen.acquisition.criteria._context import AcquisitionContext
from limen.acquisition.exploration import Exploration
from limen.estimation.isolated import edge_point
from limen.estimation.part import part_of, system_of
from limen.estimation.system import SystemSurrogate
from limen.planner.state import State
from limen.planner.stopping import confirmed_half_width
from limen.planner.verdicts import open_aims, search
from limen.probability.points import Points
from limen.study import Study

# One run in this many explores: when little else is left to learn, and in any long study.
EAGER_PERIOD, PATIENT_PERIOD = 2, 12
# With no failing run after so many rounds, the criterion is chasing a boundary that is not there.
FRUITLESS_ROUNDS = 3
# While a blurred region is counted, one run in this many still goes where the criterion says.
BOUNDARY_PERIOD = 4
# For a verdict, a boundary counts as settled once the half-width is this share of the way to the
# target. Its isolated failures and its inside are looked into from then on.
SETTLED_SHARE = 0.5


def choose(
    system: SystemSurrogate, state: State, study: Study, pending: Points, count: int
) -> Points:
    """`count` new points, given those that are still `pending`. Open aims take turns."""
    aims, targets = open_aims(state, study) or [None], study.targets()
    sent, chosen = len(system.runs) + len(pending), pending[:0]
    turns = [aims[(sent + index) % len(aims)] for index in range(count)]
    for name in dict.fromkeys(turns):
        part = system_of(system) if name is None else part_of(system, name)
        own = state.model_copy(update={"steps": state.progress(name).steps})
        is_for_verdict = name in targets and (
            name or study.stop.on_verdict or own.steps[-1].unsearched
        )
        if is_for_verdict:
            chosen += _for_verdict(
                part, own, study, targets[name], pending + chosen, turns.count(name)
            )
        else:
            chosen += _for_estimate(part, own, study, pending + chosen, turns.count(name))
    return chosen


def _for_verdict(
    system: SystemSurrogate, state: State, study: Study, target: float, pending: Points, count: int
) -> Points:
    """Above the target no run need explore. Below it, most do once the interval is clear of it."""
    last, sent = state.steps[-1], len(system.runs) + len(pending)
    if last.side == "undecided" and _is_settled(state, study.stop.tolerance):
        return _for_estimate(system, state, study, pending, count)
    exploring = 0
    if last.unsearched:
        exploring = count - _share(sent, count, BOUNDARY_PERIOD) * (
            state.steps[-2:][0].side != "met"
        )
    elif last.probability < target and last.side != "met":
        exploring = _share(
            sent, count, EAGER_PERIOD if state.rounds >= FRUITLESS_ROUNDS else PATIENT_PERIOD
        )
    checks = replace(search(system, last.probability, target), pending=pending).points(exploring)
    if exploring == count:
        return checks
    gap = abs(target / max(last.probability, target / 2) - 1)
    stop = study.stop.model_copy(
        update={"tolerance": max(study.stop.tolerance, SETTLED_SHARE * gap)}
    )
    loose = study.model_copy(update={"stop": stop})
    return _for_estimate(system, state, loose, pending + checks, count - exploring, False) + checks


def _for_estimate(
    system: SystemSurrogate,
    state: State,
    study: Study,
    pending: Points,
    count: int,
    may_explore: bool = True,
) -> Points:
    sent = len(system.runs) + len(pending)
    rng, probability = system.rng("choice", sent), state.steps[-1].probability
    context, exploration = (
        AcquisitionContext(system, pending, rng),
        Exploration(system, probability, pending),
    )
    if not context.has_boundary:
        return exploration.points(count)
    checks = pending[:0]
    if criteria.explores(study.design.criterion):
        checks = exploration.points(
            may_explore * _exploration_count(system, state, study.stop.tolerance, sent, count)
        )
        if state.steps[-1].untraced and _is_settled(state, study.stop.tolerance):
            checks = (system.event.locate(edge_point(system, pending.u)) + checks)[:count]
        if len(checks) < count and _failure_is_unconfirmed(system, probability, pending):
            checks += context.failing_point()
        checks += _audit_runs(
            system, state, study.stop.tolerance, pending + checks, count - len(checks)
        )
    if len(checks) == count:
        return checks
    select = criteria.load(study.design.criterion).select
    runs_left = study.stop.max_evaluations - sent - len(checks)
    context = AcquisitionContext(system, pending + checks, rng, runs_left)
    return select(context, count - len(checks)) + checks


def _exploration_count(
    system: SystemSurrogate, state: State, tolerance: float, sent: int, count: int
) -> int:
    """How many of the `count` runs after the first `sent` are exploration runs."""
    last = state.steps[-1]
    fruitless = not system.has_seen_failure and state.rounds >= FRUITLESS_ROUNDS
    if confirmed_half_width(state.steps) <= tolerance and (last.searching or not last.unaudited):
        return count
    if last.unaudited and _is_settled(state, tolerance) and not last.searching:
        return 0
    # Until the runs can fix a plane, a far one tells the surrogate as much as any.
    is_early = sent <= system.space.dimension
    if fruitless or is_early or last.searching or _is_settled(state, tolerance):
        period = EAGER_PERIOD
    elif sent >= 2 * PATIENT_PERIOD:
        period = PATIENT_PERIOD
    else:
        return 0
    return _share(sent, count, period)


def _audit_runs(
    system: SystemSurrogate, state: State, tolerance: float, pending: Points, room: int
) -> Points:
    """Runs inside a failure region: once its boundary is settled, or all along if it is blurred."""
    audits, sent = system.audits(system.sample), len(system.runs) + len(pending)
    if state.steps[-1].unaudited and _is_settled(state, tolerance) and audits:
        audit = max(audits, key=lambda each: each.coarseness)
    elif blurred := [
        each for each in audits if each.error > tolerance / 4 * state.steps[-1].probability
    ]:
        audit, room = (
            max(blurred, key=lambda each: each.error),
            room - _share(sent, room, BOUNDARY_PERIOD),
        )
    else:
        return pending[:0]
    return system.event.locate(audit.next_points(pending, room, system.rng("audit", sent)))


def _share(sent: int, count: int, period: int) -> int:
    """How many of the `count` runs after the first `sent` fall on every `period`-th."""
    return (sent + count) // period - sent // period


def _is_settled(state: State, tolerance: float) -> bool:
    reach = state.steps[-1].reach
    return reach is not None and reach <= tolerance


def _failure_is_unconfirmed(system: SystemSurrogate, probability: float, pending: Points) -> bool:
    """The surrogate believes in failure, but no run has shown it, and none that is out should."""
    if probability == 0 or system.has_seen_failure:
        return False
    return not (system.event.view(pending).score < 0).any()
