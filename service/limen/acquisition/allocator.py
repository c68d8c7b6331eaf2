"""The allocator: it divides a batch among the queries that goals have left open."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, floor

import numpy as np

from limen.acquisition import criteria
from limen.acquisition.criteria._context import AcquisitionContext, JointContext
from limen.acquisition.exploration import Exploration
from limen.acquisition.initial_design import spread_points
from limen.estimation.failure_model import FailureModel, failure_model
from limen.estimation.isolated import edge_point
from limen.models.model_set import ModelSet
from limen.probability.points import Points
from limen.problem.policy import PRIORITY_SHARE, USUAL_TOLERANCE
from limen.problem.problem import Query

# A choice costs the square of the runs that are out, and beside this many it gains nothing over a
# draw from where the boundary is in doubt.
MOST_CHOSEN = 128


@dataclass(frozen=True)
class Aim:
    """An open query, and the runs that it needs.

    Args:
        query: The probability in question, with the tolerance that will do.
        probability: Its present estimate.
        refines: Whether the criterion is to narrow its boundary.
        exploration_share: The share of a batch that is to look for other regions.
        exploration_scale: The probability beside which such a region matters; by default its own.
        exploration_runs: If given, so many have been made, and only worthwhile ones follow.
        is_safest: As for `Exploration`.
        exploration_tolerance: Its `tolerance`.
        traces: Whether an isolated failure is to be traced to its boundary.
        audits: Whether the runs are to go inside a region that rests on too few.
    """

    query: Query
    probability: float
    refines: bool = True
    exploration_share: float = 0.0
    exploration_scale: float | None = None
    exploration_runs: int | None = None
    is_safest: bool = False
    exploration_tolerance: float = USUAL_TOLERANCE
    traces: bool = False
    audits: bool = False

    def exploration(self, models: ModelSet, pending: Points | None = None) -> Exploration:
        scale = self.exploration_scale or self.probability
        model = failure_model(models, self.query)
        return Exploration(model, scale, pending, self.is_safest, self.exploration_tolerance)


def allocate(models: ModelSet, aims: Sequence[Aim], pending: Points, count: int) -> Points:
    """`count` new points for these aims, given those that are still `pending`.

    Checks come first: isolated failures, exploration, a first failing run, and audits. The
    criterion then chooses the rest for all the boundaries together.
    """
    problem, sent = aims[0].query.problem, len(models.runs) + len(pending)
    # Each batch starts from another aim, so that none waits for ever.
    turn = sent // count % len(aims)
    aims, rng = [*aims[turn:], *aims[:turn]], models.rng("choice", sent)
    contexts = [AcquisitionContext(failure_model(models, a.query), pending, rng) for a in aims]
    bounded = [(a, c) for a, c in zip(aims, contexts, strict=True) if a.refines and c.has_boundary]
    if not bounded and problem.designs is None:
        return aims[0].exploration(models, pending).points(count)
    checks = pending[:0]
    for aim, context in zip(aims, contexts, strict=True):
        if aim.traces and len(checks) < count:
            model = context.model
            checks += model.event.locate(edge_point(model, model.place(pending + checks).u))
    checks += _exploration_runs(models, aims, pending, count)[: count - len(checks)]
    for aim, context in bounded if criteria.explores(problem.criterion) else ():
        if len(checks) < count and _failure_is_unconfirmed(context.model, aim, pending):
            checks += context.failing_point()
        checks += _audit_runs(context.model, aim, pending + checks, count - len(checks))
    if (room := count - len(checks)) == 0:
        return checks
    if not bounded:
        return spread_points(problem, room, rng) + checks
    parts, runs_left = [c for _, c in bounded], problem.max_evaluations - sent - len(checks)
    joint = _joint(parts, pending + checks, rng, runs_left)
    if any(part.model.event.scatter and part.model.laws for part in parts):
        return joint.failing_draws(room) + checks
    if own := min(room, max(MOST_CHOSEN - len(pending), 0)):
        checks = criteria.load(problem.criterion).select(joint, own) + checks
    return checks + joint.doubtful_draws(room - own) if own < room else checks


def doubt_of(
    models: ModelSet, aims: Sequence[Aim], pending: Points, rng: np.random.Generator
) -> AcquisitionContext | None:
    """The doubt about all the aims' boundaries together, or None if there is no boundary."""
    own = (
        AcquisitionContext(failure_model(models, a.query), pending, rng) for a in aims if a.refines
    )
    parts = [each for each in own if each.has_boundary]
    return _joint(parts, pending, rng, 0) if parts else None


def _joint(
    parts: list[AcquisitionContext], pending: Points, rng: np.random.Generator, runs_left: int
) -> AcquisitionContext:
    fields = parts[0].model, pending, rng, runs_left
    return AcquisitionContext(*fields) if len(parts) == 1 else JointContext(*fields, parts=parts)


def _exploration_runs(models: ModelSet, aims: Sequence[Aim], pending: Points, count: int) -> Points:
    """The largest share that any aim asks for, divided evenly among those that ask."""
    asking, chosen = [aim for aim in aims if aim.exploration_share > 0], pending[:0]
    share = max((aim.exploration_share for aim in asking), default=0.0)
    total = min(_runs_of(share, len(models.runs) + len(pending), count), MOST_CHOSEN)
    for index, aim in enumerate(asking):
        if own := ceil((total - len(chosen)) / (len(asking) - index)):
            chosen += aim.exploration(models, pending + chosen).points(own, aim.exploration_runs)
    return chosen


def _audit_runs(model: FailureModel, aim: Aim, pending: Points, room: int) -> Points:
    """Runs inside a failure region: once its boundary is settled, or all along if it is blurred."""
    audits, sent = model.audits(model.sample), len(model.runs) + len(pending)
    blurred = [each for each in audits if each.error > aim.query.tolerance / 4 * aim.probability]
    if aim.audits and audits:
        audit = max(audits, key=lambda each: each.coarseness)
    elif blurred:
        audit, room = (
            max(blurred, key=lambda each: each.error),
            _runs_of(PRIORITY_SHARE, sent, room),
        )
    else:
        return pending[:0]
    return model.event.locate(audit.next_points(pending, room, model.rng("audit", sent)))


def _runs_of(share: float, sent: int, count: int) -> int:
    """How many of the `count` runs after the first `sent` keep that share of all runs."""
    return floor((sent + count) * share + 1e-9) - floor(sent * share + 1e-9)


def _failure_is_unconfirmed(model: FailureModel, aim: Aim, pending: Points) -> bool:
    """The surrogate believes in failure, but no run has shown it, and none that is out should."""
    if aim.probability == 0 or model.has_seen_failure:
        return False
    return not (model.event.view(pending).score < 0).any()
