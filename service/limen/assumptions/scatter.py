"""The assumption that scatter follows its fitted law, in the tail too."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from limen.assumptions.check import AssumptionState, Check
from limen.estimation.failure_counts import FailureCounts, Tally
from limen.estimation.failure_model import failure_model
from limen.problem.policy import LEAST_SCATTER_RUNS
from limen.problem.problem import Query
from limen.results.answers import StudyWarning


@dataclass(frozen=True)
class ScatterLaw(Check):
    """It needs enough runs, and of those as many must fail as the law says."""

    code: ClassVar[str] = "scatter-law"
    could_lower = True

    @property
    def applies(self) -> bool:
        return self.basis.models.has_scatter

    @property
    def is_blocking(self) -> bool:
        return self._runs < LEAST_SCATTER_RUNS or self._misfit is not None

    def describe(self) -> tuple[AssumptionState, str]:
        if self._runs < LEAST_SCATTER_RUNS:
            return "open", f"Its law needs {LEAST_SCATTER_RUNS} runs, and there are {self._runs}."
        if self._misfit:
            return "open", _finding(self._misfit)
        if not self._counts and self.basis.models.scatter == "real":
            return "stated", "A mean and a spread do not depend on the shape of the scatter."
        if not self._counts:
            return "stated", "The scatter is the solver's own error, and averages out."
        # By the rule of three.
        return "tested", (
            f"{_finding(self._counts[0].tallies[0])} Something that happens in under "
            f"{3 / self._runs:.1%} of runs, and is unlike the rest of the scatter, could be unseen."
        )

    def warnings(self) -> list[StudyWarning]:
        if self._misfit is None:
            return []
        message = f"{_finding(self._misfit)} The interval is widened, and no target is met."
        return [StudyWarning(code="scatter-misfit", message=message)]

    @property
    def _runs(self) -> int:
        return int(self.basis.models.runs.is_informative.sum())

    @cached_property
    def _counts(self) -> list[FailureCounts]:
        """Of the system, and of each limit state with a target."""
        problem, models = self.basis.problem, self.basis.models
        names = dict.fromkeys([None, *problem.targets]) if problem.has_failure else {}
        queries = [Query(problem, name) for name in names]
        queries = queries or [query for goal in self.basis.goals for query, _ in goal.answers()]
        own = queries if models.scatter == "real" else []
        return [FailureCounts(failure_model(models, each)) for each in own]

    @property
    def _misfit(self) -> Tally | None:
        return next((each.misfit for each in self._counts if each.misfit), None)


def _finding(tally: Tally) -> str:
    return f"Of {tally.runs} runs {tally.failed} failed, and the law gives {tally.expected:.1f}."
