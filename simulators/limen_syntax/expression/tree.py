"""A parsed expression. A row of operators is one node, so only brackets make the tree deep."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from limen_syntax.expression.functions import CONSTANTS, OPERATORS

Array = NDArray[np.float64]
Values = Mapping[str, float | Array]


@dataclass(frozen=True)
class Expression:
    text: str
    names: frozenset[str]
    """The names that need a value. `pi` needs none, but takes the user's if there is one."""

    def evaluate(self, values: Values) -> Array:
        """The value, broadcast over the names used. True is 1; outside a domain it is NaN."""
        with np.errstate(all="ignore"):
            return _floats(self.compute(values))

    def compute(self, values: Values) -> Any:
        raise NotImplementedError


@dataclass(frozen=True)
class Literal(Expression):
    value: float

    def compute(self, values: Values) -> Any:
        return self.value


@dataclass(frozen=True)
class Variable(Expression):
    def compute(self, values: Values) -> Any:
        known = values if self.names or self.text in values else CONSTANTS
        return known[self.text]


@dataclass(frozen=True)
class Call(Expression):
    function: Callable[..., Any]
    arguments: tuple[Expression, ...]

    def compute(self, values: Values) -> Any:
        return self.function(*[_floats(argument.compute(values)) for argument in self.arguments])


@dataclass(frozen=True)
class Chain(Expression):
    """Operands joined by operators of one precedence, applied from the left."""

    operators: tuple[str, ...]
    operands: tuple[Expression, ...]

    def compute(self, values: Values) -> Any:
        result = self.operands[0].compute(values)
        for operator, operand in zip(self.operators, self.operands[1:], strict=True):
            result = OPERATORS[operator](_floats(result), operand.compute(values))
        return result


class Comparisons(Chain):
    """`a < b < c` means `a < b and b < c`."""

    def compute(self, values: Values) -> Any:
        sides = [operand.compute(values) for operand in self.operands]
        result = True
        for operator, left, right in zip(self.operators, sides, sides[1:], strict=False):
            result = result & OPERATORS[operator](left, right)
        return result


def _floats(value: Any) -> Array:
    return np.asarray(value, dtype=np.float64)
