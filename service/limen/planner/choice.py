"""The points after the initial design: the criterion's batch, and some probes."""

from limen.acquisition import criteria
from limen.acquisition.criteria._situation import Situation
from limen.acquisition.exploration import Search
from limen.planner.state import State
from limen.planner.stopping import confirmed_reach
from limen.reliability.belief import Belief
from limen.reliability.strays import edge_point
from limen.study import Study
from limen.variables.sites import Sites

# One run in this many is a probe: when little else is left to learn, and in any long study.
EAGER_PERIOD, PATIENT_PERIOD = 2, 12
FRUITLESS_ROUNDS = 3


def choose(belief: Belief, state: State, study: Study, pending: Sites, count: int) -> Sites:
    """`count` new sites, given those that are still `pending`."""
    sent = len(belief.runs) + len(pending)
    rng, probability = belief.rng("choice", sent), state.steps[-1].probability
    situation, search = Situation(belief, pending, rng), Search(belief, probability, pending)
    if not situation.has_boundary:
        return search.probes(count)
    checks = pending[:0]
    if criteria.explores(study.design.criterion):
        checks = search.probes(_probe_count(belief, state, study.stop.tolerance, sent, count))
        if state.steps[-1].untraced and _is_settled(state, study.stop.tolerance):
            taken = (belief.runs.sites + pending).u
            checks = (belief.event.locate(edge_point(belief, taken)) + checks)[:count]
        if len(checks) < count and _failure_is_hearsay(belief, probability, pending):
            checks += situation.failing_site()
    if len(checks) == count:
        return checks
    select = criteria.load(study.design.criterion).select
    return select(Situation(belief, pending + checks, rng), count - len(checks)) + checks


def _probe_count(belief: Belief, state: State, tolerance: float, sent: int, count: int) -> int:
    """How many of the `count` runs after the first `sent` are probes."""
    last = state.steps[-1]
    fruitless = not belief.has_seen_failure and state.rounds >= FRUITLESS_ROUNDS
    if confirmed_reach(state.steps) <= tolerance:
        return count
    if fruitless or last.searching or _is_settled(state, tolerance):
        period = EAGER_PERIOD
    elif sent >= 2 * PATIENT_PERIOD:
        period = PATIENT_PERIOD
    else:
        return 0
    return (sent + count) // period - sent // period


def _is_settled(state: State, tolerance: float) -> bool:
    reach = state.steps[-1].reach
    return reach is not None and reach <= tolerance


def _failure_is_hearsay(belief: Belief, probability: float, pending: Sites) -> bool:
    """The surrogate believes in failure, but no run has shown it, and none that is out should."""
    if probability == 0 or belief.has_seen_failure:
        return False
    return not (belief.event.view(pending).score < 0).any()
