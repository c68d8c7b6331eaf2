"""One input of a study: a distribution, or a constant."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from limen.probability import Marginal
from limen.probability.distribution import Distribution, InputError
from limen.probability.fitting import Fit
from limen.probability.parameters import COUNTS, SIGNED_SHAPES
from limen.study import limits
from limen.study.data import Censored, Censoring, Data, signs_of_censoring
from limen.study.from_scipy import plain_distribution
from limen.study.input_types import (
    Chance,
    Coefficients,
    Quantiles,
    RandomField,
    Unit,
    Values,
    check_sum,
    finite,
    or_formula,
)
from limen.study.parameter_checks import DISTRIBUTIONS, check_quantiles, check_set
from limen_syntax.documents import (
    NUMERIC,
    Document,
    Number,
    Positive,
    Text,
    one_of,
    refusal,
    unless_given,
)
from limen_syntax.expression import Expression

_NotNegative = Annotated[float, Field(ge=0), NUMERIC]
_Number = Annotated[float | str | None, or_formula(Number)]
_Spread = Annotated[_NotNegative | str | None, or_formula(_NotNegative)]
_Positive = Annotated[Positive | str | None, or_formula(Positive)]
_Chance = Annotated[Chance | str | None, or_formula(Chance)]
_Label = Annotated[Text, Field(max_length=limits.MAX_TITLE_LENGTH)]
_ONE_SHAPE = or_formula(Number).func
_FINITE = finite(Number)
# The fields that say what an input is or how it is laid out, and not how it is distributed.
_FRAME = {"unit", "description", "size", "correlation", "field", "characteristic"}
_NOT_NUMBERS = {"distribution", "truncate", "column", "censored", "seems_censored", "fit", *_FRAME}


def _shape(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else _ONE_SHAPE(value)  # type: ignore[call-arg]


class _Parameters(Document):
    distribution: str = Field(json_schema_extra={"enum": [*DISTRIBUTIONS]})
    mean: _Number = unless_given("Of the variable itself, before any truncation.")
    std: _Spread = unless_given("Zero makes the input a constant.")
    variance: _Spread = unless_given()
    cov: _Spread = unless_given("std / |mean|.")
    log_mean: _Number = unless_given("The mean of a lognormal variable's natural logarithm.")
    log_std: _Spread = unless_given()
    location: _Number = unless_given()
    scale: _Positive = unless_given()
    shape: Annotated[
        Positive | tuple[Positive, Positive] | float | str | None, BeforeValidator(_shape)
    ] = unless_given("For beta, [a, b].")
    rate: _Positive = unless_given()
    lower: _Number = unless_given()
    upper: _Number = unless_given()
    mode: _Number = unless_given()
    degrees_of_freedom: _Positive = unless_given()
    trials: _Spread = unless_given()
    probability: _Chance = unless_given()
    quantiles: Quantiles | None = unless_given("{probability: value}, in place of moments.")
    values: Values | None = unless_given("Of a discrete input: numbers, or words.")
    probabilities: list[Chance] | None = unless_given("One for each value; by default equal.")
    name: _Label | None = unless_given("Of a distribution in scipy.stats.")
    parameters: dict[_Label, Number] | None = unless_given("By their names in scipy.stats.")
    truncate: tuple[Number | None, Number | None] | None = unless_given(
        "[low, high]; null is open."
    )

    @model_validator(mode="before")
    @classmethod
    def _known(cls, data: Any) -> Any:
        """Before the other fields, which an unknown distribution would have of its own."""
        for key in data if isinstance(data, Mapping) else ():
            if str(key).strip().casefold() == "distribution" and data[key] is not None:
                try:
                    return {**data, key: one_of(data[key], DISTRIBUTIONS)}
                except ValueError as error:
                    raise refusal(str(error), "distribution") from None
        return data

    @field_validator("truncate", mode="before")
    @classmethod
    def _open_ends(cls, ends: Any) -> Any:
        """TOML has no null, so an infinite end is open too."""
        if not isinstance(ends, list | tuple) or len(ends) != 2:
            return ends
        return [None if ends[0] == -math.inf else ends[0], None if ends[1] == math.inf else ends[1]]


class Component(_Parameters):
    """One part of a mixture: a weight, with a distribution or with a single value."""

    distribution: str | None = unless_given()  # type: ignore[assignment]
    weight: Annotated[float, Field(gt=0, le=1), NUMERIC]
    value: Number | None = unless_given()

    def plain(self) -> Distribution:
        """Its distribution as plain data."""
        value = self.value
        if value is None:
            part = Law.model_validate(self.model_dump(exclude={"weight"}))
            if part.formulas() or part.has_words:
                raise ValueError("a mixture's component takes numbers, not formulas or words")
            if (value := part.constant()) is None:
                return part.plain()
        return Distribution("discrete", {"values": [value]})

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.distribution is None and set(self.model_dump()) != {"weight", "value"}:
            raise ValueError("give a weight with either a value or a distribution")
        if self.distribution is not None and self.value is not None:
            raise ValueError("give a value or a distribution, not both")
        self.plain()
        return self


class Law(_Parameters):
    """A distribution and one accepted set of its parameters, each a number or a formula."""

    components: Annotated[list[Component], Field(min_length=2, max_length=20)] | None = (
        unless_given("Of a mixture.")
    )
    data: Data = unless_given(
        'Test results to fit: a list, or a CSV or XLSX file. "<0.2" and ">2" are censored.'
    )
    column: _Label | None = unless_given("The file's column that holds the data.")
    censored: Censored = unless_given("The file's rows that hold only a limit; or `none`.")
    seems_censored: Censoring | None = unless_given(
        "Set by Limen: what looked like marks of censored results in the file, for a warning."
    )
    fit: Literal["likeliest", "predictive"] | None = unless_given(
        "`predictive` counts the uncertainty of the fitted parameters."
    )
    size: Annotated[int, Field(ge=1, le=limits.MAX_INPUTS), NUMERIC] | None = unless_given(
        "Makes the input a vector of so many values."
    )
    correlation: Coefficients = unless_given("Pearson's, between a vector's values.")
    field: RandomField | None = unless_given()
    characteristic: Annotated[float, Field(gt=0, lt=1), NUMERIC] | None = unless_given(
        "The quantile of its characteristic value: by default 0.05, and 0.95 for a load."
    )
    unit: Unit | None = unless_given("A label; nothing is converted.")
    description: _Label | None = unless_given()

    @property
    def has_words(self) -> bool:
        return isinstance((self.values or [0])[0], str)

    def plain(self) -> Distribution:
        """One value's distribution as plain data. Equal laws share one, so it is built once."""
        kept: dict[str, Any] = dict(self) | dict.fromkeys(_FRAME)
        return _plain(Law.model_construct(set(), **kept))

    def formulas(self) -> dict[str, Expression]:
        """The parameters that are formulas."""
        return Distribution(self.distribution, self._parameters()).formulas

    def marginal(self) -> Marginal:
        """One value's distribution as a map from a standard normal. One of no spread has none."""
        return self.plain().marginal

    def given(self, values: Mapping[str, Any]) -> Marginal:
        """The distribution where other inputs have these values, or arrays of values."""
        return self.plain().given(values)

    def fits(self) -> list[Fit]:
        """The fit to `data`, then for `auto` the other families by falling likelihood."""
        return self.plain().fits

    def signs_of_censoring(self) -> str | None:
        """Why some of its `data` that count as exact look censored, and the cure; if they do."""
        if not self.data or self.censored == "none":
            return None
        return signs_of_censoring(self.data, self.seems_censored)

    def moments(self) -> tuple[float, float]:
        """The mean and standard deviation, before any truncation."""
        whole = self.plain().untruncated
        return whole.mean, whole.std

    def shifted(self, mean: float | None = None, std: float | None = None) -> "Law | None":
        """The same family and truncation with other moments, or None if there is no such."""
        if not self.has_moments:
            return None
        family = self.fits()[0].name if self.data else self.distribution
        old_mean, old_std = self.moments()
        mean, std = old_mean if mean is None else mean, old_std if std is None else std
        fields: dict[str, Any] = {"mean": mean, "std": std}
        if self.mode is not None:
            corners = self._parameters().items()
            fields = {name: mean + (x - old_mean) * std / old_std for name, x in corners}
        else:
            own = self.fits()[0].parameters if self.data else self._parameters()
            fields |= {
                name: own[name] for name in _KEPT_BESIDE_MOMENTS.get(family, ()) if name in own
            }
        frame = {name: getattr(self, name) for name in _FRAME}
        try:
            shifted = Law(distribution=family, truncate=self.truncate, **fields, **frame)
        except ValueError:
            return None
        return shifted if shifted.constant() is None else None

    @property
    def has_moments(self) -> bool:
        """Whether a mean and a standard deviation could stand for its parameters."""
        others = ("discrete", "mixture", "scipy", *COUNTS)
        if self.distribution in others or self.fit == "predictive" or self.formulas():
            return False
        return math.isfinite(self.moments()[1])

    def constant(self) -> float | None:
        """The only value of a distribution that has no spread."""
        return Distribution(self.distribution, self._parameters()).constant

    def __hash__(self) -> int:
        """Some fields are lists, which have no hash of their own."""
        return hash(self.model_dump_json())

    def _parameters(self) -> dict[str, Any]:
        return {name: x for name, x in self if x is not None and name not in _NOT_NUMBERS}

    def _cut(self) -> tuple[float, float]:
        low, high = self.truncate or (None, None)
        return -math.inf if low is None else low, math.inf if high is None else high

    @model_validator(mode="after")
    def _usable(self) -> Self:
        check_set(self.distribution, [name for name, x in self if x is not None])
        if self.quantiles:
            others = self._parameters().keys() - {"quantiles"}
            check_quantiles(self.distribution, others, len(self.quantiles))
        self._check_fields()
        self._check_lists()
        try:
            self._check_values()
        except InputError as error:
            raise refusal(str(error), *error.path) from None
        except ArithmeticError:
            raise ValueError("these parameters are beyond floating-point range") from None
        return self

    def _check_fields(self) -> None:
        if self.shape is not None and isinstance(self.shape, tuple) != (
            self.distribution == "beta"
        ):
            raise refusal("is [a, b] for beta, and one number for the others", "shape")
        is_negative = isinstance(self.shape, float) and self.shape <= 0
        if is_negative and self.distribution not in SIGNED_SHAPES:
            raise refusal("must be greater than 0", "shape")
        if self.cov and self.mean == 0:
            raise refusal("is std / |mean|, so with a mean of 0 give std", "cov")
        if self._cut()[0] >= self._cut()[1]:
            raise refusal("the low end must be below the high end", "truncate")
        has_no_spread = 0 in (self.std, self.variance, self.cov, self.log_std)
        if has_no_spread and (self.formulas() or self.size or self.field or self.quantiles):
            raise ValueError("its spread must be above 0; only a single number can be a constant")
        if self.formulas() and (self.data or self.quantiles):
            message = "must be a number beside data or quantiles"
            raise refusal(message, next(iter(self.formulas())))
        if isinstance(self.correlation, list) and len(self.correlation) != self.size:
            raise refusal(f"must have a row for each of the {self.size} values", "correlation")

    def _check_lists(self) -> None:
        has_limits = any(isinstance(result, str) for result in self.data or ())
        if isinstance(self.censored, Censoring) and not has_limits:
            message = 'marks the rows of a file; in a list, write a censored result as ">2000"'
            raise refusal(message, "censored")
        if self.censored == "none" and has_limits:
            raise refusal("is none, but some of the data are limits", "censored")
        if self.components:
            check_sum([part.weight for part in self.components], "components")
        if self.values is None:
            return
        if len({isinstance(value, str) for value in self.values}) > 1:
            raise refusal("must be all numbers or all words", "values")
        if len(set(self.values)) < len(self.values):
            raise refusal("holds a value twice", "values")
        if self.has_words and (self.size or self.field or self.truncate):
            raise ValueError("words cannot be truncated, nor make a vector or a field")
        if self.probabilities is not None:
            if len(self.probabilities) != len(self.values):
                raise refusal(f"must be {len(self.values)}, one for each value", "probabilities")
            check_sum(self.probabilities, "probabilities")

    def _check_values(self) -> None:
        if self.formulas():
            if self.field and self.distribution in COUNTS:
                raise ValueError("only a continuous distribution can have a field")
            return
        if (value := self.constant()) is not None:
            if not self._cut()[0] <= value <= self._cut()[1]:
                raise refusal(f"leaves out the input's only value, {value:g}", "truncate")
            return
        if self.marginal().is_stepped and (self.field or self.correlation is not None):
            raise ValueError("only a continuous distribution can have a field or a correlation")
        self.plain().check_range(may_be_one_value=not self.size)


_KEPT_BESIDE_MOMENTS = {
    **dict.fromkeys(
        ("lognormal", "weibull", "gamma", "frechet", "generalized-pareto"), ("location",)
    ),
    "beta": ("lower", "upper"),
    "gev": ("shape",),
    "student-t": ("degrees_of_freedom",),
}


@lru_cache(maxsize=4 * limits.MAX_INPUTS)
def _plain(law: Law) -> Distribution:
    parameters = law._parameters()
    if law.components:
        parameters["components"] = [(part.weight, part.plain()) for part in law.components]
    bounds = law._cut() if law.truncate else None
    return Distribution(law.distribution, parameters, bounds, law.fit == "predictive")


def _distribution_or_constant(value: Any) -> float | Law:
    value = plain_distribution(value)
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
