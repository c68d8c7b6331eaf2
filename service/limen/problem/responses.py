"""What is asked of an output itself."""

from dataclasses import dataclass

from limen.problem.failure import FailureCriterion, LimitState
from limen_syntax.expression import parse
from limen_syntax.expression.tree import Literal


@dataclass(frozen=True)
class Response:
    """One `output`: its quantiles at some `levels`, its mean and spread, and its Sobol indices."""

    output: str
    levels: tuple[float, ...]
    moments: bool
    sobol: bool

    def key(self, level: float) -> str:
        return f"quantile {level!r} of {self.output}"

    def beyond(self, level: float, threshold: float) -> FailureCriterion:
        """The tail beyond a threshold. Its name stays as that moves, and so its model's state."""
        limit = Literal(f"its {level!r} quantile", frozenset(), threshold)
        output = parse(self.output, [self.output])
        return FailureCriterion.of(LimitState(output, "<" if level <= 0.5 else ">", limit))
