"""Arithmetic over named values, read by a parser of our own so that text never runs as code."""

from limen_syntax.expression.parser import parse
from limen_syntax.expression.tree import Expression, ExpressionError

__all__ = ["Expression", "ExpressionError", "parse"]
