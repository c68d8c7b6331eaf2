"""Arithmetic over named values, read by a parser of our own so that text never runs as code."""

from limen_simulators.expression.parser import ExpressionError, parse
from limen_simulators.expression.tree import Expression

__all__ = ["Expression", "ExpressionError", "parse"]
