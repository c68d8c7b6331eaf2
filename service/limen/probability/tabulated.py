"""Gamma and beta. Their quantiles need a root search, so a spline stands in for it."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from limen.probability.marginal import Array, Marginal, Real, standard_from_tails

# Every other point is a knot; the rest measure the spline's error.
_GRID = np.linspace(-10.0, 10.0, 1601)
# In units of u. A spline that misses by more is not used.
_TOLERANCE = 1e-8
# A logarithm beyond this comes from a quantile that has underflowed.
_LARGEST_LOG = 690.0

# Beyond this shape SciPy's incomplete gamma and beta functions lose their tails.
LARGEST_SHAPE = 1e7

_Map = Callable[[Array], Array]


class _Table:
    """A smooth increasing y(u) and its inverse: by splines within the table, exact beyond it."""

    def __init__(self, forward: _Map, inverse: _Map, *shapes: Real) -> None:
        self._exact = (forward, inverse)
        self._splines = None if any(map(np.ndim, shapes)) else _fit(_GRID, forward(_GRID))

    def forward(self, u: Array) -> Array:
        return self._look_up(0, u)

    def inverse(self, y: Array) -> Array:
        return self._look_up(1, y)

    def _look_up(self, direction: int, at: Array) -> Array:
        exact = self._exact[direction]
        if self._splines is None:
            return exact(at)
        result = self._splines[direction](at)
        beyond = np.isnan(result)
        result[beyond] = exact(at[beyond])
        return result


def _fit(u: Array, y: Array) -> tuple[CubicSpline, CubicSpline] | None:
    usable = np.abs(y) < _LARGEST_LOG
    u, y = u[usable], y[usable]
    if len(u) < len(_GRID) // 4 or not np.all(np.diff(y) > 0):
        return None
    forward = CubicSpline(u[::2], y[::2], extrapolate=False)
    inverse = CubicSpline(y[::2], u[::2], extrapolate=False)
    errors = [inverse(y) - u, (forward(u) - y) / forward(u, 1)]
    return (forward, inverse) if np.nanmax(np.abs(errors)) < _TOLERANCE else None


def _check_shapes(*shapes: Real) -> None:
    if any(np.ndim(shape) == 0 and not shape <= LARGEST_SHAPE for shape in shapes):
        raise ValueError(
            f"is too narrow (a shape over {LARGEST_SHAPE:g}); use a normal distribution"
        )


class Gamma(Marginal):
    """z = (x − location) / scale has the density z^(shape − 1) exp(−z) / Γ(shape)."""

    def __init__(self, shape: Real, scale: Real, location: Real = 0.0) -> None:
        _check_shapes(shape)
        self._shape, self._scale, self._location = shape, scale, location
        self.support = (location, math.inf)
        self._moments = location + shape * scale, np.sqrt(shape) * scale

    @cached_property
    def _log_z(self) -> _Table:
        def forward(u: Array) -> Array:
            tail = special.ndtr(-np.abs(u))
            low, high = special.gammaincinv(shape, tail), special.gammainccinv(shape, tail)
            return np.log(np.where(u < 0, low, high))

        def inverse(log_z: Array) -> Array:
            z = np.exp(log_z)
            return standard_from_tails(special.gammainc(shape, z), special.gammaincc(shape, z))

        shape = self._shape
        return _Table(forward, inverse, shape)

    def _from_standard(self, u: Array) -> Array:
        return self._location + self._scale * np.exp(self._log_z.forward(u))

    def _to_standard(self, x: Array) -> Array:
        return self._log_z.inverse(np.log((x - self._location) / self._scale))

    def _log_density(self, x: Array) -> Array:
        z = (x - self._location) / self._scale
        constant = special.gammaln(self._shape) + np.log(self._scale)
        return special.xlogy(self._shape - 1, z) - z - constant


class Beta(Marginal):
    """z = (x − lower) / (upper − lower) has the density z^(a − 1) (1 − z)^(b − 1) / B(a, b)."""

    def __init__(self, a: Real, b: Real, lower: Real = 0.0, upper: Real = 1.0) -> None:
        _check_shapes(a, b)
        self._a, self._b, self._width = a, b, upper - lower
        self.support = (lower, upper)
        std = self._width * np.sqrt(a * b / (a + b + 1)) / (a + b)
        self._moments = lower + self._width * a / (a + b), std

    @cached_property
    def _logit_z(self) -> _Table:
        def forward(u: Array) -> Array:
            tail = special.ndtr(-np.abs(u))
            p, q = np.where(u < 0, a, b), np.where(u < 0, b, a)
            near, far = special.betaincinv(p, q, tail), special.betainccinv(q, p, tail)
            logit = np.log(near) - np.log(far)
            # SciPy's search fails for some z below 1e-30. There the tail is zᵖ / (p B(p, q)).
            limit = (special.log_ndtr(-np.abs(u)) + np.log(p) + special.betaln(p, q)) / p
            return np.where(u < 0, 1, -1) * np.where(np.isnan(logit), limit, logit)

        def inverse(logit: Array) -> Array:
            p, q = np.where(logit < 0, a, b), np.where(logit < 0, b, a)
            z = special.expit(-np.abs(logit))
            u = standard_from_tails(special.betainc(p, q, z), special.betaincc(p, q, z))
            return np.where(logit < 0, u, -u)

        a, b = self._a, self._b
        return _Table(forward, inverse, a, b)

    def _from_standard(self, u: Array) -> Array:
        lower, upper = self.support
        logit = self._logit_z.forward(u)
        from_end = self._width * special.expit(-np.abs(logit))
        return np.where(logit < 0, lower + from_end, upper - from_end)

    def _to_standard(self, x: Array) -> Array:
        return self._logit_z.inverse(np.log(x - self.support[0]) - np.log(self.support[1] - x))

    def _log_density(self, x: Array) -> Array:
        left, right = (x - self.support[0]) / self._width, (self.support[1] - x) / self._width
        constant = special.betaln(self._a, self._b) + np.log(self._width)
        return special.xlogy(self._a - 1, left) + special.xlogy(self._b - 1, right) - constant
