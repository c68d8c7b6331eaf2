"""Correlation functions, written in the squared scaled distance q = Σ ((a − b) / ℓ)²."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from limen.numerics.arrays import Array, squared_distances

# The linear term's intercept has this variance, in slopes²: a plane may lie 3 σ from the origin.
INTERCEPT_VARIANCE = 9.0


class Family(NamedTuple):
    correlation: Callable[[Array], Array]
    slope: Callable[[Array], Array]  # d correlation / d q


def _matern52(q: Array) -> Array:
    r = np.sqrt(5 * q)
    return (1 + r + 5 / 3 * q) * np.exp(-r)


def _matern52_slope(q: Array) -> Array:
    r = np.sqrt(5 * q)
    return -5 / 6 * (1 + r) * np.exp(-r)


def _matern32(q: Array) -> Array:
    r = np.sqrt(3 * q)
    return (1 + r) * np.exp(-r)


def _squared_exponential(q: Array) -> Array:
    # Capped, because subnormal numbers make every later product a hundred times slower.
    return np.exp(-0.5 * np.minimum(q, 200.0))


FAMILIES = {
    "squared-exponential": Family(_squared_exponential, lambda q: -0.5 * _squared_exponential(q)),
    "matern52": Family(_matern52, _matern52_slope),
    "matern32": Family(_matern32, lambda q: -1.5 * np.exp(-np.sqrt(3 * q))),
}


def linear_term(a: Array, b: Array) -> Array:
    return (INTERCEPT_VARIANCE + a @ b.T) / a.shape[1]


@dataclass(frozen=True)
class Kernel:
    """k(a, b) = correlation(q) + linear · (9 + a·b) / d, in units of the process variance.

    A `ridge` w adds (w · (a − b))² to q: the margin may then vary quickly along one oblique line.
    """

    family: str
    length_scales: Array
    linear: float = 0.0
    ridge: Array | None = None

    def scaled(self, a: Array) -> Array:
        if self.ridge is None:
            return a / self.length_scales
        return np.column_stack([a / self.length_scales, a @ self.ridge])

    def distances(self, a: Array, b: Array) -> Array:
        return squared_distances(self.scaled(a), self.scaled(b))

    def correlation(self, q: Array) -> Array:
        return FAMILIES[self.family].correlation(q)

    def __call__(self, a: Array, b: Array, q: Array | None = None) -> Array:
        """(m, n) for a (m, d) and b (n, d). Pass q if the distances are at hand."""
        matrix = self.correlation(self.distances(a, b) if q is None else q)
        if self.linear:
            matrix += self.linear * linear_term(a, b)
        return matrix

    def linear_part(self, a: Array, b: Array, weights: Array) -> Array:
        """The linear term's share of k(a, b) @ weights, without forming the matrix."""
        total = INTERCEPT_VARIANCE * weights.sum() + a @ (b.T @ weights)
        return self.linear * total / a.shape[1]

    def diagonal(self, a: Array) -> Array:
        squares = np.einsum("ij,ij->i", a, a)
        return 1 + self.linear * (INTERCEPT_VARIANCE + squares) / a.shape[1]
