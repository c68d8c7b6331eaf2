"""The members of a comparison: `max(loading) > 100` holds if `loading[j] > 100` for some j."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from limen.numerics.arrays import Array, Indices, Mask
from limen.problem.failure import LimitState
from limen.problem.rulers import Ruler
from limen.problem.runs import Quantity, RunSet
from limen_syntax.expression import Expression
from limen_syntax.expression.entries import Entries, MissingEntry
from limen_syntax.expression.tree import Call, Chain, Reduction, Values, Variable


@dataclass(frozen=True)
class Member:
    """One entry of an array. Its `index` counts from 1: a pair in a matrix, None for a number."""

    output: str
    index: int | tuple[int, ...] | None
    label: str


@dataclass(frozen=True, eq=False)
class Argument:
    """One argument of the extreme, whose entries are members.

    Args:
        output: What users know it by.
        text: As it is written.
        extreme: The text of the extreme.
        comparisons: The comparison with this in place of the extreme; for `abs`, with each sign.
        rulers: Its dimensions.
    """

    output: str
    text: str
    extreme: str
    comparisons: tuple[LimitState, ...]
    rulers: tuple[Ruler, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.rulers))

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))

    def margins(self, values: Values) -> list[Entries]:
        """One run's, for each sign."""
        return [_margins(each, values) for each in self.comparisons]

    def row(self, values: Values, sense: int, floor: float) -> Array:
        """One run's margins times `sense`, at the places that all runs share.

        A history ends when it reaches the `floor`.
        """
        return np.concatenate([self._placed(each, sense, floor) for each in self.margins(values)])

    def member(self, place: int) -> Member:
        places = [int(each) for each in np.unravel_index(place, self.shape)] if self.rulers else []
        labels = ", ".join(r.label(p) for r, p in zip(self.rulers, places, strict=True))
        if all(each.is_plain for each in self.rulers):
            labels = f"{self.output}[{labels}]" if places else self.output
        index = tuple(each + 1 for each in places)
        return Member(self.output, index[0] if len(index) == 1 else index or None, labels)

    @property
    def times(self) -> Array:
        """Of each member. What is no history holds from the start."""
        for axis, ruler in enumerate(self.rulers):
            if ruler.is_time:
                return ruler.steps[np.indices(self.shape)[axis].ravel()]
        return np.full(self.size, -np.inf)

    def _placed(self, margins: Entries, sense: int, floor: float) -> Array:
        values = sense * margins.values
        if values.ndim == 1 and margins.dimensions[0].is_time and values[-1] == floor:
            first = int(np.argmax(values == floor))
            # The floor cuts its step short, so that is kept only if it is the first to fail.
            values[first + int(first < 2 or not values[first - 1] < 0) :] = np.nan
        if values.ndim != len(self.rulers):
            return np.pad(values.ravel()[:1], (0, self.size - 1), constant_values=np.nan)
        for axis, (ruler, own) in enumerate(zip(self.rulers, margins.dimensions, strict=True)):
            turned = np.moveaxis(values, axis, 0)
            read = ruler.read(turned.reshape(len(turned), -1), own, sense > 0)
            values = np.moveaxis(read.reshape(len(ruler), *turned.shape[1:]), 0, axis)
        return values.ravel()


@dataclass(frozen=True, eq=False)
class Members:
    """A comparison's margin as the least of its members' margins, or with `sense` −1 the greatest.

    Args:
        comparison: The whole.
        arguments: Of its extreme.
        sense: 1 if one member is enough to fail, and −1 if all must.
        runs: Those that gave it a value.
        given: Those values.
    """

    comparison: LimitState
    arguments: tuple[Argument, ...]
    sense: int
    runs: RunSet
    given: Array

    @cached_property
    def table(self) -> Array:
        """(runs, columns): margins times `sense`. A member under `abs` has two columns."""
        return self._filled[0]

    @cached_property
    def owners(self) -> Indices:
        """The number of each column's member."""
        starts = np.cumsum([0, *(each.size for each in self.arguments)])
        pairs = zip(self.arguments, starts, strict=False)
        return np.hstack([np.tile(s + np.arange(a.size), len(a.comparisons)) for a, s in pairs])

    @cached_property
    def times(self) -> Array:
        """Of each column."""
        return np.hstack([each.times for each in self.arguments])[self.owners]

    def member(self, number: int) -> Member:
        for each in self.arguments:
            if number < each.size:
                return each.member(number)
            number -= each.size
        raise IndexError(number)

    def row(self, values: Values) -> Array:
        """The table's row for any run with a value."""
        return _with_fills(self._given(values), self._filled[1])

    def margins(self, runs: RunSet) -> Array:
        """Of any runs. A history that failure cut short goes on as it was heading."""
        found = (
            self.given.copy()
            if runs is self.runs
            else runs.values(Quantity.margin(self.comparison)).copy()
        )
        for index in np.flatnonzero(found < 0) if self.sense > 0 else ():
            row = self.table[index] if runs is self.runs else self.row(runs.known[index])
            if row.min() < 0 and not np.isclose(row.min(), found[index], rtol=1e-9, atol=0.0):
                found[index] = row.min()
        return found

    def among(self, columns: Mask, title: str, time: float) -> "Among":
        whole = self.comparison
        parts = whole.left, whole.operator, whole.right, whole.label
        return Among(*parts, members=self, columns=np.flatnonzero(columns), title=title, time=time)

    def _given(self, values: Values) -> Array:
        return np.concatenate(
            [each.row(values, self.sense, self._floor) for each in self.arguments]
        )

    @cached_property
    def _floor(self) -> float:
        """The least margin, if several failing runs stop there, as a crack does at the wall."""
        least = self.given.min()
        is_shared = len(np.unique(self.runs.points.x[self.given == least], axis=0)) > 1
        return float(least) if is_shared and least < 0 and self.sense > 0 else np.nan

    @cached_property
    def _filled(self) -> tuple[Array, Array]:
        """The table, and each column's usual value, which stands for an entry that is missing."""
        table = np.empty((len(self.runs), len(self.owners)))
        for row, values in zip(table, self.runs.known, strict=True):
            row[:] = self._given(values)
        fills, is_given = table[0].copy(), table < np.inf
        for column in np.flatnonzero(~is_given.all(axis=0)):
            given = table[is_given[:, column], column]
            fills[column] = np.median(given) if len(given) else np.inf
        for row in table:
            row[:] = _with_fills(row, fills)
        return table, fills


@dataclass(frozen=True, kw_only=True)
class Among(LimitState):
    """A comparison over some `columns` of its members alone: one member, or those up to a time."""

    members: Members = field(compare=False)
    columns: Indices = field(compare=False)
    title: str
    time: float

    @property
    def text(self) -> str:
        return f"{self.whole.text} {self.title}"

    @property
    def whole(self) -> LimitState:
        return self.members.comparison

    @property
    def until(self) -> float:
        return self.time

    def margin(self, values: Values) -> Array:
        if np.isnan(own := self.whole.margin(values)):
            return own
        return np.asarray(self.members.sense * self.members.row(values)[self.columns].min())


def members_of(comparison: LimitState, runs: RunSet) -> Members | None:
    """None unless the comparison's margin is the extreme of an array's, in every run."""
    if comparison.whole is not comparison or not comparison.names & runs.array_names:
        return None
    return runs.derived(("members", comparison.text), lambda: _members_of(comparison, runs))


def _members_of(comparison: LimitState, runs: RunSet) -> Members | None:
    margins = runs.values(Quantity.margin(comparison))
    if not (is_given := ~np.isnan(margins)).any():
        return None
    given, arrays = runs[is_given], runs.array_names
    for node in (*comparison.left.nodes(), *comparison.right.nodes()):
        if not (
            isinstance(node, Reduction) and node.name in ("min", "max") and node.names & arrays
        ):
            continue
        for splits_abs in (True, False):
            found = [_argument(comparison, node, e, arrays, splits_abs) for e in _arguments(node)]
            if sense := _sense(found, given, margins[is_given]):
                return Members(
                    comparison,
                    tuple(_ruled(a, given) for a in found),
                    sense,
                    given,
                    margins[is_given],
                )
    return None


def _arguments(extreme: Reduction) -> Iterator[Expression]:
    for each in extreme.arguments:
        if isinstance(each, Reduction) and each.name == extreme.name:
            yield from _arguments(each)
        else:
            yield each


def _argument(
    comparison: LimitState, extreme: Reduction, own: Expression, arrays: set[str], splits_abs: bool
) -> Argument:
    """|x| has a kink, but is the greater of x and −x, which have none."""
    kinks = (e for e in own.nodes() if isinstance(e, Call) and e.function is np.abs)
    forms = [own]
    if splits_abs and (kink := next((e for e in kinks if e.names & arrays), None)):
        signs = replace(kink, function=np.positive), replace(kink, function=np.negative)
        forms = [own.replaced(kink.text, each) for each in signs]
    sides = [
        [s.replaced(extreme.text, f) for s in (comparison.left, comparison.right)] for f in forms
    ]
    named = (getattr(each, "vector", each) for each in own.nodes())
    output = next((e.text for e in named if isinstance(e, Variable) and e.text in arrays), own.text)
    # A row of a matrix is numbered along the row, so it goes by its own text.
    output = own.text if "[" in own.text else output
    return Argument(
        output,
        own.text,
        extreme.text,
        tuple(replace(comparison, left=a, right=b) for a, b in sides),
    )


def _sense(arguments: Sequence[Argument], runs: RunSet, margins: Array) -> int:
    """1 if each run's margin is the least of its members', −1 if the greatest, and else 0."""
    ends = np.empty((2, len(runs)))
    for index, values in enumerate(runs.known):
        given = np.hstack([each.given for own in arguments for each in own.margins(values)])
        ends[:, index] = (given.min(), given.max()) if len(given) else np.nan
    is_least, is_greatest = (np.allclose(each, margins, rtol=1e-9, atol=0.0) for each in ends)
    return 1 if is_least else -int(is_greatest)


def _ruled(argument: Argument, runs: RunSet) -> Argument:
    arrays = (_margins(argument.comparisons[0], values) for values in runs.known)
    forms = [(each.dimensions, each.values.shape) for each in arrays]
    if all(shape == (1,) and not own[0].name for own, shape in forms):
        return argument
    count = max(len(shape) for _, shape in forms)
    forms = [(own, shape) for own, shape in forms if len(shape) == count]
    rulers = (
        Ruler.of([own[axis] for own, _ in forms], [shape[axis] for _, shape in forms])
        for axis in range(count)
    )
    return replace(argument, rulers=tuple(rulers))


def _margins(comparison: LimitState, values: Values) -> Entries:
    excess = Chain("", comparison.names, ("-",), (comparison.left, comparison.right))
    try:
        with np.errstate(all="ignore"):
            found = excess.compute(values)
    except MissingEntry:
        found = np.nan
    found = found if isinstance(found, Entries) else Entries.of(found)
    return replace(found, values=comparison.margin_from(found.values))


def _with_fills(row: Array, fills: Array) -> Array:
    """An entry that is missing or infinitely safe is as safe as usual, and never fails."""
    is_given = row < np.inf
    if is_given.all() or not is_given.any():
        return row
    given = row[is_given]
    usual = np.where(np.isfinite(fills), fills, given.max())
    return np.where(is_given, row, np.maximum(usual, max(given.min(), 0.0)))
