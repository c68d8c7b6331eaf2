"""The operators, functions and constants that an expression may use."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

CONSTANTS = {"pi": math.pi}

OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "or": np.logical_or,
    "and": np.logical_and,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
}


class Function(NamedTuple):
    apply: Callable[..., Any]
    arguments: int | None = 1
    """None for any number, among which a vector counts as all its values."""
    of_array: Callable[[Any], Any] = np.asarray
    """The same, of any number of values in one array."""


FUNCTIONS = {
    **{
        name: Function(getattr(np, name)) for name in ("abs", "sign", "sqrt", "exp", "log", "log10")
    },
    **{
        prefix + name: Function(getattr(np, numpy_prefix + name))
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
        for prefix, numpy_prefix in (("", ""), ("a", "arc"), ("arc", "arc"))
    },
    "atan2": Function(np.arctan2, 2),
    "arctan2": Function(np.arctan2, 2),
    "min": Function(lambda *values: reduce(np.minimum, values), None, np.min),
    "max": Function(lambda *values: reduce(np.maximum, values), None, np.max),
    "sum": Function(lambda *values: reduce(np.add, values), None, np.sum),
    "mean": Function(lambda *values: reduce(np.add, values) / len(values), None, np.mean),
    "where": Function(np.where, 3),
}
