"""What a planner can tell of its cheaper levels."""

from dataclasses import replace

from limen.estimation.estimate import estimate
from limen.estimation.levels import Pairs
from limen.estimation.outcomes import Outcomes
from limen.numerics.arrays import one_thread
from limen.planner.snapshot import Snapshot
from limen.problem.levels import Level, level_of
from limen.problem.problem import Query
from limen.results.answers import Estimate
from limen.results.fidelities import FidelityResult


class LevelAnswers:
    """A part of `Planner`."""

    _now: Snapshot

    @property
    def cost(self) -> float:
        """Of the runs that were told, in full runs.

        Examples:
            >>> planner.cost > 12, planner.fidelities
            (True, {})
        """
        return self._now.cost

    @property
    def fidelities(self) -> dict[str, FidelityResult]:
        """What each cheaper level has cost, how well it follows the full model, and its own Pf."""
        now = self._now
        with one_thread():
            return {level.name: _result(now, level) for level in now.problem.levels}


def _result(now: Snapshot, level: Level) -> FidelityResult:
    models, name = now.models, level.name
    pairs = Pairs.of(models, now.problem, name) if models else None
    return FidelityResult(
        runs=sum(level_of(run.point) == name for run in now.cheap),
        cost=now.state.costs.get(name) if level.cost is None else level.cost,
        pairs=len(pairs) if pairs else 0,
        agreeing=pairs.agreeing if pairs else 0,
        correlation=pairs.correlation if pairs else None,
        is_used=bool(models and name in models.levels_in_use),
        estimate=models.derived(("alone", name), lambda: _alone(now, name)) if models else None,
    )


def _alone(now: Snapshot, name: str) -> Estimate | None:
    """At the optimum, if there is one. A curve has no one probability."""
    problem, own = now.problem, now.models.levels.get(name) if now.models else None
    if own is None or not problem.has_failure or (problem.designs and now.best is None):
        return None
    if len(Outcomes.of(own.runs, problem.failure, None).known) < 2:
        return None
    if (
        problem.given
        and not problem.names <= own.runs.known[int(own.runs.has_outputs.argmax())].keys()
    ):
        return None
    query = Query(replace(problem, targets={}), design=now.best.design if now.best else None)
    return estimate(own, query, isolated=0.0).answer()
