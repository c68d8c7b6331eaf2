"""What a study wants settled: one file for each goal, and the rule that confirms them all."""

from collections.abc import Mapping
from typing import Any

from limen.goals.curve import CurveGoal, CurveProgress
from limen.goals.goal import Goal
from limen.goals.moments import MomentsGoal, MomentsProgress
from limen.goals.optimum import OptimumGoal, OptimumProgress
from limen.goals.probability import ProbabilityGoal, ProbabilityProgress
from limen.goals.quantile import QuantileGoal, QuantileProgress
from limen.goals.verdict import VerdictGoal
from limen.problem.problem import ReliabilityProblem


def goals_of(
    problem: ReliabilityProblem,
    stored: Mapping[str, Mapping[str, Any]],
    thresholds: Mapping[str, float],
) -> dict[str, Goal[Any]]:
    """The problem's goals with their `stored` progress, by key. The last is the study's own.

    `thresholds` are those at which the quantiles are now modelled.
    """
    if problem.designs and problem.designs.cost:
        return {"optimum": OptimumGoal(problem, OptimumProgress(**stored.get("optimum", {})))}
    if problem.designs:
        return {"curve": CurveGoal(problem, CurveProgress(**stored.get("curve", {})))}
    goals: dict[str, Goal[Any]] = {}
    for each in problem.responses:
        if each.moments or each.sobol:
            key = f"moments of {each.output}"
            goals[key] = MomentsGoal(problem, MomentsProgress(**stored.get(key, {})), each)
        for level in each.levels:
            progress = QuantileProgress(**stored.get(key := each.key(level), {}))
            goals[key] = QuantileGoal(problem, progress, each, level, thresholds.get(key, 0.0))
    for name in [*filter(None, problem.targets), None] if problem.has_failure else []:
        key = f"probability {name}" if name else "probability"
        kind = VerdictGoal if name in problem.targets else ProbabilityGoal
        goals[key] = kind(problem, ProbabilityProgress(**stored.get(key, {})), name)
    return goals
