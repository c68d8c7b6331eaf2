"""Any distribution, cut to an interval."""

import math

import numpy as np
from scipy.special import ndtr

from limen.probability.marginal import EDGE, Array, Marginal, checked, standard_from_tails

# With less mass than this the tails of what is left underflow.
_LEAST_MASS = 1e-200


class Truncated(Marginal):
    """If the whole distribution is x(v), the cut is a cut of the normal v to [a, b]:

    Φ(v) = Φ(a) + Φ(u) (Φ(b) − Φ(a))
    """

    def __init__(self, whole: Marginal, lower: float, upper: float) -> None:
        self._whole = whole
        first, last = whole.support
        self.support = (np.maximum(lower, first), np.minimum(upper, last))
        self._a = np.where(lower > first, whole.to_standard(lower), -math.inf)
        self._b = np.where(upper < last, whole.to_standard(upper), math.inf)
        mass = _mass_between(self._a, self._b)
        is_left = (self.support[0] < self.support[1]) & (mass > _LEAST_MASS)
        self._mass = checked(is_left, mass, "leaves none of the distribution's probability")

    def _from_standard(self, u: Array) -> Array:
        tail = ndtr(-np.abs(u))
        below = ndtr(self._a) + self._mass * np.where(u < 0, tail, 1 - tail)
        above = ndtr(-self._b) + self._mass * np.where(u < 0, 1 - tail, tail)
        return self._whole.from_standard(standard_from_tails(below, above))

    def _to_standard(self, x: Array) -> Array:
        v = np.clip(self._whole.to_standard(x), self._a, self._b)
        below, above = _mass_between(self._a, v), _mass_between(v, self._b)
        # Within rounding of a cut no mass is left between; that is the edge, not infinity.
        u = standard_from_tails(below / self._mass, above / self._mass)
        return np.nan_to_num(u, nan=np.nan, posinf=EDGE, neginf=-EDGE)

    def _log_density(self, x: Array) -> Array:
        return self._whole.log_density(x) - np.log(self._mass)


def _mass_between(a: float | Array, b: float | Array) -> Array:
    """Φ(b) − Φ(a), mirrored into the lower tail, where Φ keeps its digits."""
    side = np.where(np.greater(a, 0), -1.0, 1.0)
    return np.abs(ndtr(side * b) - ndtr(side * a))
