"""Copulas of two inputs, as maps between the normal scores z and independent normals u.

Each works on logarithms of probabilities, so it is as accurate in both tails as a marginal is.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp, stdtr, stdtrit

from limen.probability.marginal import Array

FAMILIES = ("gaussian", "student-t", "gumbel", "clayton", "frank")
ONE_SIDED = ("gumbel", "clayton")
# Beyond this score no probability is left to tell points apart, and Student's t would overflow.
_FARTHEST = 12.0


@dataclass(frozen=True)
class Copula(ABC):
    """An exchangeable copula with positive dependence, by Kendall's τ."""

    kendall: float

    @abstractmethod
    def to_standard(self, z: Array, given: Array) -> Array:
        """Φ⁻¹ of the conditional distribution function of one score, given the other."""

    @abstractmethod
    def from_standard(self, u: Array, given: Array) -> Array:
        """The inverse of `to_standard`."""

    @property
    def correlation(self) -> float:
        """That of the Gaussian copula with the same τ."""
        return math.sin(math.pi * self.kendall / 2)


class Gaussian(Copula):
    def to_standard(self, z: Array, given: Array) -> Array:
        return (z - self.correlation * given) / math.sqrt(1 - self.correlation**2)

    def from_standard(self, u: Array, given: Array) -> Array:
        return self.correlation * given + math.sqrt(1 - self.correlation**2) * u


@dataclass(frozen=True)
class StudentT(Copula):
    """Dependent in both tails."""

    freedom: float

    def to_standard(self, z: Array, given: Array) -> Array:
        centre, spread = self._conditional(given)
        return _score_of(self.freedom + 1, (_t_of(self.freedom, z) - centre) / spread)

    def from_standard(self, u: Array, given: Array) -> Array:
        centre, spread = self._conditional(given)
        return _score_of(self.freedom, centre + spread * _t_of(self.freedom + 1, u))

    def _conditional(self, given: Array) -> tuple[Array, Array]:
        t, share = _t_of(self.freedom, given), (1 - self.correlation**2) / (self.freedom + 1)
        return self.correlation * t, np.sqrt((self.freedom + t**2) * share)


class Gumbel(Copula):
    """Dependent in the upper tail. With x = −ln u and y = −ln v, e^θt = 1 + (y / x)^θ."""

    def to_standard(self, z: Array, given: Array) -> Array:
        theta, x, y = 1 / (1 - self.kendall), -log_ndtr(given), -log_ndtr(z)
        t = np.logaddexp(0, theta * np.log(y / x)) / theta
        return ndtri_exp(-x * np.expm1(t) - (theta - 1) * t)

    def from_standard(self, u: Array, given: Array) -> Array:
        theta, x, wanted = 1 / (1 - self.kendall), -log_ndtr(given), -log_ndtr(u)
        # The equation is convex in t, so Newton's steps come down from this bound without fail.
        t = np.minimum(wanted / (theta - 1 + x), np.log1p(wanted / x))
        for _ in range(60):
            step = (x * np.expm1(t) + (theta - 1) * t - wanted) / (x * np.exp(t) + theta - 1)
            t = t - step
            if (np.abs(step) <= 1e-13 * t).all():
                break
        return ndtri_exp(-x * np.exp(_log_expm1(theta * t) / theta))


class Clayton(Copula):
    """Dependent in the lower tail."""

    def to_standard(self, z: Array, given: Array) -> Array:
        theta = self._theta
        odds = _log_expm1(-theta * log_ndtr(z)) + theta * log_ndtr(given)
        return ndtri_exp(-(1 + 1 / theta) * np.logaddexp(0, odds))

    def from_standard(self, u: Array, given: Array) -> Array:
        theta = self._theta
        odds = _log_expm1(-theta / (1 + theta) * log_ndtr(u)) - theta * log_ndtr(given)
        return ndtri_exp(-np.logaddexp(0, odds) / theta)

    @property
    def _theta(self) -> float:
        return 2 * self.kendall / (1 - self.kendall)


class Frank(Copula):
    """Dependent in neither tail. It is the same with both inputs reversed."""

    def to_standard(self, z: Array, given: Array) -> Array:
        theta = self._theta
        odds = _log_expm1(theta * ndtr(z)) - np.log(-np.expm1(-theta * ndtr(-z)))
        return ndtri_exp(-np.logaddexp(0, theta * ndtr(given) - odds))

    def from_standard(self, u: Array, given: Array) -> Array:
        theta, odds = self._theta, log_ndtr(u) - log_ndtr(-u)

        def tail(side: int) -> Array:
            inverse = np.logaddexp(-side * odds - theta * ndtr(side * given), -theta)
            return np.logaddexp(0, math.log(-math.expm1(-theta)) - inverse) / theta

        below, above = tail(1), tail(-1)
        return np.sign(below - above) * -ndtri(np.minimum(below, above))

    @cached_property
    def _theta(self) -> float:
        def kendall(theta: float) -> float:
            debye = quad(lambda t: t / math.expm1(t), 0, min(theta, 100.0))[0] / theta
            return 1 - 4 * (1 - debye) / theta

        return float(brentq(lambda theta: kendall(theta) - self.kendall, 1e-4, 1e4, xtol=1e-13))


class Link(NamedTuple):
    """The column `child` follows `parent` through a copula. A sign of −1 reverses either."""

    parent: int
    child: int
    copula: Copula
    parent_sign: int = 1
    child_sign: int = 1

    def from_standard(self, u: Array, parent: Array) -> Array:
        own, given = self._turned(u, parent)
        return self.child_sign * self.copula.from_standard(own, given)

    def to_standard(self, z: Array, parent: Array) -> Array:
        own, given = self._turned(z, parent)
        return self.child_sign * self.copula.to_standard(own, given).clip(-37.0, 37.0)

    def log_slope(self, z: Array, parent: Array) -> Array:
        """ln du/dz, by a central difference."""
        ahead, behind = (self.to_standard(z + step, parent) for step in (1e-4, -1e-4))
        return np.log(np.maximum((ahead - behind) / 2e-4, 1e-300))

    @property
    def correlation(self) -> float:
        return self.parent_sign * self.child_sign * self.copula.correlation

    def _turned(self, own: Array, parent: Array) -> tuple[Array, Array]:
        return (
            self.child_sign * np.clip(own, -_FARTHEST, _FARTHEST),
            self.parent_sign * np.clip(parent, -_FARTHEST, _FARTHEST),
        )


def copula_of(family: str, kendall: float, freedom: float | None) -> Copula:
    """With the size of this τ."""
    if family == "student-t":
        assert freedom is not None
        return StudentT(abs(kendall), freedom)
    kinds: dict[str, type[Copula]] = {"gumbel": Gumbel, "clayton": Clayton, "frank": Frank}
    # All of these tend to independence, where their own formulas would divide by zero.
    return kinds.get(family, Gaussian)(abs(kendall)) if abs(kendall) > 1e-4 else Gaussian(0.0)


def _t_of(freedom: float, z: Array) -> Array:
    return -np.sign(z) * stdtrit(freedom, ndtr(-np.abs(z)))


def _score_of(freedom: float, t: Array) -> Array:
    return -np.sign(t) * ndtri(np.maximum(stdtr(freedom, -np.abs(t)), 1e-300))


def _log_expm1(x: Array) -> Array:
    return x + np.log(-np.expm1(-x))
