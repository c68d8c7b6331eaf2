"""The axes of a study's arrays, and a run's outputs as formulas take them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from limen.numerics.arrays import Array
from limen_syntax.arrays import OutputError, as_array, as_output
from limen_syntax.expression import ExpressionError
from limen_syntax.expression.entries import Dimension, Entries


@dataclass(frozen=True)
class Axes:
    """A study's `axes` and `time`. An axis is an output, or else names an array's own labels."""

    of: Mapping[str, tuple[str, ...]] = field(default_factory=dict, hash=False)
    time: str | None = None

    def read(self, values: Mapping[str, Any], needed: Collection[str]) -> dict[str, Any]:
        """The values with `Entries` for each array.

        Raises ExpressionError if one that is `needed` cannot be read. Any other is left as it is.
        """
        found = dict(values)
        for name, value in values.items():
            is_one_entry = name in self.of and isinstance(value, int | float) and value == value
            if _is_array(value) or is_one_entry:
                try:
                    found[name] = self._entries(name, values)
                except (OutputError, ExpressionError) as error:
                    if name in needed:
                        raise ExpressionError(f"{name} {error}") from None
        return found

    def _entries(self, name: str, values: Mapping[str, Any]) -> Entries:
        own = _plain(values[name])
        shape, names = own.values.shape, self.of.get(name, ())
        if not names and self._is_history(own, values):
            names = (self.time or "",)
        elif names and len(names) != len(shape):
            raise ExpressionError(f"has {len(shape)} dimension(s), but {len(names)} in axes")
        dimensions = list(own.dimensions)
        for place, axis in enumerate(names):
            dimensions[place] = self._dimension(axis, values, dimensions[place], shape[place])
        return Entries(own.values, tuple(dimensions), own.missing)

    def _is_history(self, own: Entries, values: Mapping[str, Any]) -> bool:
        """Where `axes` do not say which arrays are histories, those as long as the time are."""
        if self.time not in values or any(self.time in each for each in self.of.values()):
            return False
        return len(_plain(values[self.time or ""]).values) == len(own.values)

    def _dimension(
        self, axis: str, values: Mapping[str, Any], own: Dimension, size: int
    ) -> Dimension:
        labels, steps = own.labels, None
        if axis in values:
            marks = _plain(values[axis])
            # A history that was cut short may come with all the times that were planned.
            if marks.values.ndim > 1 or len(marks.values) < size:
                count = " × ".join(f"{each:,}" for each in marks.values.shape)
                raise ExpressionError(f"has {size:,} values along {axis}, which has {count}")
            if marks.missing.all():
                labels = marks.dimensions[0].labels
            else:
                labels, steps = None, marks.values[:size]
        elif labels is None:
            raise ExpressionError(f"has the axis {axis}, but no such output and no labels")
        if axis == self.time:
            steps = _numbers(labels or ()) if steps is None else steps
            if not _rises(steps):
                raise ExpressionError(f"has times in {axis} that are not numbers in rising order")
        elif steps is not None and not (_rises(steps) and np.diff(steps).all()):
            labels, steps = tuple(f"{each:.12g}" for each in steps), None
        if labels and len(labels) != size:
            raise ExpressionError(f"has {size:,} values along {axis}, which has {len(labels):,}")
        if labels and steps is None and len({*labels}) < size:
            raise ExpressionError(f"has a label twice along {axis}")
        return Dimension(axis, labels and _shared(labels), steps, axis == self.time)


def _is_array(value: Any) -> bool:
    return isinstance(value, list | tuple | Mapping) or len(getattr(value, "shape", ())) > 0


def _plain(value: Any) -> Entries:
    """With its own labels alone."""
    if isinstance(value, Entries):
        return value
    values, labels = as_array(as_output(value))
    return Entries.of(values, [Dimension(labels=each and _shared(each)) for each in labels])


@lru_cache(maxsize=16)
def _shared(labels: tuple[str, ...]) -> tuple[str, ...]:
    """One copy for all runs: labels take ten times the memory of their numbers."""
    return labels


def _numbers(labels: tuple[str, ...]) -> Array:
    try:
        return np.array(labels, dtype=float)
    except ValueError:
        return np.full(len(labels), np.nan)


def _rises(steps: Array) -> bool:
    """A solver gives a time twice at an event."""
    return bool(np.isfinite(steps).all() and (np.diff(steps) >= 0).all())
