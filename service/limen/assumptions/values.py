"""The assumption that no value of a discrete input hides a failure that matters."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from limen.assumptions.check import AssumptionState, Check
from limen.estimation.counting import Count
from limen.estimation.coverage import Coverage, coverages
from limen.estimation.failure_model import failure_model
from limen.results.answers import Point, StudyWarning
from limen_syntax.names import listing


@dataclass(frozen=True)
class ValuesCovered(Check):
    """Each value of each list of scenarios gets a run at a stressed point."""

    code: ClassVar[str] = "values-covered"

    @property
    def applies(self) -> bool:
        return bool(self.basis.problem.lists) and any(goal.answers() for goal in self.basis.goals)

    @property
    def is_blocking(self) -> bool:
        return any(len(each.wanted) for each in self._coverages)

    def describe(self) -> tuple[AssumptionState, str]:
        names = " and ".join(self.basis.problem.lists)
        worst = max(self._coverages, key=lambda each: each.untried_mass, default=None)
        if worst is None or worst.untried_mass == 0:
            return "tested", f"Every value of {names} that could matter has had a run under stress."
        scenarios = worst.scenarios
        untried = [
            str(x)
            for x, is_tried in zip(scenarios.values, worst.is_tried, strict=True)
            if not is_tried
        ]
        return "open" if self.is_blocking else "tested", (
            f"{len(untried)} of the {len(scenarios.values)} values of {scenarios.name} have had no "
            f"run under stress: {listing(untried)}. Their probability, {worst.untried_mass:.2g}, "
            "is in the interval's upper end."
        )

    def runs(self, pending: Sequence[Point], room: int) -> list[Point]:
        """Half of a batch, until the goals are settled."""
        if not self.basis.has_found_the_boundary:
            return []
        count = room if self.basis.is_settled else (room + 1) // 2
        points: list[Point] = []
        for each in self._coverages:
            values, name = each.scenarios.values, each.scenarios.name
            out = {point[name] for point in (*pending, *points)}
            wanted = each.wanted[[values[index] not in out for index in each.wanted]]
            points += each.points(wanted[: count - len(points)]).as_mappings(
                self.basis.problem.space
            )
        return points

    def warnings(self) -> list[StudyWarning]:
        """Only once the budget is spent."""
        is_spent = (
            ~self.basis.screening.runs.is_earlier
        ).sum() >= self.basis.problem.max_evaluations
        if not (is_spent and self.is_blocking):
            return []
        return [StudyWarning(code="values-untried", message=self.describe()[1])]

    @cached_property
    def _coverages(self) -> list[Coverage]:
        found = []
        for query, _ in (each for goal in self.basis.goals for each in goal.answers()):
            model = failure_model(self.basis.models, query)
            if not ((count := Count.of(model)) and count.is_enough(query.problem.tolerance)):
                found += coverages(model)
        return found
