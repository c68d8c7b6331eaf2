"""A comparison as a response of outputs against a limit that the inputs fix."""

from dataclasses import dataclass, replace

import numpy as np

from limen.numerics.arrays import TINY, Array
from limen.probability import InputSpace
from limen.probability.points import Points
from limen.problem.failure import LimitState
from limen.problem.runs import Quantity, RunSet
from limen_syntax.expression import Expression
from limen_syntax.expression.entries import MissingEntry
from limen_syntax.expression.tree import Values


@dataclass(frozen=True)
class Threshold:
    """A comparison as a `response` of outputs against a `limit` that the inputs fix.

    `sign` is 1 if a small response fails, and −1 if a large one does. A positive response is
    modelled in logarithms.
    """

    comparison: LimitState
    space: InputSpace
    response: Expression
    limit: Expression
    sign: int
    is_log: bool

    @classmethod
    def of(cls, comparison: LimitState, runs: RunSet) -> "Threshold | None":
        """None where the sides are not so split, or where that is just their difference."""
        space, response, limit = runs.space, comparison.left, comparison.right
        sign = 1 if comparison.operator.startswith("<") else -1
        scalars = {name for name, each in space.inputs.items() if each.size is None}
        exact = (scalars | space.constants.keys()) - {*runs.output_names, *runs.array_names}
        if comparison.whole is not comparison:
            return None
        if not limit.names <= exact:
            response, limit, sign = limit, response, -sign
        if response.names <= exact or not limit.names <= exact:
            return None
        plain = cls(comparison, space, response, limit, sign, is_log=False)
        values = runs.values(Quantity(response.text, response.names, plain.response_in))
        sides = np.append(values[~np.isnan(values)], plain.limits(runs.points))
        if not (np.isfinite(sides).all() and np.isfinite(plain.usual_limit)):
            return None
        if (sides > 0).all() and plain.usual_limit > 0:
            return replace(plain, is_log=True)
        return plain if limit.names & scalars else None

    @property
    def quantity(self) -> Quantity:
        """The response, measured from the limit at the inputs' medians."""
        name = f"log({self.response.text})" if self.is_log else self.response.text
        return Quantity(
            f"{name} from {self.limit.text}",
            self.response.names,
            lambda values: self.transform(self.response_in(values)),
            comparison=self.comparison,
        )

    def response_in(self, values: Values) -> Array:
        try:
            return self.response.evaluate(values)
        except MissingEntry:
            return np.array(np.nan)

    def limits(self, points: Points) -> Array:
        return np.broadcast_to(self.limit.evaluate(self.space.for_formulas(points.x)), len(points))

    def transform(self, responses: Array) -> Array:
        if self.is_log:
            return np.log(np.maximum(responses, TINY)) - np.log(self.usual_limit)
        return responses - self.usual_limit

    def inverse(self, values: Array) -> Array:
        if self.is_log:
            return self.usual_limit * np.exp(np.minimum(values, 100.0))
        return values + self.usual_limit

    @property
    def usual_limit(self) -> float:
        return float(np.ravel(self.limit.evaluate(self.space.for_formulas(self.space.centre)))[0])
