"""What is wrong with a study, field by field."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

from pydantic import ValidationError

from limen_simulators.documents import MAX_PROBLEMS, printable
from limen_simulators.names import MAX_NAME_LENGTH

_PLAIN_WORDS = {
    "missing": "is required",
    "model_type": "must be a mapping of fields",
    "dict_type": "must be a mapping",
    "tuple_type": "must be a list",
}


class Problem(NamedTuple):
    field: str
    """A path such as `inputs.length.std`; empty for the whole document."""
    message: str

    def __str__(self) -> str:
        return f"{self.field}: {self.message}" if self.field else self.message


class StudyError(ValueError):
    """A study, or a question about one, that cannot be accepted."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = [Problem(printable(field), printable(text)) for field, text in problems]
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))

    @classmethod
    def about(cls, field: str, message: str) -> Self:
        return cls([Problem(field, message)])

    @classmethod
    def from_validation(cls, error: ValidationError) -> Self:
        return cls(map(_problem, error.errors(include_url=False)[:MAX_PROBLEMS]))


def _problem(detail: Mapping[str, Any]) -> Problem:
    path = [str(part)[:MAX_NAME_LENGTH] for part in detail["loc"] if part != "[key]"]
    message = _PLAIN_WORDS.get(detail["type"], detail["msg"]).removeprefix("Value error, ")
    if message.startswith("Input should "):
        message = "must " + message.removeprefix("Input should ")
        if isinstance(detail["input"], str | float):
            message = f"{message.split(', unable to')[0]}, not {detail['input']!r:.60}"
    return Problem(".".join(path), message)
