"""What a cheaper level says of a quantity, as one more input of the full model's surrogate.

The surrogate may follow that input, bend it or ignore it, as the full runs' evidence decides
(Perdikaris and others, 2017). So a cheap model that misleads is merely left out.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from limen.models.coordinates import Coordinates
from limen.models.formula import Formula
from limen.models.surrogate import Surrogate
from limen.numerics.arrays import TINY, Array
from limen.probability.points import Points

# In typical margins. Far from its runs, a level's warp would grow without bound.
LARGEST_VALUE = 100.0


class Guide(Surrogate):
    """A level's model as one surrogate: its value in units of `scale`, times a `gain`."""

    def __init__(self, formula: Formula, smooth: Surrogate, gain: float = 1.0) -> None:
        self._formula, self._smooth, self._gain = formula, smooth, gain
        self.runs, self.description, self.scale = smooth.runs, smooth.description, smooth.scale
        self.noise_std = abs(gain) * smooth.noise_std

    def times(self, gain: float) -> "Guide":
        return Guide(self._formula, self._smooth, gain)

    def covariance_from(self, a: Points) -> Callable[[Points], Array]:
        _, left, _ = self._linearised(a)
        parts = [each.covariance_from(a) for each in self._formula.surrogates]

        def to(b: Points) -> Array:
            right = left if b is a else self._linearised(b)[1]
            terms = zip(parts, left, right, strict=True)
            return np.sum([here[:, None] * own(b) * there for own, here, there in terms], axis=0)

        return to

    def _mean(self, points: Points) -> Array:
        return self._value(np.array([s.mean(points) for s in self._formula.surrogates]), points)

    def _moments(self, points: Points) -> Array:
        value, slopes, stds = self._linearised(points)
        return np.array([value, np.linalg.norm(slopes * stds, axis=0) + TINY**0.25])

    def _linearised(self, points: Points) -> tuple[Array, Array, Array]:
        """The value; and for each surrogate, its slope over one σ either way, and that σ."""
        means, stds = np.stack([s.moments(points) for s in self._formula.surrogates], axis=1)
        steps = np.eye(len(means))[:, :, None] * stds
        rises = [self._value(means + s, points) - self._value(means - s, points) for s in steps]
        return self._value(means, points), rises / (2 * stds), stds

    def _value(self, means: Array, points: Points) -> Array:
        moments = np.stack([means, np.zeros_like(means)], axis=1)
        values = dict(zip(self._formula.surrogates, moments, strict=True))
        margins = self._formula.predict(values, points)[0]
        return self._gain * np.clip(margins / self.scale, -LARGEST_VALUE, LARGEST_VALUE)


@dataclass(frozen=True)
class GuidedCoordinates(Coordinates):
    """Each system is also offered with a last column for each level's guide."""

    guides: Mapping[str, Guide] = field(default_factory=dict, hash=False)

    @classmethod
    def of(cls, plain: Coordinates, guides: Mapping[str, Guide]) -> "GuidedCoordinates":
        return replace(cls(*(getattr(plain, name) for name in plain.__match_args__)), guides=guides)

    @cached_property
    def guided(self) -> dict[str, str]:
        """The plain system of each guided one."""
        plain = Coordinates(*(getattr(self, name) for name in Coordinates.__match_args__))
        return {" and ".join([name, *self.guides]): name for name in plain.names}

    @cached_property
    def names(self) -> list[str]:
        return [*self.guided.values(), *self.guided]

    def __call__(self, name: str, points: Points) -> Array:
        if name not in self.guided:
            return super().__call__(name, points)
        values = (each.mean(points) for each in self.guides.values())
        return np.column_stack([super().__call__(self.guided[name], points), *values])
