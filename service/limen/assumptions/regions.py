"""The assumption that there is no failure region besides those that runs have found."""

from dataclasses import dataclass
from typing import ClassVar

from limen.acquisition.exploration import Exploration
from limen.assumptions.check import AssumptionState, Check
from limen.estimation.counting import Count
from limen.estimation.failure_model import failure_model


@dataclass(frozen=True)
class RegionsSearched(Check):
    """The goals search by themselves, and wait for that. This says how far they have come."""

    code: ClassVar[str] = "regions-searched"

    @property
    def applies(self) -> bool:
        return any(goal.answers() for goal in self.basis.goals)

    def describe(self) -> tuple[AssumptionState, str]:
        problem = self.basis.problem
        needed = [goal for goal in self.basis.goals if goal.is_needed]
        answers = [each for goal in needed for each in goal.answers()]
        # Of several, a region would weigh most beside the smallest probability that matters.
        query, own = min(answers, key=lambda each: abs(each[1].probability - 1e-5))
        model = failure_model(self.basis.models, query)
        if (count := Count.of(model)) and count.is_enough(problem.tolerance):
            return (
                "tested",
                f"The points that have had no run hold a probability of {count.unrun:.2g}.",
            )
        scale = max(own.probability, query.target or 0.0)
        is_curve = problem.designs is not None and problem.designs.cost is None
        plane, island = Exploration(model, scale, is_safest=is_curve).largest_untested()
        sizes = (
            f"A further mode of failure with a probability of up to about {plane:.1g}, or a small "
            f"island of up to {island:.1g}, could still lie between the runs."
        )
        if all(goal.is_searched for goal in needed):
            return (
                "tested",
                f"The {len(model.runs)} runs leave no place that is worth another. {sizes}",
            )
        return "open", f"The search for other failure regions is not over. {sizes}"
