"""What the goals over design variables have in common."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

from pydantic import BaseModel, Field

from limen.acquisition.allocator import Aim
from limen.estimation.failure_model import failure_model
from limen.estimation.isolated import isolated_mass
from limen.estimation.limit_states import Name, estimates_of
from limen.estimation.warnings import about_data, about_fit, about_surrogates
from limen.goals.confirmation import tested_steps
from limen.goals.goal import Goal, Progress
from limen.models.model_set import ModelSet
from limen.problem.designs import DesignSpace
from limen.problem.policy import EAGER_SHARE, USUAL_TOLERANCE
from limen.problem.problem import Query
from limen.results.answers import Estimate, Point, StudyWarning
from limen.results.designs import DesignResult


class OpenQuery(BaseModel):
    """A limit state at a design, as a store keeps it, with the probability that runs are for."""

    design: Point
    limit_state: Name
    probability: float = 0.0


class DesignProgress(Progress):
    """How far the runs have settled an answer over many designs."""

    boundaries: list[OpenQuery] = Field(default=[])  # that the next runs are to narrow
    searches: list[OpenQuery] = Field(
        default=[]
    )  # where an untested region could change the answer
    is_searched: bool = False
    exploration_runs: int = 0
    is_narrow: bool = False  # the answer is within its tolerance
    is_settled: bool = False  # and runs have confirmed it, and the search is over
    needs_meaning: bool = False  # what is left open turns on the runs with no value

    @property
    def may_be_met(self) -> bool:
        """Whether the search is over, and runs have tested the surrogates without refuting them."""
        return self.is_searched and (self.is_settled or bool(tested_steps(self.steps)))


Own = TypeVar("Own", bound=DesignProgress)


@dataclass(frozen=True)
class DesignGoal(Goal[Own]):
    """A goal whose runs go to several designs."""

    @property
    def designs(self) -> DesignSpace:
        assert self.problem.designs is not None
        return self.problem.designs

    @property
    def is_settled(self) -> bool:
        return self.progress.is_settled

    @property
    def exploration_runs(self) -> int:
        return self.progress.exploration_runs

    @property
    def is_searched(self) -> bool:
        return self.progress.is_searched

    def answers_at(self, result: DesignResult) -> list[tuple[Query, Estimate]]:
        """The probabilities of one design that have targets, or else the system's."""
        estimates = estimates_of(result)
        names = self.problem.targets or [None]
        return [(Query(self.problem, name, result.design), estimates[name]) for name in names]

    def open_queries(self, models: ModelSet, sent: int) -> list[Aim]:
        boundaries = [self._boundary(models, each) for each in self.progress.boundaries]
        made = self.progress.exploration_runs
        aims = boundaries + [self._search(each, made) for each in self.progress.searches]
        # With every limit state far from its target, runs are spread over the designs.
        return aims or [Aim(Query(self.problem), 0.0, refines=False)]

    def open_searches(
        self, models: ModelSet, wanted: Iterable[OpenQuery]
    ) -> tuple[list[OpenQuery], int]:
        """Those of the `wanted` searches that are still worth a run, and the runs made so far."""
        before, made = self.progress, 0
        if before.steps and (before.searches or before.is_searched):
            new = max(len(models.runs) - before.steps[-1].runs, 0)
            made = before.exploration_runs + int(new * self._exploration_share)
        aims = ((each, self._search(each, made)) for each in wanted)
        return [each for each, aim in aims if aim.exploration(models).is_worthwhile(made)], made

    def is_refuted(self, models: ModelSet) -> bool:
        names = [None, *self.problem.failure.modes]
        return any(failure_model(models, Query(self.problem, name)).is_refuted for name in names)

    def warnings(
        self, models: ModelSet, worst: DesignResult, refitted: DesignResult
    ) -> list[StudyWarning]:
        """About the `worst` design, every surrogate, and what the `refitted` one owes to data."""
        system = failure_model(models, Query(self.problem, design=worst.design))
        found = about_fit(system, worst.estimate, near_runs=False, is_isolated=False)
        for name in worst.limit_states:
            found += about_surrogates(failure_model(models, Query(self.problem, name)))
        answers = (own for _, own in self.answers_at(refitted))
        found += [each for own in answers for each in about_data(self.problem, own)][:1]
        if self.problem.change is not None:
            message = "stop.change is for one probability, so it is not used with design variables."
            found.append(StudyWarning(code="change-ignored", message=message))
        return list(dict.fromkeys(found))

    @property
    def _exploration_share(self) -> float:
        """Half of the runs search while the answer still narrows, and all once it has."""
        return 1.0 if self.progress.is_narrow else EAGER_SHARE

    def _query(self, stored: OpenQuery) -> Query:
        return Query(self.problem, stored.limit_state, stored.design)

    def _boundary(self, models: ModelSet, stored: OpenQuery) -> Aim:
        """An isolated failure is traced once the interval would be narrow but for it."""
        query, probability = self._query(stored), stored.probability
        model = failure_model(models, query)
        matters = isolated_mass(model) > USUAL_TOLERANCE * probability
        doubt = model.sample.weights @ model.sample.view.misclassification
        return Aim(query, probability, traces=bool(matters and doubt < probability / 2))

    def _search(self, stored: OpenQuery, runs_made: int) -> Aim:
        return Aim(
            self._query(stored),
            stored.probability,
            refines=False,
            exploration_share=self._exploration_share,
            exploration_runs=runs_made,
            is_safest=self.designs.cost is None,
        )
