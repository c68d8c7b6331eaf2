"""The points after the initial design: the criterion's batch, and some exploration runs."""

from limen.acquisition import criteria
from limen.acquisition.criteria._context import AcquisitionContext
from limen.acquisition.exploration import Exploration
from limen.planner.state import State
from limen.planner.stopping import confirmed_half_width
from limen.reliability.isolated import edge_point
from limen.reliability.system import SystemSurrogate
from limen.study import Study
from limen.variables.points import Points

# One run in this many explores: when little else is left to learn, and in any long study.
EAGER_PERIOD, PATIENT_PERIOD = 2, 12
# With no failing run after so many rounds, the criterion is chasing a boundary that is not there.
FRUITLESS_ROUNDS = 3
# While a blurred region is counted, one run in this many still goes where the criterion says.
BOUNDARY_PERIOD = 4


def choose(
    system: SystemSurrogate, state: State, study: Study, pending: Points, count: int
) -> Points:
    """`count` new points, given those that are still `pending`."""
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
            _exploration_count(system, state, study.stop.tolerance, sent, count)
        )
        if state.steps[-1].untraced and _is_settled(state, study.stop.tolerance):
            taken = (system.runs.points + pending).u
            checks = (system.event.locate(edge_point(system, taken)) + checks)[:count]
        if len(checks) < count and _failure_is_unconfirmed(system, probability, pending):
            checks += context.failing_point()
        checks += _audit_runs(
            system, state, study.stop.tolerance, pending + checks, count - len(checks)
        )
    if len(checks) == count:
        return checks
    select = criteria.load(study.design.criterion).select
    return select(AcquisitionContext(system, pending + checks, rng), count - len(checks)) + checks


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
    if fruitless or last.searching or _is_settled(state, tolerance):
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
