"""Where questions about a study get its data: from the store, or from a copy of one moment."""

from dataclasses import dataclass, field
from typing import Any, Protocol, Self

from limen.results.documents import Evaluation, Round, StudyResult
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

    @classmethod
    def load(cls, database: Database, study_id: str) -> Self:
        result = queries.result(database, study_id)
        last = load_history(database, study_id, result.rounds)
        rounds = queries.rounds_after(database, study_id, limit=result.rounds).items
        runs = queries.all_evaluations(database, study_id)
        simulator = describe(queries.bundle(database, study_id))
        events = events_after(database, study_id).items
        return cls(result, last.document, rounds, runs, last, simulator, events)

    def record(self, study_id: str) -> Self:
        return self

    def last_round(self, study_id: str) -> int:
        return self.result.rounds

    def history(self, study_id: str, round_: int) -> History:
        """Only the last round's is kept."""
        return self.last


class Source(Protocol):
    def record(self, study_id: str) -> Record: ...

    def last_round(self, study_id: str) -> int: ...

    def history(self, study_id: str, round_: int) -> History: ...


@dataclass(frozen=True)
class Stored:
    """Every study of a store, as it stands now."""

    database: Database

    def record(self, study_id: str) -> Record:
        return Record.load(self.database, study_id)

    def last_round(self, study_id: str) -> int:
        return queries.result(self.database, study_id).rounds

    def history(self, study_id: str, round_: int) -> History:
        return load_history(self.database, study_id, round_)
