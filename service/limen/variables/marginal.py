"""The distribution of one input, as an increasing function x(u) of a standard normal u."""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri

Array = NDArray[np.float64]

# Where a value on or beyond the end of the support is put: Φ(8.5) is 1 in double precision.
EDGE = 8.5
# Φ(−37.5) is about the smallest normal double.
FARTHEST = 37.5
LOG_SQRT_TWO_PI = 0.5 * math.log(2 * math.pi)

# The trapezoidal rule for E f(U): spectrally accurate for a smooth f, and good at a kink.
NODES = np.linspace(-12.0, 12.0, 2401)
WEIGHTS = np.exp(-0.5 * NODES**2 - LOG_SQRT_TWO_PI) * (NODES[1] - NODES[0])


class Marginal(ABC):
    """Each method works element by element, on any shape."""

    mean: float
    std: float
    support: tuple[float, float] = (-math.inf, math.inf)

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
