"""What the planner needs of a goal."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from pydantic import BaseModel

from limen.acquisition.allocator import Aim
from limen.estimation.limit_states import Name
from limen.goals.confirmation import Step
from limen.models.model_set import ModelSet
from limen.probability.points import Points
from limen.problem.problem import Query, ReliabilityProblem
from limen.results.answers import Estimate, StopReason, StudyWarning, Verdict


class Progress(BaseModel):
    """What a goal carries between rounds. Stores keep it as JSON."""

    steps: list[Step] = []
    warnings: list[StudyWarning] = []


class RoundContext(NamedTuple):
    """What a goal is told of a round besides its models.

    Args:
        number: How many rounds there have been.
        runs_left: Of the budget.
        estimates: Of the limit states whose goals have advanced before it in this round.
    """

    number: int
    runs_left: int
    estimates: Mapping[str, Estimate]


Own = TypeVar("Own", bound=Progress)


@dataclass(frozen=True)
class Goal(ABC, Generic[Own]):
    """Something that a study's runs are to settle, and how far they have."""

    problem: ReliabilityProblem
    progress: Own

    @abstractmethod
    def advance(self, models: ModelSet, context: RoundContext) -> Own:
        """The progress after a round that has fitted these models."""

    @abstractmethod
    def open_queries(self, models: ModelSet, sent: int) -> list[Aim]:
        """What the next runs should be for, once `sent` runs are in or out."""

    @property
    @abstractmethod
    def is_settled(self) -> bool:
        """Whether it needs no more runs."""

    @property
    @abstractmethod
    def stop_reason(self) -> StopReason:
        """What a study that stops on this goal says of itself."""

    @property
    @abstractmethod
    def estimate(self) -> Estimate | None:
        """Its one probability, if it has one."""

    @property
    @abstractmethod
    def exploration_runs(self) -> int:
        """How many runs in a row have looked for other regions, and found none."""

    @property
    @abstractmethod
    def is_searched(self) -> bool:
        """Whether its search for other regions is over."""

    @abstractmethod
    def answers(self) -> list[tuple[Query, Estimate]]:
        """The probabilities that its answer is made of."""

    @property
    def is_needed(self) -> bool:
        """Whether the study must settle it before it stops."""
        return True

    def verdicts(self) -> dict[Name, Verdict]:
        """The verdict on each target that it is about."""
        return {}

    def required_runs(self, models: ModelSet, pending: Points) -> Points:
        """Particular points that it needs, and that are neither in nor out."""
        return pending[:0]

    def own_runs(self, models: ModelSet, pending: Points, count: int) -> Points:
        """Up to `count` points that it chooses by itself, since no probability would."""
        return pending[:0]

    @property
    def checking(self) -> str | None:
        """Why it goes on, though its answer is already within the tolerance."""
        return None

    def closing_warnings(self) -> list[StudyWarning]:
        """What it has to say once the study has ended."""
        return []
