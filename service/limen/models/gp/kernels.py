"""Correlation functions, written in the squared scaled distance q = Σ ((a − b) / ℓ)²."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from limen.numerics.arrays import Array, squared_distances

# The linear term's intercept has this variance, in slopes²: a plane may lie 3 σ from the origin.
INTERCEPT_VARIANCE = 9.0
# Above so many inputs the runs are too few to learn how each one bends the margin.
MANY_INPUTS = 30
# In e-folds. It keeps a prediction far out in a heavy tail finite.
MOST_TILT = 6.0
# Bells that are a little wider than their spacing add up to any smooth function, with no ripple.
BUMP_WIDTH = 1.3


class KernelFamily(NamedTuple):
    correlation: Callable[[Array], Array]
    slope: Callable[[Array], Array]  # d correlation / d q


def _matern52(q: Array) -> Array:
    # (1 + r + r² / 3) exp(−r), in place: predictions spend most of their time here.
    r = np.sqrt(5 * q)
    value = 5 / 3 * q
    value += r
    value += 1
    value *= np.exp(np.negative(r, out=r), out=r)
    return value


def _matern52_slope(q: Array) -> Array:
    r = np.sqrt(5 * q)
    return -5 / 6 * (1 + r) * np.exp(-r)


def _matern32(q: Array) -> Array:
    r = np.sqrt(3 * q)
    value = r + 1
    value *= np.exp(np.negative(r, out=r), out=r)
    return value


def _squared_exponential(q: Array) -> Array:
    # Capped, because subnormal numbers make every later product a hundred times slower.
    value = np.minimum(q, 200.0)
    value *= -0.5
    return np.exp(value, out=value)


FAMILIES = {
    "squared-exponential": KernelFamily(
        _squared_exponential, lambda q: -0.5 * _squared_exponential(q)
    ),
    "matern52": KernelFamily(_matern52, _matern52_slope),
    "matern32": KernelFamily(_matern32, lambda q: -1.5 * np.exp(-np.sqrt(3 * q))),
}


def linear_features(a: Array) -> Array:
    """The linear term is the product of these: a constant, the inputs, and with many, |a|².

    Many slight bends add up to one in the radius, which runs off the mass's shell would else blur.
    """
    count, dimension = a.shape
    features = np.empty((count, dimension + 1 + (dimension > MANY_INPUTS)))
    features[:, :dimension], features[:, dimension] = a, np.sqrt(INTERCEPT_VARIANCE)
    if dimension > MANY_INPUTS:
        features[:, -1] = (np.vecdot(a, a) - dimension) / np.sqrt(2 * dimension)
    features /= np.sqrt(dimension)
    return features


def linear_term(a: Array, b: Array) -> Array:
    return linear_features(a) @ linear_features(b).T


@dataclass(frozen=True)
class MainEffects:
    """A sum of functions of one input each, with `variance` in all.

    Each has the rational quadratic correlation (1 + q / 4)⁻², which needs no exponential. Inputs
    that play like parts, as the loads of many like members do, may also share one function, with
    the variance `shared`.
    """

    length_scales: Array
    variance: float
    shared: float

    def diagonal(self, a: Array) -> Array:
        bumps = _bumps(a)
        return self.variance + self.shared * np.vecdot(bumps, bumps)

    def __call__(self, a: Array, b: Array) -> Array:
        total = np.zeros((len(a), len(b)))
        for root in self._roots(a, b):
            root *= root
            total += root
        total *= self.variance / len(self.length_scales)
        total += _bumps(a) @ (self.shared * _bumps(b).T)
        return total

    def gradient(self, x: Array, pull: Array) -> Array:
        """Σ pull ∘ ∂K/∂θ, for each ln ℓ and then for the logarithms of the two variances."""
        sums = []
        for root in self._roots(x, x):
            weighted = pull * root * root
            sums.append((4 * np.vdot(weighted, 1 - root), weighted.sum()))
        by_scale, shares = np.transpose(sums) * self.variance / len(sums)
        bumps = _bumps(x)
        return np.append(by_scale, [shares.sum(), self.shared * np.vdot(pull @ bumps, bumps)])

    def _roots(self, a: Array, b: Array) -> Iterator[Array]:
        for left, right in zip(*((x / (2 * self.length_scales)).T for x in (a, b)), strict=True):
            root = np.subtract.outer(left, right)
            root *= root
            root += 1
            yield np.reciprocal(root, out=root)


def _bumps(a: Array) -> Array:
    """A basis for the shared function: bells at whole numbers, each summed over the inputs."""
    gaps = (a[:, :, None] - np.arange(-4.0, 5.0)) / BUMP_WIDTH
    return _squared_exponential(gaps**2).mean(axis=1)


@dataclass(frozen=True)
class Kernel:
    """k(a, b) = correlation(q) + linear · (9 + a·b) / d, in units of the process variance.

    A `ridge` w adds (w · (a − b))² to q: the margin may then vary quickly along one oblique line.
    A `tilt` γ multiplies the linear term by exp(γ · a) exp(γ · b): loads often act linearly, on a
    structure whose flexibility is a product of other inputs.
    With `main_effects`, the correlation need only explain how the inputs interact.
    """

    family: str
    length_scales: Array
    linear: float = 0.0
    ridge: Array | None = None
    tilt: Array | None = None
    main_effects: MainEffects | None = None

    def diagonal(self, a: Array) -> Array | float:
        """Of all but the linear term."""
        return 1 + (self.main_effects.diagonal(a) if self.main_effects else 0.0)

    def linear_features(self, a: Array) -> Array:
        if self.tilt is None:
            return linear_features(a)
        return linear_features(a) * np.exp((a @ self.tilt).clip(-MOST_TILT, MOST_TILT))[:, None]

    def scaled(self, a: Array) -> Array:
        if self.ridge is None:
            return a / self.length_scales
        return np.column_stack([a / self.length_scales, a @ self.ridge])

    def distances(self, a: Array, b: Array) -> Array:
        scaled = self.scaled(a)
        return squared_distances(scaled, scaled if b is a else self.scaled(b))

    def stationary(self, a: Array, b: Array, q: Array | None = None) -> Array:
        """All but the linear term. `q` are the distances, if they are at hand."""
        matrix = FAMILIES[self.family].correlation(self.distances(a, b) if q is None else q)
        if self.main_effects:
            matrix += self.main_effects(a, b)
        return matrix

    def __call__(self, a: Array, b: Array) -> Array:
        """(m, n) for a (m, d) and b (n, d)."""
        matrix = self.stationary(a, b)
        if self.linear:
            matrix += self.linear * (self.linear_features(a) @ self.linear_features(b).T)
        return matrix
