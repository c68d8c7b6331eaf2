"""An output that is an array, in one run, as formulas take it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class ExpressionError(ValueError):
    """Text that is not an expression, or one that uses a word or an array as a number."""


class MissingEntry(ExpressionError):
    """An entry that this run lacks, though another may have it."""


@dataclass(frozen=True, eq=False)
class Dimension:
    """What is known of one dimension of an array.

    Args:
        name: The axis that the study gives it.
        labels: A word for each entry.
        steps: A rising number for each entry, such as a time or a position.
        is_time: Whether the study says that it is time.
    """

    name: str | None = None
    labels: tuple[str, ...] | None = None
    steps: Array | None = None
    is_time: bool = False


@dataclass(frozen=True, eq=False)
class Entries:
    """Values in one or two dimensions. A missing one is NaN, as is one outside a domain."""

    values: Array
    dimensions: tuple[Dimension, ...]
    missing: NDArray[np.bool_]

    @classmethod
    def of(cls, values: Any, dimensions: Sequence[Dimension] | None = None) -> "Entries":
        values = np.atleast_1d(np.asarray(values, dtype=float))
        return cls(values, tuple(dimensions or [Dimension()] * values.ndim), np.isnan(values))

    @property
    def given(self) -> Array:
        """Those that are not missing, in one row."""
        return self.values[~self.missing]

    def along(self, axis: int, places: NDArray[np.intp]) -> "Entries":
        """Only these places of one dimension."""
        old, dimensions = self.dimensions[axis], list(self.dimensions)
        dimensions[axis] = Dimension(
            old.name,
            old.labels and tuple(old.labels[place] for place in places),
            None if old.steps is None else old.steps[places],
            old.is_time,
        )
        values, missing = self.values.take(places, axis), self.missing.take(places, axis)
        return Entries(values, tuple(dimensions), missing)

    def at(self, keys: Sequence[int | str]) -> "Entries | float":
        """One entry or one row, by positions from 1 or by labels."""
        if len(keys) > self.values.ndim:
            raise MissingEntry(f"has {self.values.ndim} dimension(s)")
        places = []
        for key, dimension, size in zip(keys, self.dimensions, self.values.shape, strict=False):
            if isinstance(key, str) and key not in (dimension.labels or ()):
                raise MissingEntry(f"has no label {key[:40]!r}")
            if isinstance(key, int) and key > size:
                raise MissingEntry(f"has {size} values")
            places.append(key - 1 if isinstance(key, int) else (dimension.labels or ()).index(key))
        where, left = tuple(places), self.dimensions[len(keys) :]
        if left:
            return Entries(self.values[where], left, self.missing[where])
        return float(self.values[where])


def entrywise(function: Callable[..., Any], arguments: Sequence[Entries | Array]) -> Entries:
    """The function of arrays and numbers. An entry is missing where it is in any of them."""
    arrays = [each for each in arguments if isinstance(each, Entries)]
    lead = max(arrays, key=lambda each: (each.values.size > 1, each.values.ndim, _known(each)))
    for each in arrays:
        lead = _shortened(lead, each)
    fitted = [
        _fitted(each, lead) if isinstance(each, Entries) else (each, False) for each in arguments
    ]
    values = np.asarray(function(*(values for values, _ in fitted)), dtype=float)
    missing = np.zeros(values.shape, dtype=bool)
    for _, own in fitted:
        missing |= own
    return Entries(np.where(missing, np.nan, values), lead.dimensions, missing)


def _known(array: Entries) -> int:
    return sum(bool(each.name) + bool(each.labels) for each in array.dimensions)


def _axes(other: Entries, lead: Entries) -> list[int]:
    """The dimension of `lead` along which each of the other's goes.

    That is the one with its name, or else its labels, or else its length; and the last if both do.
    """

    def match(own: int, axis: int) -> tuple[bool, ...]:
        one, two = other.dimensions[own], lead.dimensions[axis]
        return (
            one.name is not None and one.name == two.name,
            bool(one.labels and two.labels and {*one.labels} == {*two.labels}),
            other.values.shape[own] == lead.values.shape[axis],
        )

    if lead.values.ndim == 1:
        return [0]
    if other.values.ndim == 1:
        return [int(match(0, 1) >= match(0, 0))]
    return [1, 0] if match(0, 1)[:2] > match(0, 0)[:2] else [0, 1]


def _shortened(lead: Entries, other: Entries) -> Entries:
    """Histories are joined for as long as both last."""
    if other is lead or other.values.size == 1:
        return lead
    for own, axis in enumerate(_axes(other, lead)):
        size = other.values.shape[own]
        if other.dimensions[own].steps is not None and size < lead.values.shape[axis]:
            lead = lead.along(axis, np.arange(size))
    return lead


def _fitted(other: Entries, lead: Entries) -> tuple[Array, Any]:
    """Its values, and which are missing, in the order and the shape of `lead`."""
    if other is lead:
        return other.values, other.missing
    if other.values.size == 1:
        return other.values.reshape(()), other.missing.reshape(())
    axes = _axes(other, lead)
    for own, axis in enumerate(axes):
        one, two = other.dimensions[own], lead.dimensions[axis]
        size, wanted = other.values.shape[own], lead.values.shape[axis]
        if one.steps is not None and two.steps is not None:
            if not np.allclose(one.steps[:wanted], two.steps, rtol=1e-6, atol=0.0):
                raise ExpressionError(f"joins arrays at other steps of {one.name} and {two.name}")
        elif one.labels and two.labels and one.labels != two.labels:
            places = {label: place for place, label in enumerate(one.labels)}
            if lacking := {*two.labels} ^ places.keys():
                raise ExpressionError(f"joins arrays of which one lacks {min(lacking)[:40]!r}")
            other = other.along(own, np.array([places[label] for label in two.labels]))
        if size > wanted and two.steps is not None:
            other = other.along(own, np.arange(wanted))
        elif size != wanted:
            raise ExpressionError(f"joins arrays of {wanted:,} and {size:,} values")
    if axes == [1, 0]:
        other = replace(other, values=other.values.T, missing=other.missing.T)
    if axes == [0] and lead.values.ndim == 2:
        return other.values[:, None], other.missing[:, None]
    return other.values, other.missing
