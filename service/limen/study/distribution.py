"""One input of a study: a distribution, or a constant."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, TypeAdapter, field_validator, model_validator

from limen.study.limits import MAX_INPUTS
from limen.study.parameters import PARAMETER_SETS, accepted_sets, builder
from limen.variables import Marginal
from limen.variables.marginal import EDGE
from limen.variables.truncated import Truncated
from limen_syntax.documents import NUMERIC, Document, Number, Positive, one_of, refusal

_Spread = Annotated[float, Field(ge=0), NUMERIC]
_SPREADS = ("std", "variance", "cov")
# Squares of an input's values and of its spread must be ordinary floating-point numbers.
_SMALLEST, _LARGEST = 1e-150, 1e150
_FINITE: TypeAdapter[float] = TypeAdapter(Annotated[float, Field(allow_inf_nan=False), NUMERIC])


def _optional(description: str | None = None) -> Any:
    return Field(default=None, description=description, exclude_if=lambda value: value is None)


class Law(Document):
    """A distribution and one accepted set of its parameters."""

    distribution: str = Field(json_schema_extra={"enum": [*PARAMETER_SETS]})
    mean: Number | None = _optional("Of the variable itself, before any truncation.")
    std: _Spread | None = _optional("Zero makes the input a constant.")
    variance: _Spread | None = _optional()
    cov: _Spread | None = _optional("std / |mean|.")
    log_mean: Number | None = _optional("The mean of a lognormal variable's natural logarithm.")
    log_std: _Spread | None = _optional()
    location: Number | None = _optional()
    scale: Positive | None = _optional()
    shape: Positive | tuple[Positive, Positive] | None = _optional("For beta, [a, b].")
    rate: Positive | None = _optional()
    lower: Number | None = _optional()
    upper: Number | None = _optional()
    mode: Number | None = _optional()
    truncate: tuple[Number | None, Number | None] | None = _optional("[low, high]; null is open.")

    def marginal(self) -> Marginal:
        """The distribution as a map from a standard normal. One of no spread has none."""
        return _marginal(self)

    def moments(self) -> tuple[float, float]:
        """The mean and standard deviation, before any truncation."""
        whole = self._untruncated()
        return whole.mean, whole.std

    def shifted(self, mean: float | None = None, std: float | None = None) -> "Law | None":
        """The same family and truncation with other moments, or None if there is no such."""
        old_mean, old_std = self.moments()
        mean, std = old_mean if mean is None else mean, old_std if std is None else std
        fields: dict[str, Any] = {"mean": mean, "std": std}
        if self.mode is not None:
            corners = self._parameters().items()
            fields = {name: mean + (x - old_mean) * std / old_std for name, x in corners}
        elif self.distribution in ("beta", "gamma", "weibull"):
            fields |= {"location": self.location, "lower": self.lower, "upper": self.upper}
        try:
            distribution = Law(distribution=self.distribution, truncate=self.truncate, **fields)
        except ValueError:
            return None
        return distribution if distribution.constant() is None else None

    def constant(self) -> float | None:
        """The only value of a distribution that has no spread."""
        if 0 in (self.std, self.variance, self.cov):
            return self.mean
        return math.exp(self.log_mean) if self.log_mean is not None and not self.log_std else None

    def _parameters(self) -> dict[str, Any]:
        return self.model_dump(exclude={"distribution", "truncate"})

    def _untruncated(self) -> Marginal:
        parameters = self._parameters()
        if self.variance is not None:
            parameters["std"] = math.sqrt(parameters.pop("variance"))
        if self.cov is not None:
            parameters["std"] = parameters.pop("cov") * abs(parameters["mean"])
        build = builder(self.distribution, set(parameters))
        assert build is not None
        return build(**parameters)

    def _cut(self) -> tuple[float, float]:
        low, high = self.truncate or (None, None)
        return -math.inf if low is None else low, math.inf if high is None else high

    @field_validator("distribution", mode="before")
    @classmethod
    def _known(cls, word: Any) -> str:
        return one_of(word, PARAMETER_SETS)

    @field_validator("truncate", mode="before")
    @classmethod
    def _open_ends(cls, ends: Any) -> Any:
        """TOML has no null, so an infinite end is open too."""
        if not isinstance(ends, list | tuple) or len(ends) != 2:
            return ends
        return [None if ends[0] == -math.inf else ends[0], None if ends[1] == math.inf else ends[1]]

    @model_validator(mode="after")
    def _usable(self) -> Self:
        self._check_set()
        self._check_order()
        try:
            self._check_values()
        except ArithmeticError:
            raise ValueError("these parameters are beyond floating-point range") from None
        return self

    def _check_set(self) -> None:
        given = list(self._parameters())
        names = {"std" if name in _SPREADS else name for name in given}
        if len(names) < len(given) or builder(self.distribution, names) is None:
            bounded = {"lower", "upper"} & names and self.distribution in ("normal", "lognormal")
            raise ValueError(
                f"{self.distribution} takes {accepted_sets(self.distribution)}, "
                f"but has ({', '.join(given)})"
                + ("; to bound it, write truncate: [low, high]" if bounded else "")
            )
        if self.shape and isinstance(self.shape, tuple) != (self.distribution == "beta"):
            raise refusal("is [a, b] for beta, and one number for the others", "shape")
        if self.cov and self.mean == 0:
            raise refusal("is std / |mean|, so with a mean of 0 give std", "cov")

    def _check_order(self) -> None:
        lower = 0.0 if self.lower is None else self.lower
        upper = 1.0 if self.upper is None else self.upper
        if lower >= upper:
            raise ValueError(f"lower ({lower:g}) must be below upper ({upper:g})")
        if self._cut()[0] >= self._cut()[1]:
            raise refusal("the low end must be below the high end", "truncate")

    def _check_values(self) -> None:
        if (value := self.constant()) is not None:
            if not self._cut()[0] <= value <= self._cut()[1]:
                raise refusal(f"leaves out the input's only value, {value:g}", "truncate")
            return
        marginal = self.marginal()
        low, high = marginal.from_standard([-EDGE, EDGE])
        if not (_SMALLEST < marginal.std < _LARGEST and max(-low, high) < _LARGEST):
            raise OverflowError
        if not low < high:
            raise ValueError("the spread is lost in rounding; write the input as a constant")


@lru_cache(maxsize=4 * MAX_INPUTS)
def _marginal(distribution: Law) -> Marginal:
    with np.errstate(all="ignore"):
        whole = distribution._untruncated()
        try:
            return Truncated(whole, *distribution._cut()) if distribution.truncate else whole
        except ValueError as error:
            raise refusal(str(error), "truncate") from None


def _distribution_or_constant(value: Any) -> float | Law:
    if not isinstance(value, Mapping | Law):
        if value is None or isinstance(value, list):
            raise ValueError(
                "must be a number, or a distribution such as {distribution: normal, ...}"
            )
        return _FINITE.validate_python(value)
    distribution = Law.model_validate(value)
    constant = distribution.constant()
    return distribution if constant is None else constant


Input = Annotated[float | Law, BeforeValidator(_distribution_or_constant)]
