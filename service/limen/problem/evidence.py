"""What is known of the thing that is studied, besides its inputs' distributions."""

from dataclasses import dataclass

from limen.problem.failure import FailureCriterion
from limen.problem.runs import Quantity
from limen_syntax.expression import Expression


@dataclass(frozen=True)
class Known:
    """A formula that is true. `event` has its comparisons, unless it is of inputs and has none.

    One that `is_exact` names only inputs, and so needs no surrogate.
    """

    formula: Expression
    is_exact: bool
    event: FailureCriterion | None


@dataclass(frozen=True)
class Measured:
    """A formula that was read as `value`, with a normal error."""

    formula: Expression
    is_exact: bool
    value: float
    std: float

    @property
    def quantity(self) -> Quantity:
        """The formula less its reading."""
        return Quantity(
            f"{self.formula.text} from {self.value!r}",
            self.formula.names,
            lambda values: self.formula.evaluate(values) - self.value,
        )


Given = tuple[Known | Measured, ...]
