"""What the designer may choose, what it costs, and which choices are allowed."""

from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from limen.problem.failure import FailureCriterion, parse_failure
from limen.results.study_error import StudyError
from limen.study import limits
from limen.study.distribution import Law
from limen.study.input_types import Unit, Values
from limen_syntax.documents import Document, Number, Text, refusal, unless_given
from limen_syntax.expression import Expression, ExpressionError, parse
from limen_syntax.names import listing, suggestion


class DesignVariable(Document):
    """Any number from `lower` to `upper`, or one of the `values`."""

    lower: Number | None = unless_given()
    upper: Number | None = unless_given()
    values: Values | None = unless_given("Numbers, or words.")
    unit: Unit | None = unless_given("A label; nothing is converted.")
    description: Annotated[Text, Field(max_length=limits.MAX_TITLE_LENGTH)] | None = unless_given()

    @property
    def choices(self) -> list[Any]:
        """Numbers in rising order, or words as they were given. Empty for a range."""
        values = self.values or []
        return values if values and isinstance(values[0], str) else sorted(values)

    def law(self) -> Law:
        """The even distribution over its values, by which runs are laid out and scaled."""
        family = "discrete" if self.values else "uniform"
        return Law(distribution=family, **self.model_dump())

    def at(self, share: float) -> Any:
        """The value so far from the first to the last."""
        if choices := self.choices:
            return choices[min(int(share * len(choices)), len(choices) - 1)]
        assert self.lower is not None and self.upper is not None
        return min(max((1 - share) * self.lower + share * self.upper, self.lower), self.upper)

    def share_of(self, value: Any) -> float:
        """The inverse of `at`, or ValueError for a value that it cannot take."""
        if choices := self.choices:
            if isinstance(value, list) or value not in choices:
                raise ValueError(f"must be one of {listing(map(str, choices))}")
            return (choices.index(value) + 0.5) / len(choices)
        assert self.lower is not None and self.upper is not None
        if not (isinstance(value, Real) and self.lower <= float(value) <= self.upper):
            raise ValueError(f"must be a number from {self.lower:g} to {self.upper:g}")
        return (float(value) - self.lower) / (self.upper - self.lower)

    @model_validator(mode="after")
    def _usable(self) -> Self:
        ends = [end for end in (self.lower, self.upper) if end is not None]
        if len(ends) != (0 if self.values else 2):
            raise ValueError("give either lower and upper, or values")
        if ends and not ends[0] < ends[1]:
            raise refusal("must be above lower", "upper")
        if self.values and len(self.values) < 2:
            raise refusal("needs two or more; write a single value under inputs", "values")
        self.law()
        return self


def checked_design(
    variables: Mapping[str, DesignVariable], design: Mapping[str, Any]
) -> dict[str, Any]:
    """A user's design in the study's order, or StudyError."""
    for name in design.keys() - variables.keys():
        hint = suggestion(name, variables, "they") if variables else "the study has none"
        raise StudyError.about(f"design.{name}", f"is not a design variable; {hint}")
    for name, variable in variables.items():
        try:
            if name not in design:
                raise ValueError("is required")
            variable.share_of(design[name])
        except ValueError as error:
            raise StudyError.about(f"design.{name}", str(error)) from None
    return {
        name: each.at(each.share_of(design[name])) if each.values else float(design[name])
        for name, each in variables.items()
    }


def parse_cost(text: str, known: Collection[str]) -> Expression:
    """Read `minimize`, or raise StudyError."""
    try:
        return parse(text, known)
    except ExpressionError as error:
        raise StudyError.about("minimize", str(error)) from None


def parse_constraints(texts: Sequence[str], values: Mapping[str, Any]) -> list[FailureCriterion]:
    """Each holds where its margin is below zero. `values` are a design's and the constants."""
    constraints = []
    for index, text in enumerate(texts):
        field = f"constraints.{index}"
        try:
            constraint = parse_failure(text, values)
            if unknown := min(constraint.names - values.keys(), default=None):
                raise ExpressionError(
                    f"{unknown[:100]} is not a design variable or a constant; "
                    "a condition on an output or a random input is a limit state"
                )
            if not constraint.names:
                raise ExpressionError("names no design variable")
            constraint.margins(values)
        except StudyError as error:
            raise StudyError.about(field, error.problems[0].message) from None
        except ExpressionError as error:
            raise StudyError.about(field, str(error)) from None
        constraints.append(constraint)
    return constraints
