"""Where a result gets its answers: from a copy of its study, or from the server that has it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

from limen.planner.planner import Planner
from limen.results.documents import Evaluation, Round
from limen.store.record import Record
from limen.study import Study


class Answers(Protocol):
    @property
    def definition(self) -> dict[str, Any]: ...

    @property
    def rounds(self) -> list[Round]: ...

    @property
    def evaluations(self) -> list[Evaluation]: ...

    def ask(self, question: str, **arguments: Any) -> Any:
        """`report`, or a question that a `Planner` and a `Client` both know by this name."""
        ...


class Kept:
    """Answers for the study as it ended, whatever becomes of its store."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self.definition, self.rounds = record.definition, record.rounds
        self.evaluations = record.evaluations

    def ask(self, question: str, **arguments: Any) -> Any:
        if question == "report":
            from limen.coordinator.analyst.questions import Questions

            return Questions(self._record).report(self._record.result.id)
        return getattr(self._planner, question)(**arguments)

    @cached_property
    def _planner(self) -> Planner:
        return replace(self._record.last, untold=[]).planner(Study.model_validate(self.definition))

    def __reduce__(self) -> tuple[Any, ...]:
        """A planner holds locks, so a copy makes its own."""
        return Kept, (self._record,)


@dataclass(frozen=True)
class Served:
    """Asks the coordinator each time."""

    url: str
    study_id: str

    @property
    def definition(self) -> dict[str, Any]:
        return self.ask("definition")

    @property
    def rounds(self) -> list[Round]:
        return self.ask("rounds")

    @property
    def evaluations(self) -> list[Evaluation]:
        return self.ask("evaluations")

    def ask(self, question: str, **arguments: Any) -> Any:
        from limen.client import Client

        with Client(self.url) as client:
            return getattr(client, question)(self.study_id, **arguments)
