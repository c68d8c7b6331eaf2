"""The next points of a study: its initial design, then probes and the criterion's batch."""

from importlib import import_module

from limen.inference.belief import Belief
from limen.inference.criteria._situation import Situation
from limen.inference.exploration import probe_count, probes
from limen.inference.sites import Sites
from limen.inference.state import State


def choose(belief: Belief, state: State, criterion: str, pending: Sites, count: int) -> Sites:
    """`count` new sites, given those that are still `pending`."""
    sent = len(belief.runs) + len(pending)
    module = import_module(f"limen.inference.criteria.{criterion.replace('-', '_')}")
    rng = belief.rng("choice", sent)
    situation = Situation(belief, pending, rng)
    probability = state.estimate.probability if state.estimate else 0.0
    if not situation.has_boundary:
        return probes(belief, probability, pending, count, rng)
    checks = pending[:0]
    if getattr(module, "EXPLORES", True):
        checks = probes(belief, probability, pending, probe_count(belief, state, sent, count), rng)
        if len(checks) < count and _failure_is_hearsay(belief, probability, pending):
            checks += situation.failing_site()
    if len(checks) == count:
        return checks
    return module.select(Situation(belief, pending + checks, rng), count - len(checks)) + checks


def _failure_is_hearsay(belief: Belief, probability: float, pending: Sites) -> bool:
    """The surrogate believes in failure, but no run has shown it, and none that is out should."""
    if probability == 0 or (belief.run_margins < 0).any():
        return False
    return not (belief.event.view(pending).score < 0).any()
