"""What a study may ask besides Pf: an output's figures, values of information, a yearly rate."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from limen_syntax.documents import NUMERIC, Document, Name, refusal

MAX_RESPONSES, MAX_LEVELS, MAX_RATES = 16, 8, 1000
_Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), NUMERIC]


class ResponseRequest(Document):
    """What to find out about one output."""

    quantiles: list[Annotated[float, Field(ge=1e-15, le=1 - 1e-15), NUMERIC]] = Field(
        default=[], max_length=MAX_LEVELS
    )
    """Levels, such as 0.999: the probabilities of a lower value."""
    moments: bool = False
    """Its mean and its standard deviation."""
    sobol: bool = False
    """Each input's share of its variance. The moments come with them."""

    @model_validator(mode="after")
    def _asks_something(self) -> Self:
        if not (self.quantiles or self.moments or self.sobol):
            raise ValueError("give quantiles, moments: true or sobol: true")
        return self


class Costs(Document):
    """In any one unit of money. A repair is taken to prevent failure."""

    failure: _Positive
    repair: _Positive


class HazardCurve(Document):
    """How often each value of a curve's design variable is exceeded."""

    variable: Name
    rates: list[tuple[_Positive, _Positive]] = Field(min_length=2, max_length=MAX_RATES)
    """Pairs of an intensity and its yearly rate of exceedance, or a file with those two columns."""

    @model_validator(mode="after")
    def _falls(self) -> Self:
        for (low, often), (high, seldom) in pairwise(sorted(self.rates)):
            if low == high or seldom >= often:
                message = (
                    f"must fall as the intensity rises, but are {often:g} at {low:g} and "
                    f"{seldom:g} at {high:g}; give yearly rates, not return periods"
                )
                raise refusal(message, "rates")
        return self
