"""A margin as a formula over several surrogates: the least of some pieces, or a switch."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np
from scipy.special import ndtr

from limen.models.surrogate import Surrogate
from limen.numerics.arrays import TINY, Array
from limen.probability.points import Points

Values = Mapping[Surrogate, Array]
Combine = Callable[[Sequence[Array]], Array]


class Formula(ABC):
    """`moments` hold each surrogate's mean and standard deviation at some points, as (2, n)."""

    @property
    @abstractmethod
    def surrogates(self) -> list[Surrogate]: ...

    @abstractmethod
    def level(self, values: Values) -> Array:
        """Continuous, and below zero exactly where the margin is. Only min, max and signs enter."""

    @abstractmethod
    def predict(self, moments: Values, points: Points) -> Array:
        """The margin in its own unit, and the deviation of the surrogate that sets it: (2, n)."""

    @abstractmethod
    def observed(self, moments: Values) -> Values:
        """The probability that a run tells anything about each surrogate."""

    def chance(self, chances: Values) -> Array:
        """That of being below zero, from each surrogate's own, if they all scatter as one."""
        return np.abs(self.level({each: -own for each, own in chances.items()}))


@dataclass(frozen=True)
class Single(Formula):
    surrogate: Surrogate

    @property
    def surrogates(self) -> list[Surrogate]:
        return [self.surrogate]

    def level(self, values: Values) -> Array:
        return values[self.surrogate]

    def predict(self, moments: Values, points: Points) -> Array:
        (mean, std), margin = (
            moments[self.surrogate],
            partial(self.surrogate.to_margin, points=points),
        )
        spread = np.hypot(std, self.surrogate.noise_std)
        return np.array([margin(mean), 0.5 * (margin(mean + spread) - margin(mean - spread))])

    def observed(self, moments: Values) -> Values:
        return {self.surrogate: np.ones(moments[self.surrogate].shape[1])}


@dataclass(frozen=True)
class Switch(Formula):
    """`inside` where the `gate` is below zero, and `outside` elsewhere. A number is a plateau."""

    gate: Surrogate
    inside: Formula | float
    outside: Formula

    @property
    def surrogates(self) -> list[Surrogate]:
        inner = self.inside.surrogates if isinstance(self.inside, Formula) else []
        return list(dict.fromkeys([*self.outside.surrogates, *inner, self.gate]))

    def level(self, values: Values) -> Array:
        gate, outside = values[self.gate], self.outside.level(values)
        if not isinstance(self.inside, Formula):
            return np.minimum(gate, outside) if self.inside < 0 else np.maximum(-gate, outside)
        inside = self.inside.level(values)
        either = np.minimum(np.maximum(gate, inside), np.maximum(-gate, outside))
        # Where both pieces fail, it does not matter which one holds.
        return np.minimum(either, np.maximum(inside, outside))

    def chance(self, chances: Values) -> Array:
        """Each side was fitted to the runs that fell on it, so the gate is independent of both."""
        inside = (
            self.inside.chance(chances) if isinstance(self.inside, Formula) else self.inside < 0
        )
        return chances[self.gate] * inside + (1 - chances[self.gate]) * self.outside.chance(chances)

    def predict(self, moments: Values, points: Points) -> Array:
        if isinstance(self.inside, Formula):
            inside = self.inside.predict(moments, points)
        else:
            inside = np.array([[self.inside], [0.0]])
        return np.where(moments[self.gate][0] < 0, inside, self.outside.predict(moments, points))

    def observed(self, moments: Values) -> Values:
        mean, std = moments[self.gate]
        within = ndtr(-mean / np.hypot(std, self.gate.noise_std))
        inner = self.inside.observed(moments) if isinstance(self.inside, Formula) else {}
        return {
            **{each: (1 - within) * odds for each, odds in self.outside.observed(moments).items()},
            **{each: within * odds for each, odds in inner.items()},
            self.gate: np.ones(len(mean)),
        }


@dataclass(frozen=True)
class Joint(Formula):
    """Margins that every run gives, joined by `combine`, which picks one of them at each point."""

    parts: Sequence[Formula]
    combine: Combine

    @property
    def surrogates(self) -> list[Surrogate]:
        return list(dict.fromkeys(each for part in self.parts for each in part.surrogates))

    def level(self, values: Values) -> Array:
        return self.combine([part.level(values) for part in self.parts])

    def predict(self, moments: Values, points: Points) -> Array:
        margins, stds = np.stack([part.predict(moments, points) for part in self.parts], axis=1)
        margin = self.combine(list(margins))
        governing = np.abs(margins - margin).argmin(axis=0)
        return np.array([margin, stds[governing, np.arange(len(margin))]])

    def observed(self, moments: Values) -> Values:
        return {each: odds for part in self.parts for each, odds in part.observed(moments).items()}


class Envelope(Joint):
    """The least of some parts in one unit, or the greatest. A run gives only that one."""

    def __init__(self, parts: Sequence["Surrogate | Envelope"], least: bool) -> None:
        pick = np.minimum if least else np.maximum
        formulas = [part if isinstance(part, Envelope) else Single(part) for part in parts]
        super().__init__(formulas, lambda values: reduce(pick, values))
        self.least = least

    def observed(self, moments: Values) -> Values:
        means, stds = np.stack([_governing(part, moments) for part in self.parts], axis=1)
        leads = (means - means[:, None]) / (np.hypot(stds, stds[:, None]) + TINY)
        # Each part also meets itself, at even odds.
        odds = 2 * ndtr(leads if self.least else -leads).prod(axis=1)
        shares = zip(self.parts, odds / (odds.sum(axis=0) + TINY), strict=True)
        return {
            each: share * within
            for part, share in shares
            for each, within in part.observed(moments).items()
        }


def _governing(part: Formula, moments: Values) -> Array:
    """The mean and the standard deviation of the piece that sets the part's level: (2, n)."""
    means, stds = np.stack([moments[piece] for piece in part.surrogates], axis=1)
    level = part.level(dict(zip(part.surrogates, means, strict=True)))
    return np.array([level, stds[np.abs(means - level).argmin(axis=0), np.arange(len(level))]])
