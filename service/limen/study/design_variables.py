"""What the designer may choose, what it costs, and which choices are allowed."""

from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from limen.probability import InputSpace
from limen.problem.designs import Axis, DesignSpace
from limen.problem.failure import FailureCriterion, parse_failure
from limen.results.study_error import StudyError
from limen.study import limits
from limen.study.distribution import Input, Law
from limen.study.input_types import Unit, Values
from limen_syntax.documents import Document, Number, Text, refusal, unless_given
from limen_syntax.expression import Expression, ExpressionError, parse
from limen_syntax.expression.tree import Comparisons

# A positive range whose ends are this many times apart is logarithmic, unless `scale` is given.
_LOG_RATIO = 20


class DesignVariable(Document):
    """Any number from `lower` to `upper`, or one of the `values`."""

    lower: Number | None = unless_given()
    upper: Number | None = unless_given()
    scale: Literal["linear", "log"] | None = unless_given(
        "How a range is searched. By default `log` where `upper` is 20 times `lower` or more."
    )
    values: Values | None = unless_given("Numbers, or words.")
    unit: Unit | None = unless_given("A label; nothing is converted.")
    description: Annotated[Text, Field(max_length=limits.MAX_TITLE_LENGTH)] | None = unless_given()

    @property
    def axis(self) -> Axis:
        """Its values as a share from 0 to 1: numbers in rising order, words as they were given."""
        if values := self.values:
            return Axis(choices=tuple(values if isinstance(values[0], str) else sorted(values)))
        assert self.lower is not None and self.upper is not None
        spans_decades = self.lower > 0 and self.upper >= _LOG_RATIO * self.lower
        is_log = self.scale == "log" or (self.scale is None and spans_decades)
        return Axis(self.lower, self.upper, is_log=is_log)

    def law(self) -> Law:
        """The even distribution along its axis, by which runs are laid out and scaled."""
        family = "discrete" if self.values else "log-uniform" if self.axis.is_log else "uniform"
        return Law(distribution=family, **self.model_dump(exclude={"scale"}))

    def at(self, share: float) -> Any:
        """The value so far from the first to the last."""
        return self.axis.at(share)

    @model_validator(mode="after")
    def _usable(self) -> Self:
        ends = [end for end in (self.lower, self.upper) if end is not None]
        if len(ends) != (0 if self.values else 2):
            raise ValueError("give either lower and upper, or values")
        if ends and not ends[0] < ends[1]:
            raise refusal("must be above lower", "upper")
        if self.values and len(self.values) < 2:
            raise refusal("needs two or more; write a single value under inputs", "values")
        if self.scale and self.values:
            raise refusal("is for a range, and not for values", "scale")
        if self.scale == "log" and ends[0] <= 0:
            raise refusal("log needs a lower above 0", "scale")
        self.law()
        return self


def design_space(
    variables: Mapping[str, DesignVariable],
    inputs: Mapping[str, Input],
    space: InputSpace,
    constraints: Sequence[str],
    minimize: str | None,
) -> DesignSpace:
    """A study's design space, or StudyError. `space` has its inputs and its design variables."""
    middle = space.constants | {name: each.at(0.5) for name, each in variables.items()}
    laws = [each for each in inputs.values() if isinstance(each, Law)]
    named = [(law, name) for law in laws for each in law.formulas().values() for name in each.names]
    # A field's columns are its modes, so only the variable itself shows a model what it changes.
    used = {name for _, name in named} - {name for law, name in named if law.field}
    return DesignSpace(
        variables={name: each.axis for name, each in variables.items()},
        space=space,
        constraints={
            text: _constraint(f"constraints.{index}", text, middle)
            for index, text in enumerate(constraints)
        },
        cost=parse_cost(minimize, [*inputs, *variables]) if minimize else None,
        parameters=[name for name in variables if name in used],
    )


def parse_cost(text: str, known: Collection[str]) -> Expression:
    """Read `minimize`, or raise StudyError."""
    try:
        return parse(text, known)
    except ExpressionError as error:
        raise StudyError.about("minimize", str(error)) from None


def _constraint(
    field: str, text: str, values: Mapping[str, Any]
) -> FailureCriterion | tuple[Expression, Expression]:
    """An inequality, or the two sides of an equality. `values` are a design's and the constants."""
    try:
        formula = parse(text, values)
        if unknown := min(formula.names - values.keys(), default=None):
            raise ExpressionError(
                f"{unknown[:100]} is not a design variable or a constant; "
                "a condition on an output or a random input is a limit state"
            )
        if not formula.names:
            raise ExpressionError("names no design variable")
        if isinstance(formula, Comparisons) and formula.operators == ("==",):
            left, right = formula.operands
            for side in (left, right):
                side.evaluate(values)
            return left, right
        inequality = parse_failure(text, values)
        inequality.margins(values)
        return inequality
    except StudyError as error:
        raise StudyError.about(field, error.problems[0].message) from None
    except ExpressionError as error:
        raise StudyError.about(field, str(error)) from None
