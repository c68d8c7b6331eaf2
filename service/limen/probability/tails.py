"""The distributions of extremes, and others that are chosen for the weight of their tails."""

import math

import numpy as np
from scipy import special

from limen.probability.families import log_hazard
from limen.probability.marginal import Array, Marginal, Real, standard_from_tails


class _PowerTail(Marginal):
    """x = location + scale (exp(shape t) − 1) / shape. A positive shape is a heavy tail."""

    def __init__(self, location: Real, scale: Real, shape: Real) -> None:
        self._location, self._scale, self._shape = location, scale, shape
        with np.errstate(all="ignore"):
            end = location - np.divide(scale, shape)
        self.support = np.where(shape > 0, end, -np.inf)[()], np.where(shape < 0, end, np.inf)[()]

    def _stretched(self, t: Array) -> Array:
        return self._location + self._scale * t * special.exprel(self._shape * t)

    def _reduced(self, x: Array) -> Array:
        z = (x - self._location) / self._scale
        logarithm = np.log1p(np.maximum(self._shape * z, -1.0))
        return np.where(self._shape == 0, z, logarithm / self._shape)


class Gev(_PowerTail):
    """The generalized extreme value distribution: t is a standard Gumbel variable."""

    def _from_standard(self, u: Array) -> Array:
        return self._stretched(-log_hazard(-u))

    def _to_standard(self, x: Array) -> Array:
        return special.ndtri_exp(-np.exp(-self._reduced(x)))

    def _log_density(self, x: Array) -> Array:
        t = self._reduced(x)
        density = -(1 + self._shape) * t - np.exp(-t) - np.log(self._scale)
        return np.where(np.isinf(t), -np.inf, density)


class GeneralizedPareto(_PowerTail):
    """Of the excess over a threshold, `location`: t is a standard exponential variable."""

    def __init__(self, scale: Real, shape: Real, location: Real = 0.0) -> None:
        super().__init__(location, scale, shape)
        self.support = (location, self.support[1])

    def _from_standard(self, u: Array) -> Array:
        return self._stretched(-special.log_ndtr(-u))

    def _to_standard(self, x: Array) -> Array:
        return -special.ndtri_exp(-self._reduced(x))

    def _log_density(self, x: Array) -> Array:
        t = self._reduced(x)
        return np.where(np.isinf(t), -np.inf, -(1 + self._shape) * t - np.log(self._scale))


def frechet(shape: Real, scale: Real, location: Real = 0.0) -> Marginal:
    """F = exp(−z^−shape) with z = (x − location) / scale."""
    marginal = Gev(location + scale, scale / shape, 1 / shape)
    marginal.support = (location, math.inf)
    return marginal


class Logistic(Marginal):
    def __init__(self, location: Real, scale: Real) -> None:
        self._location, self._scale = location, scale
        self._moments = location, scale * math.pi / math.sqrt(3)

    def _from_standard(self, u: Array) -> Array:
        return self._location + self._scale * (special.log_ndtr(u) - special.log_ndtr(-u))

    def _to_standard(self, x: Array) -> Array:
        z = (x - self._location) / self._scale
        return np.copysign(special.ndtri_exp(special.log_expit(-np.abs(z))), z)

    def _log_density(self, x: Array) -> Array:
        z = (x - self._location) / self._scale
        return special.log_expit(z) + special.log_expit(-z) - np.log(self._scale)


class StudentT(Marginal):
    def __init__(self, degrees_of_freedom: Real, location: Real = 0.0, scale: Real = 1.0) -> None:
        self._degrees, self._location, self._scale = degrees_of_freedom, location, scale
        with np.errstate(all="ignore"):
            variance = np.divide(self._degrees, np.maximum(self._degrees - 2, 0.0))
        self._moments = location, scale * np.sqrt(variance)

    def _from_standard(self, u: Array) -> Array:
        t = special.stdtrit(self._degrees, special.ndtr(-np.abs(u)))
        return self._location + self._scale * np.copysign(t, u)

    def _to_standard(self, x: Array) -> Array:
        t = (x - self._location) / self._scale
        return np.copysign(special.ndtri(special.stdtr(self._degrees, -np.abs(t))), t)

    def _log_density(self, x: Array) -> Array:
        n, t = self._degrees, (x - self._location) / self._scale
        constant = special.betaln(0.5, n / 2) + np.log(self._scale * np.sqrt(n))
        return -(n + 1) / 2 * np.log1p(t**2 / n) - constant


class LogUniform(Marginal):
    def __init__(self, lower: Real, upper: Real) -> None:
        self.support, self._width = (lower, upper), np.log(upper / lower)

    def _from_standard(self, u: Array) -> Array:
        lower, upper = self.support
        from_end = self._width * special.ndtr(-np.abs(u))
        return np.where(u < 0, lower * np.exp(from_end), upper * np.exp(-from_end))

    def _to_standard(self, x: Array) -> Array:
        lower, upper = self.support
        return standard_from_tails(np.log(x / lower) / self._width, np.log(upper / x) / self._width)

    def _log_density(self, x: Array) -> Array:
        return -np.log(x * self._width)
