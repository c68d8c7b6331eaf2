"""Arrays along the study's `time`: where they end, and a comparison up to some time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from limen.numerics.arrays import Array
from limen.problem.failure import LimitState
from limen.problem.rulers import given_steps
from limen_syntax.expression.entries import Entries
from limen_syntax.expression.tree import Values, Variable

# Runs have an end in common if this share of those that did not fail reach it. Otherwise each
# lasts as long as it likes, as earthquakes do.
COMMON_END_SHARE = 0.25


@dataclass(frozen=True, kw_only=True)
class Until(LimitState):
    """A comparison on the histories up to a time."""

    of: LimitState
    time: float

    @classmethod
    def cut(cls, whole: LimitState, time: float) -> "Until":
        return cls(whole.left, whole.operator, whole.right, whole.label, of=whole, time=time)

    @property
    def text(self) -> str:
        return f"{self.of.text} by {self.time!r}"

    @property
    def whole(self) -> LimitState:
        return self.of

    @property
    def until(self) -> float:
        return self.time

    def margin(self, values: Values) -> Array:
        cut = dict(values)
        for name, history, axis in histories_in(self.of, values):
            count = int(np.searchsorted(times_of(history, axis), self.time, side="right"))
            cut[name] = history.along(axis, np.arange(max(count, 1)))
        return self.of.margin(cut)


def histories_in(comparison: LimitState, values: Values) -> Iterator[tuple[str, Entries, int]]:
    """Each history that the comparison reads as a whole in one run, and its dimension of time."""
    nodes = (*comparison.left.nodes(), *comparison.right.nodes())
    for name in sorted({each.text for each in nodes if isinstance(each, Variable)}):
        if isinstance(own := values.get(name), Entries):
            yield from ((name, own, axis) for axis, d in enumerate(own.dimensions) if d.is_time)


def times_of(history: Entries, axis: int) -> Array:
    """Up to the last one at which it has a value."""
    steps, missing = history.dimensions[axis].steps, np.moveaxis(history.missing, axis, 0)
    assert steps is not None
    return steps[: given_steps(missing)]


def early_ends(comparison: LimitState, runs: Sequence[Values]) -> Array:
    """When each run's history ended, if that was before the others' and before it failed.

    Such a run may have collapsed, so it has no value from then on. Any other has infinity.
    """
    ends, steps = np.full(len(runs), np.nan), np.zeros(len(runs))
    for index, values in enumerate(runs):
        for _, history, axis in histories_in(comparison, values):
            times = times_of(history, axis)
            ends[index] = np.fmin(ends[index], times[-1])
            steps[index] = max(steps[index], np.diff(times).max(initial=0.0))
    found = np.full(len(runs), np.inf)
    if np.isnan(ends).all():
        return found
    # A solver that chooses its own steps may end within one of the time that was asked for.
    gaps = np.nanmax(ends) - ends
    is_whole = gaps <= 0.999 * np.maximum(steps, steps[np.nanargmax(ends)])
    early = [
        index
        for index in np.flatnonzero(~is_whole & ~np.isnan(ends)).tolist()
        if comparison.names <= runs[index].keys() and comparison.margin(runs[index]) >= 0
    ]
    if is_whole.sum() >= max(2, COMMON_END_SHARE * (is_whole.sum() + len(early))):
        found[early] = ends[early]
    return found
