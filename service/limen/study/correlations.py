"""Dependence between inputs."""

from typing import Annotated, Self

from pydantic import Field, WithJsonSchema, model_validator

from limen.probability.nataf import MEASURES
from limen.study.input_types import Coefficients
from limen.study.limits import MAX_INPUTS
from limen_syntax.documents import Document, Name, refusal
from limen_syntax.names import MAX_NAME_LENGTH

# The OpenAPI document keeps the form that release 0.1.0 gave it; an editor's schema has both.
_PAIR = {
    "type": "array",
    "prefixItems": [{"type": "string", "maxLength": MAX_NAME_LENGTH}] * 2,
    "minItems": 2,
    "maxItems": 2,
}


class Correlation(Document):
    """Two or more inputs, and one measure of their dependence: a number or a matrix."""

    between: Annotated[
        tuple[Name, ...], Field(min_length=2, max_length=MAX_INPUTS), WithJsonSchema(_PAIR)
    ]
    """More than two names are accepted too. One number then holds for every pair."""
    pearson: Coefficients = None
    """The linear correlation of the inputs themselves."""
    spearman: Coefficients = None
    """The correlation of their ranks."""
    copula: Coefficients = None
    """The correlation of the normals behind them."""

    @property
    def measure(self) -> str:
        return next(name for name in MEASURES if getattr(self, name) is not None)

    @model_validator(mode="after")
    def _one_measure(self) -> Self:
        if [self.pearson, self.spearman, self.copula].count(None) != 2:
            raise ValueError("give exactly one of pearson, spearman and copula")
        if len(set(self.between)) < len(self.between):
            raise refusal("must name different inputs, each once", "between")
        value = getattr(self, self.measure)
        if isinstance(value, list) and len(value) != len(self.between):
            message = f"has {len(value)} rows, but between names {len(self.between)} inputs"
            raise refusal(message, self.measure)
        return self
