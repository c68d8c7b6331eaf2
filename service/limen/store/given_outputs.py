"""The outputs that a person or a worker gives for a run, in an answer or a correction."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, AllowInfNan, Field, WithJsonSchema, WrapValidator

from limen_simulators.specs import MAX_OUTPUTS
from limen_syntax.arrays import as_given, check_size, is_array_like
from limen_syntax.documents import Name

# How JSON writers spell what JSON lacks.
_SPELT = {word: float(word) for word in ("Infinity", "-Infinity", "NaN")}
_ENTRY = {"type": ["number", "null", "string"]}


def _containers(item: dict[str, Any]) -> list[dict[str, Any]]:
    return [{"type": "array", "items": item}, {"type": "object", "additionalProperties": item}]


def _number_or_array(value: Any, number: Callable[[Any], Any]) -> Any:
    return as_given(_read_spellings(value, 2)) if is_array_like(value) else number(value)


def _read_spellings(value: Any, depth: int) -> Any:
    if isinstance(value, str):
        return _SPELT.get(value, value)
    if depth and isinstance(value, list):
        return [_read_spellings(item, depth - 1) for item in value]
    if depth and isinstance(value, dict):
        return {label: _read_spellings(item, depth - 1) for label, item in value.items()}
    return value


def _within_limit(outputs: Mapping[str, Any]) -> Mapping[str, Any]:
    check_size(outputs)
    return outputs


_ARRAYS = _containers({"anyOf": [_ENTRY, *_containers(_ENTRY)]})
_Output = Annotated[
    Annotated[float, AllowInfNan()] | None,
    WrapValidator(_number_or_array),
    WithJsonSchema({"anyOf": [{"type": "number"}, {"type": "null"}, *_ARRAYS]}),
]
GivenOutputs = Annotated[
    dict[Name, _Output], Field(max_length=MAX_OUTPUTS), AfterValidator(_within_limit)
]
