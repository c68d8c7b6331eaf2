"""What is wrong with a study, field by field."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

from pydantic import ValidationError

from limen_syntax.documents import MAX_PROBLEMS, printable
from limen_syntax.names import MAX_NAME_LENGTH

# Parts of pydantic's paths that the user did not type.
_NOT_A_FIELD = re.compile(r"\[key\]$|(?:function-\w+|list|dict|tuple)\[")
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
    """A study, or a question about one, that cannot be accepted.

    `problems` lists each wrong `field` with its `message`.

    Examples:
        >>> try:
        ...     limen.Study.from_text("{inputs: {x: {distribution: normal}}, failure: x > 3}")
        ... except limen.StudyError as error:
        ...     print(error.problems[0].field)
        inputs.x
    """

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = [Problem(printable(field), printable(text)) for field, text in problems]
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))

    @classmethod
    def about(cls, field: str, message: str) -> Self:
        """The error for one wrong field.

        Examples:
            >>> print(limen.StudyError.about("seed", "must not be negative"))
            seed: must not be negative
        """
        return cls([Problem(field, message)])

    @classmethod
    def from_validation(cls, error: ValidationError) -> Self:
        """The same for pydantic's error, which `Study(...)` raises when it is called directly.

        Examples:
            >>> try:
            ...     limen.Study(**dict(study, seed=-1))
            ... except ValueError as error:
            ...     print(limen.StudyError.from_validation(error).problems[0].field)
            seed
        """
        details = error.errors(include_url=False)[:MAX_PROBLEMS]
        telling = [detail for detail in details if not _is_other_branch(detail)]
        return cls(map(_problem, telling or details))


def _is_other_branch(detail: Mapping[str, Any]) -> bool:
    """A field of two forms fails in both; the one that the user did not mean says nothing."""
    last = "".join(map(str, detail["loc"][-1:]))
    return detail["type"].endswith("_type") and bool(_NOT_A_FIELD.match(last))


def _problem(detail: Mapping[str, Any]) -> Problem:
    path = [
        str(part)[:MAX_NAME_LENGTH] for part in detail["loc"] if not _NOT_A_FIELD.match(str(part))
    ]
    return Problem(".".join(path), in_plain_words(detail))


def in_plain_words(detail: Mapping[str, Any]) -> str:
    """What one of pydantic's errors says, to follow the name of its field."""
    message: str = _PLAIN_WORDS.get(detail["type"], detail["msg"]).removeprefix("Value error, ")
    if message.startswith("Input should "):
        message = "must " + message.removeprefix("Input should ")
        if isinstance(detail["input"], str | float):
            message = f"{message.split(', unable to')[0]}, not {detail['input']!r:.60}"
    return message
