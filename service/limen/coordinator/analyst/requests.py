"""The questions that carry a document, as their askers must write it."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator

from limen.study import Input
from limen.study.input_types import InputValue
from limen.study.limits import MAX_INPUTS
from limen.study.outcomes import NoValue
from limen_syntax.documents import Document, Name, Text

MAX_POINTS = 10_000


def _not_huge(point: Any) -> Any:
    """Pydantic would find fault with every value before it counts them."""
    if isinstance(point, dict) and len(point) > MAX_INPUTS:
        raise ValueError(f"a point may have at most {MAX_INPUTS} values")
    return point


_Point = Annotated[dict[str, InputValue], Field(max_length=MAX_INPUTS), BeforeValidator(_not_huge)]


class PredictRequest(Document):
    points: list[_Point] = Field(max_length=MAX_POINTS, fail_fast=True)


class WhatIfRequest(Document):
    failure: Text | None = None
    inputs: dict[Name, Input] | None = Field(None, max_length=MAX_INPUTS)
    """The distributions that change."""
    no_value: NoValue | None = None
    design: _Point | None = None
    """Values of the design variables. Any that is left out stays at the best design."""

    @field_validator("inputs", mode="before")
    @classmethod
    def _few_enough(cls, inputs: Any) -> Any:
        # Pydantic tests a mapping's length only after it has built every distribution in it.
        if isinstance(inputs, dict) and len(inputs) > MAX_INPUTS:
            raise ValueError(f"may hold at most {MAX_INPUTS} inputs")
        return inputs
