"""The distributions whose quantiles have a closed form."""

import math

import numpy as np
from scipy.special import gamma, gammaln, log_ndtr, ndtr, ndtri_exp, xlogy

from limen.probability.marginal import LOG_SQRT_TWO_PI, Array, Marginal, Real, standard_from_tails


class Normal(Marginal):
    def __init__(self, mean: Real, std: Real) -> None:
        self._moments = mean, std

    def _from_standard(self, u: Array) -> Array:
        return self.mean + self.std * u

    def _to_standard(self, x: Array) -> Array:
        return (x - self.mean) / self.std

    def _log_density(self, x: Array) -> Array:
        return -0.5 * self._to_standard(x) ** 2 - np.log(self.std) - LOG_SQRT_TWO_PI


class Lognormal(Marginal):
    """ln (X − location) is normal."""

    def __init__(self, log_mean: Real, log_std: Real, location: Real = 0.0) -> None:
        self._log, self._location = Normal(log_mean, log_std), location
        self.support = (location, math.inf)
        excess = np.exp(log_mean + log_std**2 / 2)
        self._moments = location + excess, excess * np.sqrt(np.expm1(log_std**2))

    def _from_standard(self, u: Array) -> Array:
        return self._location + np.exp(self._log._from_standard(u))

    def _to_standard(self, x: Array) -> Array:
        return self._log._to_standard(np.log(x - self._location))

    def _log_density(self, x: Array) -> Array:
        log = np.log(x - self._location)
        return np.where(x > self._location, self._log._log_density(log) - log, -np.inf)


class Gumbel(Marginal):
    """Of maxima, F = exp(−exp(−z)) with z = (x − location) / scale; of minima, its mirror image."""

    def __init__(self, location: Real, scale: Real, minima: bool = False) -> None:
        self._location, self._scale = location, scale
        self._side = -1.0 if minima else 1.0
        self._moments = location + self._side * np.euler_gamma * scale, scale * math.pi / 6**0.5

    def _reduced(self, x: Array) -> Array:
        return self._side * (x - self._location) / self._scale

    def _from_standard(self, u: Array) -> Array:
        return self._location - self._side * self._scale * log_hazard(-self._side * u)

    def _to_standard(self, x: Array) -> Array:
        return self._side * ndtri_exp(-np.exp(-self._reduced(x)))

    def _log_density(self, x: Array) -> Array:
        z = self._reduced(x)
        return -z - np.exp(-z) - np.log(self._scale)


class Weibull(Marginal):
    """1 − F = exp(−z^shape) with z = (x − location) / scale. Shape 1 is the exponential."""

    def __init__(self, shape: Real, scale: Real, location: Real = 0.0) -> None:
        self._shape, self._scale, self._location = shape, scale, location
        self.support = (location, math.inf)
        excess = scale * gamma(1 + 1 / shape)
        self._moments = location + excess, excess * self.variation(shape)

    @staticmethod
    def variation(shape: Real) -> Real:
        """std / mean at location 0: √(Γ(1 + 2/k) / Γ(1 + 1/k)² − 1)."""
        return np.sqrt(np.expm1(gammaln(1 + 2 / shape) - 2 * gammaln(1 + 1 / shape)))

    def _from_standard(self, u: Array) -> Array:
        return self._location + self._scale * (-log_ndtr(-u)) ** (1 / self._shape)

    def _to_standard(self, x: Array) -> Array:
        return -ndtri_exp(-(((x - self._location) / self._scale) ** self._shape))

    def _log_density(self, x: Array) -> Array:
        z = (x - self._location) / self._scale
        return np.log(self._shape / self._scale) + xlogy(self._shape - 1, z) - z**self._shape


class Uniform(Marginal):
    def __init__(self, lower: Real, upper: Real) -> None:
        self.support = (lower, upper)
        self._width = upper - lower
        self._moments = (lower + upper) / 2, self._width / math.sqrt(12)

    def _from_standard(self, u: Array) -> Array:
        lower, upper = self.support
        from_end = self._width * ndtr(-np.abs(u))
        return np.where(u < 0, lower + from_end, upper - from_end)

    def _to_standard(self, x: Array) -> Array:
        lower, upper = self.support
        return standard_from_tails((x - lower) / self._width, (upper - x) / self._width)

    def _log_density(self, x: Array) -> Array:
        return np.zeros_like(x) - np.log(self._width)


class Triangular(Marginal):
    """Each half is worked from its own end, so that both tails keep their digits."""

    def __init__(self, lower: Real, mode: Real, upper: Real) -> None:
        self.support = (lower, upper)
        self._width = upper - lower
        self._rise, self._fall = (mode - lower) / self._width, (upper - mode) / self._width
        std = self._width * np.sqrt((1 - self._rise * self._fall) / 18)
        self._moments = (lower + mode + upper) / 3, std

    def _from_standard(self, u: Array) -> Array:
        lower, upper = self.support
        tail = ndtr(-np.abs(u))
        near = np.where(u < 0, self._rise, self._fall)
        beyond_mode = (near + (1 - near) * tail) / (1 + np.sqrt((1 - near) * (1 - tail)))
        from_end = self._width * np.where(tail <= near, np.sqrt(near * tail), beyond_mode)
        return np.where(u < 0, lower + from_end, upper - from_end)

    def _to_standard(self, x: Array) -> Array:
        left, right = self._from_ends(x)
        return standard_from_tails(self._tail(left, self._rise), self._tail(right, self._fall))

    def _log_density(self, x: Array) -> Array:
        left, right = self._from_ends(x)
        return np.log(2 / self._width * np.fmin(np.fmin(left / self._rise, right / self._fall), 1))

    def _from_ends(self, x: Array) -> tuple[Array, Array]:
        return (x - self.support[0]) / self._width, (self.support[1] - x) / self._width

    @staticmethod
    def _tail(distance: Array, mode: Real) -> Array:
        """The mass within `distance` of an end, on a unit width, with the mode at `mode`."""
        beyond_mode = (distance * (2 - distance) - mode) / (1 - mode)
        return np.where(distance <= mode, distance**2 / mode, beyond_mode)


def log_hazard(u: Array) -> Array:
    """ln(−ln(1 − Φ(u))). Far below zero that is ln Φ(u), which does not underflow."""
    result = np.log(-log_ndtr(-u))
    return result if np.isfinite(result).all() else np.where(u < -30, log_ndtr(u), result)


def rayleigh(scale: Real, location: Real = 0.0) -> Marginal:
    """1 − F = exp(−z² / 2) with z = (x − location) / scale."""
    return Weibull(2.0, math.sqrt(2) * scale, location)
