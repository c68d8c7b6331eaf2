"""The `failure` of a study: comparisons and named limit states, joined by `and` and `or`."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import numpy as np

from limen.problem.axes import Axes
from limen.results.study_error import StudyError
from limen_syntax.expression import Expression, ExpressionError, parse
from limen_syntax.expression.entries import MissingEntry
from limen_syntax.expression.tree import Array, Chain, Comparisons, Values, Variable
from limen_syntax.names import suggestion

# The limit state of the runs that mean failure. A study with no other has it as `failure`.
NO_VALUE = "no_value"
# Each comparison in `failure` has a Gaussian process of its own.
MAX_COMPARISONS = 64


@dataclass(frozen=True)
class LimitState:
    """One comparison of `failure`. It has a margin of its own, which is below zero at failure."""

    left: Expression
    operator: str
    right: Expression
    label: str | None = field(default=None, compare=False)

    @property
    def names(self) -> frozenset[str]:
        return self.left.names | self.right.names

    @property
    def text(self) -> str:
        return f"{self.left.text} {self.operator} {self.right.text}"

    @property
    def name(self) -> str:
        """What messages and plots call it."""
        return self.label or self.text

    @property
    def whole(self) -> "LimitState":
        """The comparison of `failure` that this is a part of: as a rule, itself."""
        return self

    @property
    def until(self) -> float:
        """The last time of a history that it reads."""
        return np.inf

    def margin(self, values: Values) -> Array:
        """Below zero exactly where the comparison holds. NaN if an entry in it is absent."""
        try:
            with np.errstate(all="ignore"):
                return self.margin_from(self.left.evaluate(values) - self.right.evaluate(values))
        except MissingEntry:
            return np.array(np.nan)

    def margin_from(self, excess: Array) -> Array:
        """From the left side less the right. A tie that counts is a hair below zero."""
        margin = excess if self.operator.startswith("<") else -excess
        tie = -np.finfo(float).tiny if self.operator.endswith("=") else 0.0
        return np.where(margin == 0, tie, margin)


@dataclass(frozen=True)
class _Junction:
    operator: str
    parts: tuple["_Junction | int", ...]
    """A number is the index of a limit state. With no parts, no number ever fails it."""

    @property
    def indices(self) -> set[int]:
        return set[int]().union(*({p} if isinstance(p, int) else p.indices for p in self.parts))

    def written(self, texts: Sequence[str]) -> str:
        parts = [texts[p] if isinstance(p, int) else p.written(texts) for p in self.parts]
        return parts[0] if len(parts) == 1 else f"({f' {self.operator} '.join(parts)})"

    def renumbered(self, order: list[int]) -> "_Junction":
        parts = (order.index(p) if isinstance(p, int) else p.renumbered(order) for p in self.parts)
        return _Junction(self.operator, tuple(parts))

    def holds(self, other: "_Junction", operator: str) -> bool:
        """Whether `other` is reached from here through junctions of this operator alone."""
        inner = self.parts if self.operator == operator or len(self.parts) == 1 else ()
        return self == other or any(
            isinstance(part, _Junction) and part.holds(other, operator) for part in inner
        )

    def combine(self, margins: Sequence[Array]) -> Array:
        parts = (margins[p] if isinstance(p, int) else p.combine(margins) for p in self.parts)
        return reduce(np.minimum if self.operator == "or" else np.maximum, parts)


_NEVER = _Junction("or", ())


@dataclass(frozen=True)
class FailureCriterion:
    limit_states: tuple[LimitState, ...]
    """In the order written; one that is written twice is here once."""
    _logic: _Junction
    _named: tuple[tuple[str, _Junction], ...] = ()
    axes: Axes = field(default_factory=Axes)

    @classmethod
    def of(cls, comparison: LimitState) -> "FailureCriterion":
        return cls((comparison,), _Junction("or", (0,)))

    @property
    def modes(self) -> tuple[str, ...]:
        """The names of the study's `limit_states`."""
        return tuple(name for name, _ in self._named)

    def part(self, name: str | None) -> "FailureCriterion":
        """A named limit state, `no_value`, or for None the system, with only its comparisons."""
        logic = self._logic_of(name)
        order = sorted(logic.indices)
        own = tuple(self.limit_states[i] for i in order)
        return FailureCriterion(own, logic.renumbered(order), axes=self.axes)

    def replacing(self, parts: Mapping[LimitState, LimitState]) -> "FailureCriterion":
        """With other comparisons in the places of some."""
        return replace(self, limit_states=tuple(parts.get(e, e) for e in self.limit_states))

    def alone(self, comparison: LimitState) -> "FailureCriterion":
        return FailureCriterion((comparison,), _Junction("and", (0,)), axes=self.axes)

    def follows_from(self, comparison: LimitState) -> bool:
        """Whether the system fails wherever this one of its comparisons holds."""
        signs = [np.array(-1.0 if each == comparison else 1.0) for each in self.limit_states]
        return bool(self.combine(signs) < 0)

    def read(self, values: Values) -> dict[str, Any]:
        """One run's values with its arrays labelled. Raises ExpressionError for a malformed one."""
        return self.axes.read(values, self.names)

    def as_one(self, units: Sequence[float]) -> "FailureCriterion":
        """The same event as one comparison, in which each margin counts in its own unit."""
        text = self._logic.written([each.text for each in self.limit_states])
        joined = _Joined(text, self.names, self, tuple(units))
        return FailureCriterion.of(LimitState(joined, "<", parse("0", ()), text))

    def nesting(self, name: str) -> tuple[bool, bool]:
        """Whether the system fails wherever this limit state does, and whether only there."""
        own = self._logic_of(name)
        return own == _NEVER or self._logic.holds(own, "or"), self._logic.holds(own, "and")

    def named_margins(self, values: Values) -> dict[str, float]:
        """At one point, the margin of each named limit state that has one."""
        margins = self.margins(values)
        named = {name: float(each.combine(margins)) for name, each in self._named if each.parts}
        return {name: margin for name, margin in named.items() if not np.isnan(margin)}

    def _logic_of(self, name: str | None) -> _Junction:
        return self._logic if name is None else ({NO_VALUE: _NEVER} | dict(self._named))[name]

    @property
    def comparisons(self) -> tuple[LimitState, ...]:
        """The name that release 0.1.0 gave to `limit_states`."""
        return self.limit_states

    @property
    def names(self) -> frozenset[str]:
        return frozenset[str]().union(*(state.names for state in self.limit_states))

    def combine(self, margins: Sequence[Array]) -> Array:
        """The system's margin from one array for each limit state: min for or, max for and."""
        return self._logic.combine(margins) if self._logic.parts else np.array(np.inf)

    def margins(self, values: Values) -> list[Array]:
        """Each comparison's margin. It may be infinite, and is NaN where it lacks a value.

        A NumPy array holds the values at many points; a list or a mapping is one run's array.
        """
        values = {**values, **self.read({n: x for n, x in values.items() if not _is_many(x)})}
        known = {name: values.get(name, np.nan) for name in self.names}

        def is_missing(state: LimitState) -> Any:
            # Only NaN differs from itself, and this test also takes values that are not numbers.
            return reduce(np.logical_or, (known[n] != known[n] for n in state.names), np.False_)

        return [
            np.where(is_missing(each), np.nan, each.margin(known)) for each in self.limit_states
        ]

    def margin(self, values: Values) -> Array:
        """The system's margin, which is below zero at failure."""
        return self.combine(self.margins(values))


def _is_many(value: Any) -> bool:
    return isinstance(value[0] if isinstance(value, list) and value else value, np.ndarray)


@dataclass(frozen=True)
class _Joined(Expression):
    """The margin of a whole event."""

    event: FailureCriterion
    units: tuple[float, ...]

    def compute(self, values: Values) -> Array:
        margins = zip(self.event.margins(values), self.units, strict=True)
        return self.event.combine([margin / unit for margin, unit in margins])


def parse_failure(
    text: str,
    known: Collection[str] = (),
    named: Mapping[str, str] | None = None,
    axes: Axes | None = None,
) -> FailureCriterion:
    """Read `text`, or raise StudyError. `known` holds the user's names, which win over `pi`.

    `named` are the limit states that `text` may join.
    """
    found: list[LimitState] = []
    modes: dict[str, _Junction] = {}
    for name, own in (named or {}).items():
        modes[name] = _read(f"limit_states.{name}", own, known, found, {})
        if len(indices := modes[name].indices) == 1 and not found[min(indices)].label:
            found[min(indices)] = replace(found[min(indices)], label=name)
    logic = _read("failure", text, known, found, modes)
    return FailureCriterion(tuple(found), logic, tuple(modes.items()), axes or Axes())


def _read(
    field: str,
    text: str,
    known: Collection[str],
    found: list[LimitState],
    modes: Mapping[str, _Junction],
) -> _Junction:
    try:
        return _junction(parse(text, known), found, modes)
    except ExpressionError as error:
        raise StudyError.about(field, str(error)) from None


def _junction(
    node: Expression, found: list[LimitState], modes: Mapping[str, _Junction]
) -> _Junction:
    if isinstance(node, Comparisons):
        links = map(LimitState, node.operands, node.operators, node.operands[1:])
        return _Junction("and", tuple(_index(link, found) for link in links))
    if isinstance(node, Chain) and (operator := node.operators[0]) in ("and", "or"):
        parts = [_junction(each, found, modes) for each in node.operands]
        kept = tuple(part for part in parts if part.parts)
        return _NEVER if operator == "and" and _NEVER in parts else _Junction(operator, kept)
    if isinstance(node, Variable) and (node.text in modes or node.text == NO_VALUE):
        return modes.get(node.text, _NEVER)
    if isinstance(node, Variable) and modes:
        hint = suggestion(node.text, modes, "the limit states")
        raise ExpressionError(f"{node.text[:80]} is not a limit state; {hint}")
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
