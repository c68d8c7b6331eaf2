"""A planner at one moment, and the results that follow from it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from limen.analysis.subject import Subject
from limen.assumptions import checks_of
from limen.assumptions.check import Basis, Check
from limen.assumptions.twins import Screening
from limen.estimation.failure_model import FailureModel, failure_model
from limen.estimation.limit_states import (
    Name,
    names_of,
    part_of,
    refitted,
    result_of,
    target_result,
    without_met,
)
from limen.goals import goals_of
from limen.goals.confirmation import tested_steps
from limen.goals.curve import CurveGoal
from limen.goals.designs import DesignGoal
from limen.goals.goal import Goal
from limen.goals.optimum import OptimumGoal
from limen.goals.probability import ProbabilityGoal
from limen.models.model_set import ModelSet
from limen.models.outliers import outlier
from limen.numerics.arrays import one_thread
from limen.planner.state import PlannerState
from limen.problem.levels import FULL, level_of
from limen.problem.policy import UNMEASURED_COST
from limen.problem.problem import Query, ReliabilityProblem
from limen.problem.runs import Run
from limen.results.answers import Assumption, LimitStateResult, StopReason, TargetResult, Verdict
from limen.results.designs import DesignResult
from limen.results.errors import PlanningError
from limen.study import Study, StudyError


@dataclass(frozen=True)
class Snapshot:
    """What a `tell` replaces in one step, so that an `ask` beside it sees the old or the new.

    There are no `models` until enough runs are in. `told` has the runs of the full model, and
    `cheap` those of the other levels.
    """

    problem: ReliabilityProblem
    told: tuple[Run, ...]
    state: PlannerState
    screening: Screening
    models: ModelSet | None
    cheap: tuple[Run, ...] = ()

    @cached_property
    def cost(self) -> float:
        """Of all that was told, in full runs."""
        return len(self.told) + self.cost_of(run.point for run in self.cheap)

    def cost_of(self, points: Iterable[Mapping[str, Any]]) -> float:
        """In full runs."""
        if not (levels := self.problem.levels):
            return len(list(points))
        stated = {each.name: each.cost for each in levels if each.cost is not None}
        costs = self.state.costs | stated | {FULL: 1.0}
        return round(sum(costs.get(level_of(each), UNMEASURED_COST) for each in points), 9)

    @property
    def runs_left(self) -> int:
        """How many full runs the budget still has room for."""
        return math.floor(self.problem.max_evaluations - self.cost + 1e-9)

    @cached_property
    def goals(self) -> list[Goal[Any]]:
        stored = self.state.goals if self.models else {}
        return list(goals_of(self.problem, stored, self.state.thresholds).values())

    @property
    def goal(self) -> Goal[Any]:
        """The study's own goal: the system's probability, the curve or the optimum."""
        return self.goals[-1]

    @property
    def open_goals(self) -> list[Goal[Any]]:
        """Those that still need runs."""
        return [goal for goal in self.goals if goal.is_needed and not goal.is_settled]

    @cached_property
    def checks(self) -> list[Check]:
        """The checks of what the answer rests on."""
        if self.models is None:
            return []
        rounds, is_settled = self.state.rounds, not self.open_goals
        return checks_of(
            Basis(self.problem, self.screening, self.models, self.goals, rounds, is_settled)
        )

    @cached_property
    def blocking(self) -> list[Check]:
        with one_thread():
            return [each for each in self.checks if each.is_blocking]

    @property
    def is_trusted(self) -> bool:
        """Whether no assumption that runs could settle is open."""
        return not self.blocking

    @cached_property
    def assumptions(self) -> list[Assumption]:
        with one_thread():
            return [each.assumption for each in self.checks]

    @cached_property
    def outliers(self) -> list[Run]:
        """The runs that disagree wildly with all the others."""
        if (models := self.models) is None or models.has_scatter:
            return []
        with one_thread():
            found = {outlier(models, each.text) for each in self.problem.failure.limit_states}
        return [run for index, run in enumerate(models.runs.runs) if index in found]

    @property
    def is_finished(self) -> bool:
        """Whether the goals are settled, and nothing that runs could test would unsettle them."""
        if self.open_goals:
            return False
        verdicts = {each.verdict for each in self.targets}
        if self.problem.on_verdict and verdicts == {"not-met"}:
            return not any(each.could_lower for each in self.blocking)
        return self.is_trusted

    @property
    def stop_reason(self) -> StopReason | None:
        goal, verdicts = self.goal, [each.verdict for each in self.targets]
        has_stopped = isinstance(goal, ProbabilityGoal) and goal.has_stopped_changing
        if self.is_finished or (has_stopped and self.is_trusted):
            is_decided = self.problem.on_verdict and "undecided" not in verdicts
            return "decided" if is_decided and not self.problem.designs else goal.stop_reason
        return "budget" if self.runs_left <= 0 else None

    @cached_property
    def targets(self) -> list[TargetResult]:
        """Each target of the study with its verdict, the system's first."""
        targets = self.problem.targets.items()
        return [target_result(name, target, self._verdicts.get(name)) for name, target in targets]

    @cached_property
    def limit_states(self) -> dict[str, LimitStateResult]:
        answer = self.goal.estimate
        if self.models is None or answer is None:
            return {}
        if self.best:
            return self.best.limit_states
        own = {g.limit_state: g.estimate for g in self.goals if isinstance(g, ProbabilityGoal)}
        results = {}
        with one_thread():
            for name in names_of(self.models, self.problem):
                if known := own.get(name):
                    results[name] = LimitStateResult(estimate=known, verdict=self._verdicts[name])
                else:
                    results[name] = part_of(self.models, Query(self.problem, name), answer)
        return results

    @property
    def best(self) -> DesignResult | None:
        goal = self.goal
        return self.judged(goal.best) if isinstance(goal, OptimumGoal) and goal.best else None

    @cached_property
    def curve(self) -> list[DesignResult] | None:
        if not (isinstance(self.goal, CurveGoal) and self.models):
            return None
        with one_thread():
            return list(map(self.judged, self.goal.curve(self.models)))

    def judged(self, result: DesignResult) -> DesignResult:
        """A design's result, with `met` only if nothing that runs could test is still open."""
        is_searched = not isinstance(self.goal, DesignGoal) or self.goal.progress.may_be_met
        return result if is_searched and self.is_trusted else without_met(result)

    def model(self, name: Name = None) -> FailureModel:
        """A limit state or the system, over the inputs and any design variables."""
        if self.models is None:
            raise PlanningError("there is no surrogate yet: the first round has not finished")
        return failure_model(self.models, Query(self.problem, name))

    def subject(self, study: Study, design: Mapping[str, Any] | None) -> Subject:
        """What a question is about. A variable that `design` leaves out stays at the optimum."""
        models, designs = self.model().models, self.problem.designs
        if not self.problem.has_failure:
            raise PlanningError(
                "this is a question about failure, and the study has only responses"
            )
        if designs is None and design:
            raise StudyError.about("design", "the study has no design variables")
        if designs and design is None and self.goal.estimate is None:
            lack = "this study has no optimum" if designs.cost else "a curve has many"
            raise PlanningError(f"this is a question about one design, and {lack}: give `design`")
        if designs:
            design = designs.checked({**(self.best.design if self.best else {}), **(design or {})})
        query = Query(self.problem, design=design if designs else None)
        is_tested = self.is_trusted and bool(tested_steps(self.goal.progress.steps))
        made = max(goal.exploration_runs for goal in self.goals) if is_tested else None
        return Subject(study, models, query, partial(self._result, models, query), made)

    def _result(self, models: ModelSet, query: Query) -> DesignResult:
        """The study's own result at the query's design."""
        if query.design is None:
            assert self.goal.estimate is not None
            return DesignResult(
                design={}, estimate=self.goal.estimate, limit_states=self.limit_states
            )
        known = self.goal.outline if isinstance(self.goal, CurveGoal) else [self.best]
        found = next((each for each in known if each and each.design == query.design), None)
        found = found or result_of(models, query)[0]
        is_whole = found.estimate.with_parameter_uncertainty is not None
        return self.judged(found if is_whole else refitted(models, query, found))

    @cached_property
    def _verdicts(self) -> dict[Name, Verdict]:
        found = {name: own for goal in self.goals for name, own in goal.verdicts().items()}
        if self.is_trusted:
            return found
        return {name: "undecided" if own == "met" else own for name, own in found.items()}
