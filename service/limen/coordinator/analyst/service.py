"""What a process of the analyst serves. It only reads the store."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

import limen.report.render  # noqa: F401 - loaded once, for all forks
from limen.archive.reading import Contents, read_archive
from limen.archive.writing import write_archive
from limen.coordinator.analyst.questions import Answerer
from limen.coordinator.export import runs_csv
from limen.questions import every_question
from limen.store import queries
from limen.store.database import Database, RawJson


class StudyService:
    def __init__(self, database: Database, study_id: str) -> None:
        self._database, self._id = database, study_id
        self._answerer: tuple[int, Answerer] | None = None

    def answer(self, question: str, arguments: Mapping[str, Any]) -> Any:
        return to_jsonable_python(self._current().reply(self._id, question, arguments))

    def verification_points(self, arguments: Mapping[str, Any]) -> list[tuple[RawJson, float]]:
        """The points with their weights, as the store takes them."""
        weighted = self._current().reply(self._id, "verification", arguments)
        return [(RawJson.of(point), float(weight)) for point, weight in weighted]

    def export(self) -> str:
        return runs_csv(self._database, self._id)

    def archive(self) -> bytes:
        return write_archive(self._database, self._id)

    def read_archive(self, path: Path) -> Contents:
        return read_archive(path)

    def _current(self) -> Answerer:
        """What was remembered is void after a command: a correction changes a round's runs."""
        generation = queries.generation(self._database, self._id)
        if self._answerer is None or self._answerer[0] != generation:
            self._answerer = generation, Answerer(self._database)
        return self._answerer[1]


def serve(database_url: str, study_id: str) -> StudyService:
    return StudyService(Database(database_url), study_id)


every_question()
