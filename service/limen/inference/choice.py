"""The next points of a study: its initial design, then probes and the criterion's batch."""

from importlib import import_module

from limen.inference.belief import Belief
from limen.inference.criteria._situation import Situation
from limen.inference.exploration import probe_count, probes
from limen.inference.sites import Sites
from limen.inference.state import State


def choose(
    belief: Belief, state: State, criterion: str, pending: Sites, sent: int, count: int
) -> Sites:
    """`count` new sites, given that `sent` were asked for so far and some are still `pending`."""
    module = import_module(f"limen.inference.criteria.{criterion.replace('-', '_')}")
    rng = belief.rng("choice", sent)
    wanted = probe_count(belief, state, sent, count) if getattr(module, "EXPLORES", True) else 0
    if not Situation(belief, pending, rng).has_doubt:
        wanted = count
    chosen = pending[:0]
    if wanted:
        probability = state.estimate.probability if state.estimate else 0.0
        chosen = probes(belief, probability, pending, wanted, rng)
    if wanted < count:
        chosen = module.select(Situation(belief, pending + chosen, rng), count - wanted) + chosen
    return chosen
