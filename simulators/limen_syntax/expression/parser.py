"""From text to a tree, by precedence climbing."""

import math
import re
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from limen_syntax.expression.functions import CONSTANTS, FUNCTIONS
from limen_syntax.expression.tree import (
    Call,
    Chain,
    Comparisons,
    Element,
    Expression,
    ExpressionError,
    Literal,
    Reduction,
    Variable,
    Word,
)
from limen_syntax.names import NAME, suggestion

__all__ = ["MAX_LENGTH", "ExpressionError", "parse"]

# A full quadratic response surface in 50 inputs has about 40,000 characters.
MAX_LENGTH = 100_000
# Each level costs up to ten Python frames, and the interpreter allows 1,000.
MAX_DEPTH = 64

_LOOSEST_FIRST = ("or", "and", "< <= > >= == !=", "+ -", "* /")
_PRECEDENCE = {sign: level for level, row in enumerate(_LOOSEST_FIRST) for sign in row.split()}
_SPELLINGS = {"^": "**", "−": "-", "–": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">="}
_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{NAME})"
    r"""|(?P<word>["“„][^"“”\n]*["“”]|'[^'\n]*')"""
    r"|(?P<sign>\*\*|[<>=!]=|\S)"
)


def parse(text: str, known: Collection[str] = ()) -> Expression:
    """Read `text`. Names in `known` are the user's, even where a constant has the same name."""
    if len(text) > MAX_LENGTH:
        raise ExpressionError(f"an expression may have at most {MAX_LENGTH:,} characters")
    return _Parser(text, known).whole()


class _Token(NamedTuple):
    kind: str | None
    text: str
    start: int
    end: int


class _Parser:
    def __init__(self, text: str, known: Collection[str]) -> None:
        self.text = text
        self.known = known
        self.tokens = [
            _Token(found.lastgroup, _SPELLINGS.get(found[0], found[0]), *found.span())
            for found in _TOKEN.finditer(text)
        ]
        self.tokens.append(_Token("end", "", len(text), len(text)))
        self.position = 0

    @property
    def next(self) -> _Token:
        return self.tokens[self.position]

    def take(self) -> _Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def accept(self, sign: str) -> bool:
        found = self.next.text == sign
        self.position += found
        return found

    def since(self, start: int) -> str:
        return self.text[start : self.tokens[self.position - 1].end]

    def expected(self, what: str) -> ExpressionError:
        token = self.next
        if token.kind == "end":
            return ExpressionError(f"expected {what}, but the expression ends")
        return ExpressionError(
            f"expected {what} at character {token.start + 1}, but found {token.text[:40]!r}"
        )

    def whole(self) -> Expression:
        expression = self.binary(0, 0)
        if self.next.kind != "end":
            raise self.expected("an operator (+ - * / ^, a comparison, and, or)")
        return expression

    def binary(self, lowest: int, depth: int) -> Expression:
        start = self.next.start
        left = self.signed(depth)
        while (level := _PRECEDENCE.get(self.next.text, -1)) >= lowest:
            operators, operands = [], [left]
            while _PRECEDENCE.get(self.next.text) == level:
                operators.append(self.take().text)
                operands.append(self.binary(level + 1, depth))
            node = Comparisons if level == _PRECEDENCE["<"] else Chain
            left = node(self.since(start), _names(operands), tuple(operators), tuple(operands))
        return left

    def signed(self, depth: int) -> Expression:
        """A power binds tighter than a sign on its left, and groups from the right."""
        if depth > MAX_DEPTH:
            raise ExpressionError(f"an expression may be nested at most {MAX_DEPTH} deep")
        start = self.next.start
        if self.accept("+"):
            return self.signed(depth + 1)
        if self.accept("-"):
            return self.applied(start, np.negative, [self.signed(depth + 1)])
        base = self.atom(depth)
        if self.accept("**"):
            return self.applied(start, np.power, [base, self.signed(depth + 1)])
        return base

    def atom(self, depth: int) -> Expression:
        if self.accept("("):
            inner = self.binary(0, depth + 1)
            self.close()
            return inner
        if self.next.kind == "number":
            return _literal(self.take().text)
        if self.next.kind == "word":
            return Word(self.take().text, frozenset())
        if self.next.kind != "name":
            raise self.expected("a number, a name or '('")
        name = self.take()
        if self.accept("("):
            return self.call(name, depth + 1)
        built_in = name.text in CONSTANTS and name.text not in self.known
        variable = Variable(name.text, frozenset(() if built_in else [name.text]))
        return self.element(variable, name.start) if self.accept("[") else variable

    def element(self, vector: Variable, start: int) -> Expression:
        keys = [self.key()]
        if self.accept(","):
            keys.append(self.key())
        if not self.accept("]"):
            raise self.expected("']'")
        return Element(self.since(start), vector.names, vector, tuple(keys))

    def key(self) -> int | str:
        if self.next.kind == "word":
            return self.take().text[1:-1]
        if not re.fullmatch("[1-9][0-9]{0,8}", self.next.text):
            raise self.expected("a whole number from 1, or a label in quotes")
        return int(self.take().text)

    def call(self, name: _Token, depth: int) -> Expression:
        function = FUNCTIONS.get(name.text)
        if function is None:
            hint = suggestion(name.text, FUNCTIONS, "the functions")
            raise ExpressionError(f"there is no function {name.text[:40]}; {hint}")
        arguments = [self.binary(0, depth)]
        while self.accept(","):
            arguments.append(self.binary(0, depth))
        self.close()
        if function.arguments not in (None, len(arguments)):
            raise ExpressionError(
                f"{name.text} takes {function.arguments} argument(s), not {len(arguments)}"
            )
        if function.arguments is None:
            text, names = self.since(name.start), _names(arguments)
            return Reduction(text, names, function.apply, tuple(arguments), name.text)
        return self.applied(name.start, function.apply, arguments)

    def close(self) -> None:
        if not self.accept(")"):
            raise self.expected("an operator or ')'")

    def applied(
        self, start: int, function: Callable[..., Any], arguments: Sequence[Expression]
    ) -> Expression:
        return Call(self.since(start), _names(arguments), function, tuple(arguments))


def _literal(text: str) -> Literal:
    if math.isinf(value := float(text)):
        raise ExpressionError(f"{text[:40]} is too large for a floating-point number")
    return Literal(text, frozenset(), value)


def _names(parts: Sequence[Expression]) -> frozenset[str]:
    return frozenset[str]().union(*(part.names for part in parts))
