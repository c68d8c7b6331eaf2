"""The base of every model that a person types: strict about meaning, easy about letter case."""

import re
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)
from pydantic_core import InitErrorDetails, PydanticCustomError

from limen_syntax.names import MAX_NAME_LENGTH, NAME, suggestion

# Enough to mend a document in one go, and a bound on the work that a bad one causes.
MAX_PROBLEMS = 20


def refusal(message: str, *field: str | int) -> ValidationError:
    """An error for a validator to raise, about `field` within the value that it checks."""
    return _refusals([(field, message)])


def _refusals(problems: Iterable[tuple[tuple[str | int, ...], str]]) -> ValidationError:
    details = [
        InitErrorDetails(
            type=PydanticCustomError("invalid", "{reason}", {"reason": printable(message)}),
            loc=tuple(printable(part) if isinstance(part, str) else part for part in field),
            input=None,
        )
        for field, message in problems
    ]
    return ValidationError.from_exception_data("Study", details)


def unless_given(description: str | None = None) -> Any:
    """A field that is None by default, and is then left out of the stored document."""
    return Field(default=None, description=description, exclude_if=lambda value: value is None)


def printable(text: str) -> str:
    """`text` with control characters and broken Unicode written as escapes."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def one_of(word: Any, choices: Iterable[str]) -> str:
    """The choice that `word` spells, whatever its letter case."""
    spellings = {_fold(choice): choice for choice in choices}
    if isinstance(word, str) and _fold(word) in spellings:
        return spellings[_fold(word)]
    hint = suggestion(str(word), spellings.values(), "the choices")
    raise ValueError(f"{str(word)[:MAX_NAME_LENGTH]!r} is not known; {hint}")


def _fold(word: str) -> str:
    return word.strip().casefold().replace("-", "_").replace(" ", "_")


def _numeric(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    if isinstance(value, str) and re.fullmatch(r"[-+]?[0-9.]+,[0-9.,eE+-]+", value):
        raise ValueError(f"write {value[:40]} with a decimal point and no comma")
    return value.replace("−", "-") if isinstance(value, str) else value


def _name(text: str) -> str:
    if not re.fullmatch(NAME, text):
        raise ValueError("a name starts with a letter or _, and holds only letters, digits and _")
    return text


def _plain(text: str) -> str:
    if re.search(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", text):
        raise ValueError("must not hold control characters")
    return text


# Goes last in an `Annotated`, so that the bounds before it reach the JSON Schema.
NUMERIC = BeforeValidator(_numeric)
PLAIN = AfterValidator(_plain)
Number = Annotated[float, NUMERIC]
Positive = Annotated[float, Field(gt=0), NUMERIC]
Name = Annotated[str, Field(max_length=MAX_NAME_LENGTH), AfterValidator(_name)]
Text = Annotated[str, Field(min_length=1), PLAIN]


class Document(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _spell_fields(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        fields: dict[str, Any] = {}
        problems = []
        for key, value in data.items():
            field = _fold(str(key))
            if field in fields:
                problems.append(((field,), "is given twice"))
            elif field in cls.model_fields:
                fields[field] = value
            elif key != "$schema" and len(problems) < MAX_PROBLEMS:
                problems.append(((str(key)[:MAX_NAME_LENGTH],), cls._unknown(field)))
        if problems:
            raise _refusals(problems)
        return {key: value for key, value in fields.items() if not cls._is_blank(key, value)}

    @classmethod
    def _is_blank(cls, field: str, value: Any) -> bool:
        """In YAML, a heading whose lines are all commented out is null."""
        default = cls.model_fields[field].default
        return value is None and isinstance(default, str | list | dict | Document)

    @classmethod
    def _unknown(cls, field: str) -> str:
        if field[:1].isdigit():
            return "unknown field; write numbers with a decimal point and no comma"
        if ":" in field:
            return "unknown field; put a space after the colon"
        for part, info in cls.model_fields.items():
            if isinstance(info.default, Document) and field in type(info.default).model_fields:
                return f"belongs under {part}, as in {part}: {{{field}: ...}}"
        return f"unknown field; {suggestion(field, cls.model_fields, 'the fields')}"
