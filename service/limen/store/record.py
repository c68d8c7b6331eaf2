"""Where questions about a study get its data: from the store, or from a copy of one moment."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

from limen.results.answers import Outputs
from limen.results.documents import Evaluation, Round, StudyResult
from limen.results.errors import PlanningError
from limen.results.team import Event
from limen.store import queries
from limen.store.database import Database
from limen.store.events import events_after
from limen.store.history import History, load_history
from limen_simulators.description import Description, describe


@dataclass(frozen=True)
class Record:
    """One study as it stood. It needs no database, so it outlives its store."""

    result: StudyResult
    definition: dict[str, Any]
    rounds: list[Round]
    evaluations: list[Evaluation]
    last: History
    simulator: Description
    events: list[Event] = field(default_factory=list)
    whole_outputs: dict[int, Outputs | None] = field(default_factory=dict)

    @classmethod
    def load(cls, database: Database, study_id: str) -> Self:
        live = LiveRecord(database, study_id)
        last = live.history(live.result.rounds)
        runs, simulator = live.evaluations, live.simulator
        # The history has the arrays of the design's runs, which are not held twice.
        whole = {run.id: run.outputs for run in runs + last.told + last.untold}
        designed = {run.id for run in last.told + last.untold}
        whole |= {r.id: live.outputs(r.id) for r in runs if r.arrays and r.id not in designed}
        parts = live.result, last.document, live.rounds, runs, last, simulator, live.events
        return cls(*parts, whole)

    def outputs(self, evaluation: int) -> Outputs | None:
        return self.whole_outputs[evaluation]

    def history(self, round_: int) -> History:
        """The last round's, which is the only one that is kept."""
        if round_ != self.result.rounds:
            raise PlanningError("a copy of a study has the surrogate of its last round only")
        return self.last


@dataclass(frozen=True)
class LiveRecord:
    """The same parts of a study, each read from the store when it is first needed."""

    database: Database
    study_id: str

    @cached_property
    def result(self) -> StudyResult:
        return queries.result(self.database, self.study_id)

    @cached_property
    def definition(self) -> dict[str, Any]:
        return queries.definition(self.database, self.study_id)

    @cached_property
    def rounds(self) -> list[Round]:
        return queries.rounds_after(self.database, self.study_id, limit=self.result.rounds).items

    @cached_property
    def evaluations(self) -> list[Evaluation]:
        return queries.all_evaluations(self.database, self.study_id)

    @cached_property
    def events(self) -> list[Event]:
        return events_after(self.database, self.study_id).items

    @cached_property
    def simulator(self) -> Description:
        return describe(queries.bundle(self.database, self.study_id))

    def outputs(self, evaluation: int) -> Outputs | None:
        return queries.outputs_of(self.database, self.study_id, evaluation)

    def history(self, round_: int) -> History:
        """The runs and the planner's state as that round saw them."""
        return load_history(self.database, self.study_id, round_)
