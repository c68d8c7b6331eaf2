"""Choosing points where values have a probability of their own, so that one can come up twice."""

import numpy as np

from limen.estimation.counting import distinct_points, is_countable, is_new
from limen.estimation.event import Event
from limen.models.model_set import ModelSet
from limen.probability.points import Points
from limen.problem.problem import ReliabilityProblem


def allowed_points(problem: ReliabilityProblem) -> Points:
    """Distinct points whose designs meet the constraints, the likeliest first."""
    points, designs = distinct_points(problem.space), problem.designs
    if designs is None or not designs.constraints:
        return points
    return points[designs.is_allowed(designs.shares_at(points))]


def is_exhausted(problem: ReliabilityProblem, models: ModelSet) -> bool:
    """Whether every point there is has been run, and would give the same result again."""
    if models.has_scatter or not is_countable(problem.space):
        return False
    return not is_new(allowed_points(problem), models.runs.points).any()


def without_repeats(
    problem: ReliabilityProblem, chosen: Points, taken: Points, event: Event | None
) -> Points:
    """`chosen`, with new points for those that are `taken`; fewer if there are no more.

    Those come first that would add most to Pf, or take most from it, if the `event` is wrong.
    """
    chosen = Points.from_physical(problem.space, chosen.x)
    fresh = chosen[is_new(chosen, taken)]
    if len(fresh) == len(chosen):
        return chosen
    spare = allowed_points(problem)
    spare = spare[is_new(spare, taken + fresh)]
    if event is not None and len(spare):
        doubt = np.log(event.view(spare).misclassification + 1e-13)
        spare = spare[np.argsort(-doubt - problem.space.log_density(spare.x), kind="stable")]
    return fresh + spare[: len(chosen) - len(fresh)]
