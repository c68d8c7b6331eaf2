"""Named limit states, and the reliability that each of them or the system must reach."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator
from scipy.special import ndtr

from limen_syntax.documents import NUMERIC, Document, Text, unless_given

# The distributions are not accurate much farther out than Φ(−8), which is 6e-16.
_LARGEST_INDEX, _SMALLEST_PROBABILITY = 8.0, 1e-15


class Target(Document):
    """The largest failure probability that will do, or the least reliability index."""

    probability: Annotated[float, Field(ge=_SMALLEST_PROBABILITY, lt=1), NUMERIC] | None = (
        unless_given()
    )
    reliability_index: (
        Annotated[float, Field(ge=-_LARGEST_INDEX, le=_LARGEST_INDEX), NUMERIC] | None
    ) = unless_given()

    @property
    def limit(self) -> float:
        """As a probability, however it was given."""
        return self.probability or float(ndtr(-(self.reliability_index or 0.0)))

    @model_validator(mode="before")
    @classmethod
    def _named(cls, data: Any) -> Any:
        if not isinstance(data, Mapping | Target):
            raise ValueError("write {probability: 1e-4} or {reliability_index: 3.8}")
        return data

    @model_validator(mode="after")
    def _one(self) -> Self:
        if (self.probability is None) == (self.reliability_index is None):
            raise ValueError("give either probability or reliability_index")
        return self


class NamedLimitState(Document):
    """One mode of failure."""

    failure: Text
    """As a study's `failure`; or `no_value`, for the runs that mean failure."""
    target: Target | None = unless_given()


def _spelt_out(value: Any) -> Any:
    return {"failure": value} if isinstance(value, str) else value


LimitStateEntry = Annotated[
    NamedLimitState, BeforeValidator(_spelt_out, json_schema_input_type=NamedLimitState | str)
]
