"""Answering questions about stored studies, in the process that calls."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any, Generic, TypeVar

from pydantic import BaseModel

from limen.planner.planner import Planner
from limen.questions import Question, question_named
from limen.results.answers import Outputs
from limen.results.contradiction import with_doubt
from limen.results.documents import Evaluation, Round, StudyResult
from limen.store.database import Database
from limen.store.record import LiveRecord, Record
from limen.study import Study, StudyError

_Item = TypeVar("_Item")


class _Recent(Generic[_Item]):
    """The items that were used last."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._items: dict[Hashable, _Item] = {}

    def get(self, key: Hashable, make: Callable[[], _Item]) -> _Item:
        item = self._items.pop(key) if key in self._items else make()
        self._items[key] = item
        if len(self._items) > self._size:
            del self._items[next(iter(self._items))]
        return item


class AnswerCache:
    """Planners and answers. They hold until a command changes the study's runs or settings."""

    def __init__(self) -> None:
        self.planners: _Recent[Planner] = _Recent(8)
        self.answers: _Recent[Any] = _Recent(256)

    def __reduce__(self) -> tuple[Any, ...]:
        """A planner holds locks, so a copy starts empty."""
        return AnswerCache, ()


class StoredStudy:
    """The `StudyView` of a study in a store, or of a copy that outlives its store."""

    def __init__(self, record: Record | LiveRecord, cache: AnswerCache | None = None) -> None:
        self._record, self._cache = record, cache or AnswerCache()

    @property
    def result(self) -> StudyResult:
        return self._record.result

    @property
    def definition(self) -> dict[str, Any]:
        return self._record.definition

    @property
    def rounds(self) -> list[Round]:
        return self._record.rounds

    @property
    def evaluations(self) -> list[Evaluation]:
        return self._record.evaluations

    def outputs(self, evaluation: int) -> Outputs | None:
        return self._record.outputs(evaluation)

    def ask(self, question: str, /, **arguments: Any) -> Any:
        asked = question_named(question)
        answer = self._answer(asked, asked.read_request(arguments))
        return with_doubt(answer, self.result.verification)

    def report(self) -> str:
        # Only a report needs Jinja and the drawings of the inputs.
        from limen.report.render import render_report

        return render_report(self, self._record.simulator)

    def _answer(self, question: Question[Any, Any], request: BaseModel) -> Any:
        last, round_ = self.result.rounds, getattr(request, "round", None)
        if round_ is not None:
            if round_ > last:
                raise StudyError.about("round", f"the study has had {last} rounds")
            request = request.model_copy(update={"round": None})
        if round_ is not None and round_ < last:
            earlier = self._planner(round_)
            return question.compute_earlier(
                earlier, request, lambda: self._answer(question, request)
            )
        if question.method != "GET":
            return question.compute(self._planner(last), request)
        key = self.result.id, last, question.name, request.model_dump_json()
        return self._cache.answers.get(key, lambda: question.compute(self._planner(last), request))

    def _planner(self, round_: int) -> Planner:
        def restore() -> Planner:
            history = replace(self._record.history(round_), untold=[])
            return history.planner(Study.model_validate(history.document))

        return self._cache.planners.get((self.result.id, round_), restore)


class Answerer:
    """Answers about any study of one store. They are remembered: make a new one after a command."""

    def __init__(self, database: Database) -> None:
        self._database, self._cache = database, AnswerCache()

    def study(self, study_id: str) -> StoredStudy:
        """The study as it stands now."""
        return StoredStudy(LiveRecord(self._database, study_id), self._cache)

    def reply(self, study_id: str, question: str, arguments: Mapping[str, Any]) -> Any:
        """The answer to one of `limen.questions`, or to `report`.

        `display` has the arguments `of`, a question's name, and `request`, its arguments.
        """
        study = self.study(study_id)
        if question == "report":
            return study.report()
        if question == "display":
            return question_named(arguments["of"]).shown(study, **arguments["request"])
        return study.ask(question, **arguments)
