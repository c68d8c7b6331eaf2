"""A run's outputs as documents show them: numbers in full, and arrays by a summary."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, Field, WithJsonSchema

from limen.results.answers import Outputs
from limen_syntax.arrays import Output, entries_of, is_array, shape_of

ShownOutputs = Annotated[
    Outputs, WithJsonSchema({"type": "object", "additionalProperties": {"type": "number"}})
]
"""Arrays are taken out of these before they go over HTTP."""


class ArraySummary(BaseModel):
    """What lists and polls say of an output that is an array."""

    shape: list[int]
    min: float | None = Field(description="Null for words.")
    max: float | None

    @classmethod
    def of(cls, output: Output) -> Self:
        numbers = [x for x in entries_of(output) if isinstance(x, float)]
        ends = {"min": min(numbers, default=None), "max": max(numbers, default=None)}
        return cls(shape=list(shape_of(output)), **ends)

    def __str__(self) -> str:
        size = " × ".join(f"{length:,}" for length in self.shape)
        if self.min is None:
            return f"({size} labels)"
        return f"({size} values, {self.min:.5g} to {self.max:.5g})"


class RunOutputs(BaseModel):
    """All outputs of one run, with its arrays whole. A missing entry is null."""

    outputs: Outputs | None


def summaries_of(outputs: Mapping[str, Any] | None) -> dict[str, ArraySummary] | None:
    return {name: ArraySummary.of(x) for name, x in arrays_of(outputs).items()} or None


def arrays_of(outputs: Mapping[str, Any] | None) -> Outputs:
    return {name: x for name, x in (outputs or {}).items() if is_array(x)}


def numbers_of(outputs: Mapping[str, Any] | None) -> Outputs | None:
    return None if outputs is None else {n: x for n, x in outputs.items() if not is_array(x)}
