"""Fields that several requests have."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from limen.study.input_types import InputValue
from limen.study.limits import MAX_INPUTS

_MAX_ROUND = 2**31 - 1


def _not_huge(point: Any) -> Any:
    """Pydantic would find fault with every value before it counts them."""
    if isinstance(point, dict) and len(point) > MAX_INPUTS:
        raise ValueError(f"a point may have at most {MAX_INPUTS} values")
    return point


PointValues = Annotated[
    dict[str, InputValue], Field(max_length=MAX_INPUTS), BeforeValidator(_not_huge)
]
Design = Annotated[
    PointValues | None,
    Field(description="Values of the design variables. Any that is left out is the best design's."),
]
LimitStateName = Annotated[str | None, Field(description="A named one; by default the system.")]
RoundNumber = Annotated[int | None, Field(ge=0, le=_MAX_ROUND, description="By default the last.")]
