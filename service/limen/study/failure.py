"""The `failure` of a study: comparisons joined by `and` and `or`."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from limen.study.errors import StudyError
from limen.study.limits import MAX_COMPARISONS
from limen_syntax.expression import Expression, ExpressionError, parse
from limen_syntax.expression.tree import Array, Chain, Comparisons, Values

# The limit state of the runs that mean failure. A study with no other has it as `failure`.
NO_VALUE = "no_value"


@dataclass(frozen=True)
class LimitState:
    """One comparison of `failure`. It has a margin of its own, which is below zero at failure."""

    left: Expression
    operator: str
    right: Expression

    @property
    def names(self) -> frozenset[str]:
        return self.left.names | self.right.names

    @property
    def text(self) -> str:
        return f"{self.left.text} {self.operator} {self.right.text}"

    @property
    def name(self) -> str:
        """What messages and plots call it."""
        return self.text

    def margin(self, values: Values) -> Array:
        """Below zero exactly where the comparison holds; a tie that counts is a hair below."""
        with np.errstate(all="ignore"):
            excess = self.left.evaluate(values) - self.right.evaluate(values)
        margin = excess if self.operator.startswith("<") else -excess
        tie = -np.finfo(float).tiny if self.operator.endswith("=") else 0.0
        return np.where(margin == 0, tie, margin)


@dataclass(frozen=True)
class _Junction:
    operator: str
    parts: tuple["_Junction | int", ...]
    """A number is the index of a limit state."""

    def combine(self, margins: Sequence[Array]) -> Array:
        parts = (margins[p] if isinstance(p, int) else p.combine(margins) for p in self.parts)
        return reduce(np.minimum if self.operator == "or" else np.maximum, parts)


@dataclass(frozen=True)
class FailureCriterion:
    limit_states: tuple[LimitState, ...]
    """In the order written; one that is written twice is here once."""
    _logic: _Junction

    @property
    def comparisons(self) -> tuple[LimitState, ...]:
        """The name that release 0.1.0 gave to `limit_states`."""
        return self.limit_states

    @property
    def names(self) -> frozenset[str]:
        return frozenset[str]().union(*(state.names for state in self.limit_states))

    def combine(self, margins: Sequence[Array]) -> Array:
        """The system's margin from one array for each limit state: min for or, max for and."""
        return self._logic.combine(margins) if self.limit_states else np.array(np.inf)

    def margins(self, values: Values) -> list[Array]:
        """Each limit state's margin. It may be infinite, and is NaN where a name has no value."""
        known = {name: values.get(name, np.nan) for name in self.names}
        # Only NaN differs from itself, and this test also takes values that are not numbers.
        missing = reduce(np.logical_or, (each != each for each in known.values()), np.False_)
        return [np.where(missing, np.nan, state.margin(known)) for state in self.limit_states]

    def margin(self, values: Values) -> Array:
        """The system's margin, which is below zero at failure."""
        return self.combine(self.margins(values))


def parse_failure(text: str, known: Collection[str] = ()) -> FailureCriterion:
    """Read `text`, or raise StudyError. `known` holds the user's names, which win over `pi`."""
    if text.strip() == NO_VALUE:
        return FailureCriterion((), _Junction("or", ()))
    found: list[LimitState] = []
    try:
        logic = _junction(parse(text, known), found)
    except ExpressionError as error:
        raise StudyError.about("failure", str(error)) from None
    return FailureCriterion(tuple(found), logic)


def _junction(node: Expression, found: list[LimitState]) -> _Junction:
    if isinstance(node, Comparisons):
        links = map(LimitState, node.operands, node.operators, node.operands[1:])
        return _Junction("and", tuple(_index(link, found) for link in links))
    if isinstance(node, Chain) and node.operators[0] in ("and", "or"):
        return _Junction(node.operators[0], tuple(_junction(n, found) for n in node.operands))
    raise ExpressionError(f"{node.text[:80]} is not a comparison, such as g < 0")


def _index(comparison: LimitState, found: list[LimitState]) -> int:
    if comparison.operator in ("==", "!="):
        raise ExpressionError(
            f"{comparison.operator} gives no margin; use <, <=, > or >=, as in failed > 0.5"
        )
    texts = [other.text for other in found]
    if comparison.text in texts:
        return texts.index(comparison.text)
    if len(found) == MAX_COMPARISONS:
        raise ExpressionError(f"may hold at most {MAX_COMPARISONS} comparisons")
    found.append(comparison)
    return len(found) - 1
