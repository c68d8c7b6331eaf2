"""The goal of an optimum: the cheapest design that meets the targets.

Runs go to the limit states of the best design and of its rivals, until their costs agree.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pydantic import Field

from limen.acquisition.repeats import is_exhausted
from limen.estimation.estimate import Finding, estimate
from limen.estimation.intervals import index_half_width
from limen.estimation.limit_states import Name, refitted, result_of, without_met
from limen.goals.confirmation import Step, has_stood, with_step
from limen.goals.designs import DesignGoal, DesignProgress, OpenQuery
from limen.goals.goal import RoundContext
from limen.models.model_set import ModelSet
from limen.numerics.arrays import Array
from limen.optimisation.optimiser import RESOLUTION
from limen.optimisation.search import CLOSE, OPTIMISM, DesignSearch
from limen.probability.points import Points
from limen.problem.designs import DesignSpace
from limen.problem.policy import COST_TOLERANCE
from limen.problem.problem import Query
from limen.results.answers import Estimate, Point, StopReason, StudyWarning, Verdict, point_text
from limen.results.designs import ActiveConstraint, DesignResult, Optimum, PathPoint

# Heuristic. Once the costs agree within this many tolerances, the search for other regions begins.
# The best design counts as confirmed if the last few runs have moved its cost by no more.
NEARLY = 4.0


class OptimumProgress(DesignProgress):
    """`best` is the nearest design if none meets the targets. Its verdicts are their sides."""

    best: DesignResult | None = None
    optimum: Optimum | None = None
    rival: Point | None = None  # the cheapest design that the runs have not ruled out
    is_hopeless: bool = False  # there is no such
    path: list[PathPoint] = Field(default=[])
    # What sampling adds to each first-order index, for the best design. The system's key is "".
    corrections: dict[str, float] = Field(default={})
    cost_runs: list[Point] = Field(
        default=[]
    )  # designs at which an output in the cost is still too uncertain


@dataclass(frozen=True)
class OptimumGoal(DesignGoal[OptimumProgress]):
    """It is settled once no design could be cheaper by more than the cost's tolerance."""

    def advance(self, models: ModelSet, context: RoundContext) -> OptimumProgress:
        before, problem = self.progress, self.problem
        is_proven = is_exhausted(problem, models)
        is_last = is_proven or context.runs_left <= 0
        search = DesignSearch(models, problem, before.best, before.rival, self.corrections, is_last)
        gap = CostGap(search)
        cost, design = search.best.solution.cost, gap.design
        is_near = gap.is_narrow or gap.in_tolerances <= NEARLY
        # With scatter the costs may never agree so closely.
        is_due = gap.is_feasible and (is_near or models.has_scatter)
        wanted = [
            OpenQuery(design=design, limit_state=name, probability=target)
            for name, target in problem.targets.items()
        ]
        searches, made = self.open_searches(models, wanted if is_due else [])
        is_searched = is_proven or (is_due and not searches)
        side: Verdict = "not-met" if gap.least_cost is None else "undecided"
        step = Step(
            runs=len(models.runs), value=cost, side=side, is_refuted=self.is_refuted(models)
        )
        steps = with_step(before.steps, step)
        if gap.least_cost is None:
            is_confirmed = has_stood(steps, lambda each: each.side == side)
        else:
            is_confirmed = has_stood(
                steps, lambda each: abs(each.value - cost) <= NEARLY * gap.unit
            )
        is_settled = gap.is_narrow and is_confirmed and (is_searched or not gap.is_feasible)
        is_settled = is_proven or (is_settled and problem.tolerance > 0)
        result, system = result_of(models, Query(problem, design=design), gap.findings)
        result = refitted(models, system.query, result)
        point = PathPoint(
            runs=step.runs,
            design=design,
            cost=cost,
            least_cost=gap.least_cost,
            is_feasible=gap.is_feasible,
        )
        return OptimumProgress(
            steps=steps,
            warnings=self.warnings(models, result, result),
            boundaries=gap.boundaries,
            searches=searches,
            is_searched=is_searched,
            exploration_runs=made,
            is_narrow=gap.is_narrow,
            is_settled=is_settled,
            needs_meaning=result.estimate.readings is not None and bool(gap.unmet),
            best=result.model_copy(update={"cost": cost}),
            optimum=gap.optimum(with_prices=is_settled or is_last),
            rival=gap.rival,
            is_hopeless=gap.least_cost is None,
            # The state is stored with every round, so the path is bounded.
            path=[*(each for each in before.path if each.runs < step.runs), point][-200:],
            corrections={name or "": each for name, each in search.corrections.items()},
            cost_runs=gap.uncertain_designs if problem.costs else [],
        )

    def required_runs(self, models: ModelSet, pending: Points) -> Points:
        """Runs at the inputs' medians, which give the outputs in the cost."""
        designs, points = self.designs, pending[:0]
        for design in self.progress.cost_runs:
            point = designs.locate(designs.shares(design)[None], np.zeros((1, designs.random)))
            taken = (models.runs.points + pending + points).x
            if not np.isclose(taken, point.x, rtol=1e-6, atol=0).all(axis=1).any():
                points += point
        return points

    @property
    def stop_reason(self) -> StopReason:
        if self.progress.needs_meaning:
            return "no-value"
        return "decided" if self.progress.is_hopeless else "converged"

    @property
    def estimate(self) -> Estimate | None:
        return self.best.estimate if self.best and self.progress.optimum else None

    @property
    def best(self) -> DesignResult | None:
        best = self.progress.best
        return best if best is None or self.progress.may_be_met else without_met(best)

    @property
    def corrections(self) -> dict[Name, float]:
        return {
            name: self.progress.corrections.get(name or "", 0.0) for name in self.problem.targets
        }

    def answers(self) -> list[tuple[Query, Estimate]]:
        return self.answers_at(self.progress.best) if self.progress.best else []

    def verdicts(self) -> dict[Name, Verdict]:
        """Of the best design. Until the end, one that was not looked at could meet the targets."""
        is_final = self.is_settled
        return {
            each.limit_state: each.verdict if is_final or each.verdict == "met" else "undecided"
            for each in (self.best.targets if self.best else ())
        }

    def closing_warnings(self) -> list[StudyWarning]:
        if self.best is None or self.progress.optimum:
            return []
        is_sure = self.progress.is_hopeless and self.is_settled
        finding = "No design meets" if is_sure else "No design was found that meets"
        message = f"{finding} the targets. The nearest is {point_text(self.best.design)}."
        return [StudyWarning(code="no-feasible-design", message=message)]


@dataclass(frozen=True)
class CostGap:
    """How far one round's best design is from the cheapest that the runs have not ruled out."""

    search: DesignSearch

    @cached_property
    def design(self) -> Point:
        return self.search.designs.design(self.search.best.solution.z)

    @cached_property
    def rival(self) -> Point:
        return self.search.designs.design(self.search.rivals[0].solution.z)

    @cached_property
    def findings(self) -> dict[Name, Finding]:
        """Of every target at the best design."""
        search, known = self.search, self.search.best.findings
        queries = [Query(search.problem, name, self.design) for name in search.wanted]
        return {
            q.limit_state: known.get(q.limit_state) or estimate(search.models, q) for q in queries
        }

    @cached_property
    def unmet(self) -> list[Name]:
        return [name for name, side in self._sides.items() if side != "met"]

    @cached_property
    def is_feasible(self) -> bool:
        targets = self.search.problem.targets
        return all(own.probability <= targets[name] for name, own in self._estimates.items())

    @cached_property
    def least_cost(self) -> float | None:
        """None if the runs have ruled out every design."""
        costs = [each.solution.cost for each in self.search.rivals if each.solution.is_feasible]
        if "not-met" not in self._sides.values():
            costs.append(self.search.best.solution.cost)
        return min(costs, default=None)

    @cached_property
    def unit(self) -> float:
        """The tolerance, in the unit of the cost. One that can be negative has no natural zero."""
        least, low, high = self.search.best.optimiser.cost_quantiles
        floor = (0.025 if least < 0 else 1e-6) * (high - low)
        size = max(abs(self.search.best.solution.cost), floor)
        return (self.search.problem.cost_tolerance or COST_TOLERANCE) * (size or 1.0)

    @property
    def in_tolerances(self) -> float:
        """By how many tolerances a design could still be cheaper."""
        if self.least_cost is None:
            return np.inf
        return (self.search.best.solution.cost + self._cost_error - self.least_cost) / self.unit

    @cached_property
    def is_narrow(self) -> bool:
        if self.least_cost is None:
            return True
        problem = self.search.problem
        is_precise = problem.on_verdict or all(
            abs(end - own.probability) <= problem.tolerance * problem.targets[name]
            for name, own in self.search.best.estimates.items()
            for end in own.interval
        )
        is_closed = self.in_tolerances <= 1 and not self.unmet
        return is_precise and (is_closed or self._is_at_the_limit)

    @property
    def boundaries(self) -> list[OpenQuery]:
        """The limit states near their targets, at the best design and at each rival worth runs."""
        search, rivals = self.search, self.search.rivals
        if self.is_feasible:
            dearest = search.best.solution.cost - self.unit
            rivals = [e for e in rivals if e.solution.is_feasible and e.solution.cost < dearest]
        return [
            OpenQuery(design=search.designs.design(z), limit_state=name, probability=target)
            for z, slacks in ((e.solution.z, e.solution.slacks) for e in [search.best, *rivals])
            for name, target in search.problem.targets.items()
            if name in self.unmet or slacks[name] < CLOSE
        ]

    @property
    def uncertain_designs(self) -> list[Point]:
        """Those whose cost a run at the medians should settle."""
        designs = [self.design] if self._cost_error > self.unit / 4 else []
        if self.in_tolerances > 1 and self.rival != self.design:
            designs.append(self.rival)
        return designs

    def optimum(self, with_prices: bool) -> Optimum | None:
        """Each price costs an optimisation, so they come at the end."""
        if not self.is_feasible or self.least_cost is None:
            return None
        search, best = self.search, self.search.best.solution
        names = [name for name, slack in best.slacks.items() if slack < 0.1]
        total = search.price(best.slacks) if with_prices else None
        prices = [search.price([name]) if with_prices and names[1:] else total for name in names]
        active = [
            ActiveConstraint(kind="target", name=name, cost_of_a_tenth=price)
            for name, price in zip(names, prices, strict=True)
        ]
        return Optimum(
            design=self.design,
            cost=best.cost,
            least_cost=self.least_cost,
            active=active + _touched(search.designs, best.z),
            cost_of_a_tenth=total,
        )

    @cached_property
    def _estimates(self) -> dict[Name, Estimate]:
        return {name: each.answer() for name, each in self.findings.items()}

    @cached_property
    def _sides(self) -> dict[Name, Verdict]:
        return {name: each.side(self._estimates[name]) for name, each in self.findings.items()}

    @cached_property
    def _cost_error(self) -> float:
        best = self.search.best
        return best.solution.cost - float(best.optimiser.cost(best.solution.z[None], OPTIMISM)[0])

    @property
    def _is_at_the_limit(self) -> bool:
        """Whether only sampling error keeps the costs apart, as at a discrete design on target."""
        if self._cost_error > self.unit or not self._is_resolved(self._estimates):
            return False
        if any(self._estimates[name].readings is None for name in self.unmet):
            return False
        rival = self.search.rivals[0]
        estimates = self.search.sampled(rival.optimiser, rival.solution).estimates
        return bool(estimates) and self._is_resolved(estimates)

    def _is_resolved(self, estimates: Mapping[Name, Estimate]) -> bool:
        """Whether every interval within a tenth of its target's index is as narrow as it can be."""
        wanted = self.search.wanted
        return all(
            index_half_width(own, wanted[name] - 0.1, wanted[name] + 0.1) <= RESOLUTION
            for name, own in estimates.items()
        )


def _touched(designs: DesignSpace, z: Array) -> list[ActiveConstraint]:
    """The constraints and bounds within a thousandth of each variable's range of the design z."""
    nudges = 1e-3 * np.eye(len(z))[designs.is_continuous]
    around = designs.excesses(np.vstack([z, z + nudges, z - nudges])).max(axis=1)
    slack = {
        text for text, most in zip(designs.inequalities, around, strict=True) if most < -1e-300
    }
    return [
        ActiveConstraint(kind="constraint", name=text)
        for text in designs.constraints
        if text not in slack
    ] + [
        ActiveConstraint(kind="lower" if share < 0.5 else "upper", name=name)
        for (name, axis), share in zip(designs.variables.items(), z, strict=True)
        if not axis.choices and min(share, 1 - share) < 1e-3
    ]
