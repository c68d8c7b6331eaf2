"""A study that a coordinator has."""

from dataclasses import dataclass
from typing import Any

from limen.client import Client
from limen.results.answers import Outputs
from limen.results.documents import Evaluation, Round, StudyResult


@dataclass(frozen=True)
class ServedStudy:
    """The `StudyView` of a study on a server. It asks each time, and holds no connection."""

    url: str
    study_id: str

    @property
    def result(self) -> StudyResult:
        with Client(self.url) as client:
            return client.get(self.study_id)

    @property
    def definition(self) -> dict[str, Any]:
        with Client(self.url) as client:
            return client.definition(self.study_id)

    @property
    def rounds(self) -> list[Round]:
        with Client(self.url) as client:
            return client.rounds(self.study_id)

    @property
    def evaluations(self) -> list[Evaluation]:
        with Client(self.url) as client:
            return client.evaluations(self.study_id)

    def outputs(self, evaluation: int) -> Outputs | None:
        with Client(self.url) as client:
            return client.outputs(self.study_id, evaluation)

    def ask(self, question: str, /, **arguments: Any) -> Any:
        with Client(self.url) as client:
            return client.question(self.study_id, question, **arguments)

    def report(self) -> str:
        with Client(self.url) as client:
            return client.report(self.study_id)
