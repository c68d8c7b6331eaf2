"""The distribution of one input, as an increasing function x(u) of a standard normal u."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri

Array = NDArray[np.float64]
# A parameter: a number or, where it is a formula of other inputs, an array of one for each point.
Real = Any

# Where a value on or beyond the end of the support is put: Φ(8.5) is 1 in double precision.
EDGE = 8.5
# Φ(−37.5) is about the smallest normal double.
FARTHEST = 37.5
LOG_SQRT_TWO_PI = 0.5 * math.log(2 * math.pi)

# The trapezoidal rule for E f(U): spectrally accurate for a smooth f, and good at a kink.
NODES = np.linspace(-12.0, 12.0, 2401)
WEIGHTS = np.exp(-0.5 * NODES**2 - LOG_SQRT_TWO_PI) * (NODES[1] - NODES[0])
# A variance of which more than this share lies beyond ±EDGE is taken as infinite.
_NEGLIGIBLE_TAIL = 1e-2
# Each halves the bracket; these reach the last digit of one that spans a few hundred.
_BISECTIONS = 62


class Marginal(ABC):
    """Each method works element by element, on any shape."""

    support: tuple[Real, Real] = (-math.inf, math.inf)
    is_stepped = False
    """x(u) is flat or jumps in places, so a smooth function of x is not a smooth one of u."""

    @property
    def mean(self) -> float:
        return self._moments[0]

    @property
    def std(self) -> float:
        """Infinite for a tail so heavy that there is none."""
        return self._moments[1]

    @cached_property
    def spread(self) -> float:
        """A typical distance between values, which is finite and not zero for any distribution."""
        low, high = self.from_standard([-1.0, 1.0])
        return float(high - low) / 2

    @cached_property
    def _moments(self) -> tuple[float, float]:
        x = self.from_standard(NODES)
        mean = float(WEIGHTS @ x)
        with np.errstate(all="ignore"):
            squares = WEIGHTS * ((x - mean) / self.spread) ** 2
        if not squares[np.abs(NODES) > EDGE].sum() < _NEGLIGIBLE_TAIL * squares.sum():
            return mean, math.inf
        return mean, self.spread * math.sqrt(squares.sum())

    def spread_evenly(self, shares: Array, reach: float) -> Array:
        """u for a design, from shares in (0, 1). Between bounds the steps are even in x."""
        u = reach * (2 * shares - 1)
        if not np.isfinite(self.support).all():
            return u
        low, high = self.from_standard(np.array([-reach, reach]))
        return self.to_standard(low + shares * (high - low))

    def cell(self, u: Array) -> tuple[Array, Array]:
        """The least and the greatest u that give the same value. They differ at a discrete one."""
        return u, u

    def from_standard(self, u: ArrayLike) -> Array:
        """x = F⁻¹(Φ(u))."""
        with np.errstate(all="ignore"):
            return np.clip(self._from_standard(np.asarray(u, dtype=float)), *self.support)

    def to_standard(self, x: ArrayLike) -> Array:
        """u = Φ⁻¹(F(x)), always finite: ±EDGE on and beyond the ends of the support."""
        x = np.asarray(x, dtype=float)
        lower, upper = self.support
        with np.errstate(all="ignore"):
            u = self._to_standard(np.clip(x, lower, upper))
        u = np.where(np.isinf(u), np.copysign(FARTHEST, u), u)
        return np.where(x <= lower, -EDGE, np.where(x >= upper, EDGE, u))

    def log_density(self, x: ArrayLike) -> Array:
        """ln p(x), which is −inf outside the support."""
        x = np.asarray(x, dtype=float)
        inside = np.clip(x, *self.support)
        with np.errstate(all="ignore"):
            return np.where(x == inside, self._log_density(inside), -np.inf)

    @abstractmethod
    def _from_standard(self, u: Array) -> Array: ...

    @abstractmethod
    def _to_standard(self, x: Array) -> Array: ...

    @abstractmethod
    def _log_density(self, x: Array) -> Array: ...


def standard_from_tails(below: Array, above: Array) -> Array:
    """The u with Φ(u) = below = 1 − above, from the smaller tail, which keeps its digits."""
    return np.copysign(ndtri(np.minimum(below, above)), below - above)


def checked(is_valid: Real, value: Real, message: str) -> Real:
    """`value`, or ValueError. Of an array of parameters, only the invalid ones turn NaN."""
    if np.ndim(is_valid):
        return np.where(is_valid, value, np.nan)
    if not is_valid:
        raise ValueError(message)
    return value


def bisect(rising: Callable[[Array], Array], target: Real, low: Real, high: Real) -> Array:
    """Where an increasing function reaches `target`, element by element, to the last digits."""
    low, high = np.full(np.shape(target), low, float), np.full(np.shape(target), high, float)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_short = rising(middle) < target
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return high
