"""What a run means, where its outputs alone do not say."""

from typing import Annotated, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from limen_syntax.documents import NUMERIC, Document, Text, one_of

MAX_OUTCOMES, MAX_CONTAINS_LENGTH = 100, 1000

_NoValue = Literal["unknown", "failure", "safe"]
_Means = Literal["failure", "safe", "outage", "success", "error"]
NoValue = Annotated[_NoValue, BeforeValidator(lambda word: one_of(word, get_args(_NoValue)))]
Means = Annotated[_Means, BeforeValidator(lambda word: one_of(word, get_args(_Means)))]
_Scatter = Literal["none", "real", "numerical"]
Scatter = Annotated[_Scatter, BeforeValidator(lambda word: one_of(word, get_args(_Scatter)))]


class Outcome(Document):
    """A rule that says what a run means. With both conditions, both must hold."""

    contains: Annotated[Text, Field(max_length=MAX_CONTAINS_LENGTH)] | None = None
    """Plain text, in any letter case, sought in what the run printed or raised."""
    exit_status: Annotated[int, NUMERIC] | None = None
    means: Means

    @model_validator(mode="after")
    def _has_condition(self) -> Self:
        if self.contains is None and self.exit_status is None:
            raise ValueError("give contains, exit_status or both")
        return self


Outcomes = Annotated[list[Outcome], Field(max_length=MAX_OUTCOMES, fail_fast=True)]
