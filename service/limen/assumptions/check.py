"""What the planner needs of an assumption."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from limen.assumptions.twins import Screening
from limen.goals.goal import Goal
from limen.models.model_set import ModelSet
from limen.problem.policy import LARGE_BATCH
from limen.problem.problem import ReliabilityProblem
from limen.results.answers import Assumption, Point, StudyWarning

AssumptionState = Literal["tested", "stated", "open"]


@dataclass(frozen=True)
class Basis:
    """All that a check looks at. `is_settled` says whether the goals need no more runs."""

    problem: ReliabilityProblem
    screening: Screening
    models: ModelSet
    goals: Sequence[Goal[Any]]
    rounds: int
    is_settled: bool

    @property
    def has_found_the_boundary(self) -> bool:
        """Whether runs have been chosen for the boundary, so that a test can be made near it."""
        # A large first design has runs near the boundary, and a third round would cost much.
        is_large = min(self.problem.batch_size, len(self.models.runs)) >= 2 * LARGE_BATCH
        return self.is_settled or self.rounds >= 2 or is_large


@dataclass(frozen=True)
class Check(ABC):
    """The test of one assumption."""

    basis: Basis
    code: ClassVar[str]
    could_lower: ClassVar[bool] = False
    """Whether Pf could be lower if it is wrong, so that `not-met` must wait for it too."""

    @property
    @abstractmethod
    def applies(self) -> bool: ...

    @abstractmethod
    def describe(self) -> tuple[AssumptionState, str]:
        """Its state, and a message that names the runs which tested it."""

    @property
    def assumption(self) -> Assumption:
        state, message = self.describe()
        return Assumption(code=self.code, state=state, message=message)

    @property
    def is_blocking(self) -> bool:
        """Whether it keeps the study from `converged`, and its targets from `met`."""
        return False

    def runs(self, pending: Sequence[Point], room: int) -> list[Point]:
        """The points that would test it now, given those `pending`, in a batch with this `room`."""
        return []

    def warnings(self) -> list[StudyWarning]:
        return []
