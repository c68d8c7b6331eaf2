"""What every question has."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, TypeVar

from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic_core import to_jsonable_python

from limen.present.display import Block, Display, Figure
from limen.present.view import StudyView
from limen.results.answers import StudyWarning
from limen.results.study_error import StudyError

if TYPE_CHECKING:
    from limen.planner.planner import Planner

DISPLAY_TYPE = "application/vnd.limen.display+json"
"""A request that accepts this gets the answer's `Display` in place of the answer."""

RequestT = TypeVar("RequestT", bound=BaseModel)
AnswerT = TypeVar("AnswerT")


@dataclass(frozen=True)
class Section:
    """A part of the report. With no `heading`, it goes on under the one before."""

    heading: str
    display: Display


class Question(ABC, Generic[RequestT, AnswerT]):
    """A question about a study's surrogate. A subclass's docstring describes its route.

    Attributes:
        request: The model of its arguments. A field `round` asks an earlier round's surrogate.
        answer: The type of what `compute` returns.
        method: A GET carries the request in its query, and its answers are remembered. A POST
            carries it as its body. With None there is no route.
        heading: Its title on the page and in the report.
        position: Its place among the others there.
        figure_names: The kinds of figure that `Result.plot` can get from it.
    """

    request: type[RequestT]
    answer: ClassVar[Any]
    method: ClassVar[Literal["GET", "POST"] | None] = "GET"
    heading: ClassVar[str] = ""
    position: ClassVar[int] = 50
    figure_names: ClassVar[tuple[str, ...]] = ()

    @property
    def name(self) -> str:
        """That of its module."""
        return type(self).__module__.rpartition(".")[2]

    @property
    def path(self) -> str:
        """The last part of its route."""
        return self.name.replace("_", "-")

    @property
    def is_listed(self) -> bool:
        """Whether the page and the report ask it by themselves, with no arguments."""
        return self.method == "GET" and bool(self.heading)

    def applies_to(self, study: StudyView) -> bool:
        """Whether the page shows it for this study."""
        return True

    @abstractmethod
    def compute(self, planner: "Planner", request: RequestT) -> AnswerT:
        """The answer. Raise `PlanningError` if the study has none, or none yet."""

    def compute_earlier(
        self, planner: "Planner", request: RequestT, latest: Callable[[], AnswerT]
    ) -> AnswerT:
        """The answer of an earlier round's `planner`. `latest` gives that of the last round."""
        return self.compute(planner, request)

    def blocks(self, answer: AnswerT, request: RequestT, study: StudyView) -> list[Block]:
        """The answer's tables and facts."""
        return []

    def figures(self, answer: AnswerT, request: RequestT, study: StudyView) -> list[Figure]:
        """The answer's figures."""
        return []

    def warnings(self, answer: AnswerT) -> list[StudyWarning]:
        """The answer's warnings."""
        return getattr(answer, "warnings", [])

    def display(self, answer: AnswerT, request: RequestT, study: StudyView) -> Display:
        """All that the page and the report show of the answer."""
        figures, blocks = self.figures(answer, request, study), self.blocks(answer, request, study)
        return Display(figures, blocks, self.warnings(answer))

    def shown(self, study: StudyView, **arguments: Any) -> Display:
        """Ask the question, and display its answer."""
        return self.display(study.ask(self.name, **arguments), self.read_request(arguments), study)

    def sections(self, study: StudyView) -> Iterator[Section]:
        """Its parts of the report. By default, the answer to a GET with no arguments."""
        if self.is_listed:
            yield Section(self.heading, self.shown(study))

    def read_request(self, arguments: Mapping[str, Any]) -> RequestT:
        """The request with these arguments, checked as its route would check it."""
        return validated(self.request, self.as_json(arguments))

    def as_json(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """The arguments that are given, as JSON data."""
        return _as_json(arguments)

    def read_answer(self, document: Any) -> AnswerT:
        """The answer that this JSON data stands for."""
        return self._answers.validate_python(document)

    @cached_property
    def _answers(self) -> TypeAdapter[AnswerT]:
        return TypeAdapter(self.answer)


def validated(request: type[RequestT], arguments: Mapping[str, Any]) -> RequestT:
    """The request with these arguments. Raises `StudyError` for a wrong one."""
    try:
        return request.model_validate(_as_json(arguments))
    except ValidationError as error:
        raise StudyError.from_validation(error) from None


def _as_json(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """NaN becomes text, which is refused by name."""
    given = {name: value for name, value in arguments.items() if value is not None}
    return to_jsonable_python(given, inf_nan_mode="strings", fallback=_plain)


def _plain(value: Any) -> Any:
    """NumPy's numbers and arrays, and any other kind of number."""
    return value.tolist() if hasattr(value, "tolist") else float(value)
