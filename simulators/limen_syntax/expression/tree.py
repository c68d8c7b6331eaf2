"""A parsed expression. A row of operators is one node, so only brackets make the tree deep."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from limen_syntax.expression.entries import Entries, MissingEntry, entrywise
from limen_syntax.expression.entries import ExpressionError as ExpressionError
from limen_syntax.expression.functions import CONSTANTS, FUNCTIONS, OPERATORS

Array = NDArray[np.float64]
# A number or a word, or an array of one for each of many points. A vector is a list of those.
# At one point, an output that is an array is `Entries`.
Values = Mapping[str, Any]


@dataclass(frozen=True)
class Expression:
    text: str
    names: frozenset[str]
    """The names that need a value. `pi` needs none, but takes the user's if there is one."""

    def evaluate(self, values: Values) -> Array:
        """The value, broadcast over the names used. True is 1; outside a domain it is NaN."""
        with np.errstate(all="ignore"):
            return _floats(self.compute(values))

    def evaluate_each(self, values: Values) -> list[float]:
        """At one point: the value, or each of them if it is a vector."""
        with np.errstate(all="ignore"):
            result = self.compute(values)
        return [float(_floats(x)) for x in (result if isinstance(result, list) else [result])]

    def compute(self, values: Values) -> Any:
        raise NotImplementedError

    def nodes(self) -> Iterator["Expression"]:
        """Itself, and all that it is made of."""
        yield self
        for part in (*getattr(self, "arguments", ()), *getattr(self, "operands", ())):
            yield from part.nodes()

    def replaced(self, text: str, new: "Expression") -> "Expression":
        """With `new` in place of every part that reads `text`. Its own text stays."""
        if self.text == text:
            return new
        for field in ("arguments", "operands"):
            if parts := getattr(self, field, None):
                changes: dict[str, Any] = {field: tuple(p.replaced(text, new) for p in parts)}
                return replace(self, **changes)
        return self


@dataclass(frozen=True)
class Word(Expression):
    """Text in quotes."""

    def compute(self, values: Values) -> Any:
        return self.text[1:-1]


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
class Element(Expression):
    vector: Variable
    keys: tuple[int | str, ...]
    """For each dimension, a position from 1 or a label."""

    def compute(self, values: Values) -> Any:
        vector = self.vector.compute(values)
        if isinstance(vector, Entries):
            try:
                return vector.at(self.keys)
            except MissingEntry as error:
                raise MissingEntry(f"{self.vector.text} {error}, so no {self.text}") from None
        if not isinstance(vector, list):
            raise ExpressionError(f"{self.vector.text} is not a vector, so there is no {self.text}")
        position = self.keys[0]
        if isinstance(position, str) or len(self.keys) > 1:
            raise ExpressionError(f"{self.vector.text} takes one position, so no {self.text}")
        if position > len(vector):
            raise ExpressionError(f"{self.vector.text} has {len(vector)} values, so no {self.text}")
        return vector[position - 1]


@dataclass(frozen=True)
class Call(Expression):
    function: Callable[..., Any]
    arguments: tuple[Expression, ...]

    def compute(self, values: Values) -> Any:
        return _each(self.function, *[argument.compute(values) for argument in self.arguments])


@dataclass(frozen=True)
class Reduction(Call):
    """A function of any number of values, such as `max`. It passes over missing entries."""

    name: str

    def compute(self, values: Values) -> Any:
        parts = [argument.compute(values) for argument in self.arguments]
        if any(isinstance(part, Entries) for part in parts):
            arrays = map(_operand, parts)
            given = np.hstack([p.given if isinstance(p, Entries) else p for p in arrays])
            return FUNCTIONS[self.name].of_array(given) if len(given) else np.nan
        flat = [x for part in parts for x in (part if isinstance(part, list) else [part])]
        return self.function(*map(_floats, flat))


@dataclass(frozen=True)
class Chain(Expression):
    """Operands joined by operators of one precedence, applied from the left."""

    operators: tuple[str, ...]
    operands: tuple[Expression, ...]

    def compute(self, values: Values) -> Any:
        result = self.operands[0].compute(values)
        for operator, operand in zip(self.operators, self.operands[1:], strict=True):
            result = _each(OPERATORS[operator], result, operand.compute(values))
        return result


class Comparisons(Chain):
    """`a < b < c` means `a < b and b < c`."""

    def compute(self, values: Values) -> Any:
        sides = [operand.compute(values) for operand in self.operands]
        result = True
        for operator, left, right in zip(self.operators, sides, sides[1:], strict=False):
            if operator in ("==", "!=") and _is_word(left) and _is_word(right):
                holds = OPERATORS[operator](left, right)
            else:
                holds = _each(OPERATORS[operator], left, right)
            result = _each(np.logical_and, result, holds)
        return result


def _each(function: Callable[..., Any], *arguments: Any) -> Any:
    """The function of numbers, or of vectors value by value."""
    if any(isinstance(argument, Entries) for argument in arguments):
        return entrywise(function, list(map(_operand, arguments)))
    sizes = {len(argument) for argument in arguments if isinstance(argument, list)}
    if not sizes:
        return function(*map(_floats, arguments))
    if len(sizes) > 1:
        raise ExpressionError(f"joins vectors of {min(sizes)} and {max(sizes)} values")
    # A vector's values go along a new first axis, before that of the points if there is one.
    lengths = [np.shape(each[0] if isinstance(each, list) else each) for each in arguments]
    shape = (-1, *np.broadcast_shapes(*lengths))
    stacked = [
        np.array(each, float).reshape(shape if np.ndim(each[0]) else (-1, 1)[: len(shape)])
        if isinstance(each, list)
        else _floats(each)
        for each in arguments
    ]
    return list(function(*stacked))


def _operand(value: Any) -> Entries | Array:
    if isinstance(value, list):
        return Entries.of(value)
    return value if isinstance(value, Entries) else _floats(value)


def _is_word(value: Any) -> bool:
    return isinstance(value, str) or (isinstance(value, np.ndarray) and value.dtype.kind == "U")


def _floats(value: Any) -> Array:
    if isinstance(value, Entries):
        if value.values.size > 1:
            raise ExpressionError("an array is not one number; take its max, min, sum or mean")
        return value.values.reshape(())
    if isinstance(value, list):
        raise ExpressionError("a vector is not one number; take x[1], or its sum, mean, min or max")
    if _is_word(value):
        raise ExpressionError('a word can only be compared with a word, as in soil == "clay"')
    return np.asarray(value, dtype=np.float64)
