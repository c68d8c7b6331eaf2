"""One dimension of an array that all runs share, though each has its own labels or steps."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from limen.numerics.arrays import Array, Mask
from limen_syntax.expression.entries import Dimension

# Runs that all have their own steps are read at no more than so many even ones.
MOST_EVEN_STEPS = 1000


@dataclass(frozen=True, eq=False)
class Ruler:
    """The places along a dimension: `labels`, or else `steps`, which count from 1 if `is_plain`."""

    name: str | None
    labels: tuple[str, ...]
    steps: Array
    is_plain: bool = False
    is_time: bool = False

    @classmethod
    def of(cls, dimensions: Sequence[Dimension], sizes: Sequence[int]) -> "Ruler":
        """From that dimension of each run's array."""
        name, steps = dimensions[0].name, [each.steps for each in dimensions]
        if all(each is not None for each in steps):
            common = common_steps([each for each in steps if each is not None])
            return cls(name, (), common, is_time=dimensions[0].is_time)
        if all(each.labels or each.steps is not None for each in dimensions):
            distinct = {id(own): own for own in map(_labels, dimensions)}.values()
            return cls(name, tuple(dict.fromkeys(x for own in distinct for x in own)), np.empty(0))
        return cls(name, (), np.arange(1.0, max(sizes) + 1), is_plain=True)

    def __len__(self) -> int:
        return len(self.labels) or len(self.steps)

    def label(self, place: int) -> str:
        return self.labels[place] if self.labels else f"{self.steps[place]:.6g}"

    def read(self, values: Array, own: Dimension, carries_on: bool) -> Array:
        """One run's margins (its places, k) at these places. NaN where it has none.

        A short history keeps its last value. With `carries_on`, one that ended by failing keeps
        its last slope.
        """
        if self.labels:
            return self._by_label(values, _labels(own))
        if len(values) == len(self) and self.is_plain:
            return values
        steps = np.arange(1.0, len(values) + 1) if self.is_plain else own.steps
        assert steps is not None
        if self.is_time:
            count = given_steps(np.isnan(values))
            values, steps = values[:count], steps[:count]
        if np.array_equal(steps, self.steps):
            return values
        found = _least_in_steps(values, steps, self.steps)
        if carries_on and (self.is_time or self.is_plain) and _stopped_by_failing(values, steps):
            # Held at its last value, every such run would lie on a plateau at the boundary.
            before = np.searchsorted(steps, steps[-1]) - 1
            slopes = (values[-1] - values[before]) / (steps[-1] - steps[before])
            found += np.outer(np.maximum(self.steps - steps[-1], 0.0), np.fmin(slopes, 0.0))
        return found

    def _by_label(self, values: Array, labels: tuple[str, ...]) -> Array:
        if labels == self.labels:
            return values
        places = np.array([self._places.get(label, -1) for label in labels], dtype=int)
        found = np.full((len(self), values.shape[1]), np.nan)
        found[places[places >= 0]] = values[: len(places)][places >= 0]
        return found

    @cached_property
    def _places(self) -> dict[str, int]:
        return {label: place for place, label in enumerate(self.labels)}


def given_steps(missing: Mask) -> int:
    """How many steps, along the first dimension, a history has up to its last value."""
    return int(np.flatnonzero(~missing.reshape(len(missing), -1).all(axis=1)).max(initial=0)) + 1


def _labels(dimension: Dimension) -> tuple[str, ...]:
    steps = () if dimension.steps is None else dimension.steps
    return dimension.labels or tuple(f"{each:.12g}" for each in steps)


def common_steps(steps: Sequence[Array]) -> Array:
    """The steps of the longest runs if others have them too, and else even ones."""
    first, last = min(each[0] for each in steps), max(each[-1] for each in steps)
    whole = Counter(each.tobytes() for each in steps if (each[0], each[-1]) == (first, last))
    for data, _ in whole.most_common(1):
        own = np.frombuffer(data)
        alike = sum(np.array_equal(each[:-1], own[: len(each) - 1]) for each in steps)
        if 2 * alike > len(steps) or first == last:
            return np.unique(own)
    usual = np.median(
        [np.ptp(each) / (len(each) - 1) for each in steps if np.ptp(each)] or [last - first]
    )
    least = max(float(usual), (last - first) / MOST_EVEN_STEPS)
    # Round numbers, as on the axis of a plot.
    sizes = 10 ** np.floor(np.log10(least)) * np.array([1, 2, 5])
    step = sizes[sizes <= least * (1 + 1e-9)].max()
    inner = step * np.arange(np.floor(first / step + 1.1), np.ceil(last / step - 0.1))
    return np.array([first, *(float(f"{each:.12g}") for each in inner), last])


def _least_in_steps(values: Array, own: Array, steps: Array) -> Array:
    """The least of the broken line (own, values) in each step, so that no peak is lost."""
    places = np.interp(steps, own, np.arange(len(own)))
    below, above = np.floor(places).astype(int), np.ceil(places).astype(int)
    shares = (places - below)[:, None]
    with np.errstate(invalid="ignore"):
        found = np.where(
            shares > 0, (1 - shares) * values[below] + shares * values[above], values[below]
        )
    # A step of 0.1 that is added up misses its round number by a hair.
    hair = 1e-9 * np.ptp(steps)
    np.fmin.at(found, np.searchsorted(steps + hair, own).clip(max=len(steps) - 1), values)
    return found


def _stopped_by_failing(values: Array, steps: Array) -> bool:
    last = np.fmin.reduce(values[-1])
    return bool(steps[0] < steps[-1] and -np.inf < last < 0 and not (values < last).any())
