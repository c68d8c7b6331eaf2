"""Dependence between inputs."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from limen.probability.copulas import FAMILIES, ONE_SIDED
from limen.probability.correlations import Shape
from limen.probability.nataf import MEASURES
from limen.study.input_types import Coefficients
from limen.study.limits import MAX_INPUTS
from limen_syntax.documents import NUMERIC, Document, Name, one_of, refusal, unless_given
from limen_syntax.names import MAX_NAME_LENGTH

MOST_KENDALL = 0.98
Family = Annotated[
    Literal["gaussian", "student-t", "gumbel", "clayton", "frank"],
    BeforeValidator(lambda word: one_of(word, FAMILIES)),
]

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
    kendall: Coefficients = unless_given("Kendall's τ.")
    family: Family | None = unless_given(
        "The copula of a pair, with `kendall`. By default it is Gaussian."
    )
    degrees_of_freedom: Annotated[float, Field(ge=1, le=1000), NUMERIC] | None = unless_given(
        "Of the family student-t."
    )
    rotation: Annotated[int, NUMERIC] | None = unless_given(
        "90 reverses the first input, 270 the second, and 180 both."
    )

    @property
    def shape(self) -> Shape | None:
        return self.family and Shape(self.family, self.degrees_of_freedom, self.rotation or 0)

    @property
    def measure(self) -> str:
        return next(name for name in MEASURES if getattr(self, name) is not None)

    @model_validator(mode="after")
    def _one_measure(self) -> Self:
        if sum(getattr(self, name) is not None for name in MEASURES) != 1:
            raise ValueError("give exactly one of pearson, spearman, copula and kendall")
        if len(set(self.between)) < len(self.between):
            raise refusal("must name different inputs, each once", "between")
        value = getattr(self, self.measure)
        if isinstance(value, list) and len(value) != len(self.between):
            message = f"has {len(value)} rows, but between names {len(self.between)} inputs"
            raise refusal(message, self.measure)
        return self

    @model_validator(mode="after")
    def _sound_family(self) -> Self:
        if (self.family == "student-t") != (self.degrees_of_freedom is not None):
            raise refusal("goes with the family student-t, which needs it", "degrees_of_freedom")
        if self.rotation not in (None, 0, 90, 180, 270):
            raise refusal("must be 0, 90, 180 or 270", "rotation")
        if self.rotation and self.family not in ONE_SIDED:
            message = "is for gumbel and clayton; any other family takes a negative kendall"
            raise refusal(message, "rotation")
        if self.family is None:
            return self
        if len(self.between) > 2:
            raise refusal("must name just two inputs, since the pair has a family", "between")
        if not isinstance(self.kendall, float):
            raise refusal("needs `kendall`, as one number", "family")
        if abs(self.kendall) > MOST_KENDALL:
            raise refusal(f"must lie within ±{MOST_KENDALL}", "kendall")
        if self.kendall < 0 and self.family in ONE_SIDED and self.rotation not in (90, 270):
            raise refusal(f"is negative, so {self.family} needs a rotation of 90 or 270", "kendall")
        return self
