"""What a question is about: a study's models, at one design if it has design variables."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from limen.estimation.failure_model import FailureModel, failure_model
from limen.estimation.limit_states import Name, estimates_of, names_of
from limen.models.model_set import ModelSet
from limen.problem.problem import Query
from limen.results.answers import Estimate
from limen.results.designs import DesignResult
from limen.results.study_error import StudyError
from limen.study import Study
from limen_syntax.names import suggestion


@dataclass(frozen=True)
class Subject:
    """A study at one design.

    Args:
        study: The document, from which other inputs are made.
        models: Its models.
        query: The system's probability at that design.
        work_out: Gives the study's own result there.
        exploration_runs: How many runs have looked for other regions; or None while something
            untested rules out `met` for any question.
    """

    study: Study
    models: ModelSet
    query: Query
    work_out: Callable[[], DesignResult]
    exploration_runs: int | None

    @cached_property
    def result(self) -> DesignResult:
        return self.work_out()

    @cached_property
    def names(self) -> list[str]:
        return names_of(self.models, self.query.problem)

    def model(self, name: Name = None) -> FailureModel:
        """The limit state that a user names, or for None the system."""
        if name is not None and name not in (names := self.names):
            hint = suggestion(name, names, "the limit states") if names else "the study names none"
            raise StudyError.about("limit_state", f"{name[:100]} is not a limit state; {hint}")
        return failure_model(self.models, replace(self.query, limit_state=name))

    def estimate(self, name: Name = None) -> Estimate:
        return estimates_of(self.result)[name]
