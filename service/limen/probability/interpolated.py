"""A distribution that is known at some points only: from SciPy, from a sample, or by quadrature."""

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import expit

from limen.probability.marginal import LOG_SQRT_TWO_PI, Array, Marginal, standard_from_tails


class Stretch:
    """y(x), which takes a support to the whole line and tames a heavy tail, so y(u) is smooth.

    No x lies beyond y = ±`limit`. By default that is 1e100 units, whose square is still a number.
    """

    def __init__(
        self, support: tuple[float, float], centre: float, unit: float, limit: float = 230.0
    ) -> None:
        self.support, self._centre, self._unit, self.limit = support, centre, unit, limit
        self._has_lower, self._has_upper = np.isfinite(support)

    def forward(self, x: Array) -> Array:
        lower, upper = self.support
        if not (self._has_lower or self._has_upper):
            return np.arcsinh((x - self._centre) / self._unit)
        above = np.log(x - lower) if self._has_lower else np.log(self._unit)
        return above - (np.log(upper - x) if self._has_upper else np.log(self._unit))

    def back(self, y: Array) -> Array:
        (lower, upper), y = self.support, np.clip(y, -self.limit, self.limit)
        if self._has_lower and self._has_upper:
            from_end = (upper - lower) * expit(-np.abs(y))
            return np.where(y < 0, lower + from_end, upper - from_end)
        if self._has_lower or self._has_upper:
            return (
                lower + self._unit * np.exp(y)
                if self._has_lower
                else upper - self._unit * np.exp(-y)
            )
        return self._centre + self._unit * np.sinh(y)

    def slope(self, x: Array) -> Array:
        if self._has_lower or self._has_upper:
            return 1 / (x - self.support[0]) + 1 / (self.support[1] - x)
        return 1 / np.hypot(self._unit, x - self._centre)


class _Monotone:
    """A monotone cubic through points, which goes on along the chords of its ends."""

    def __init__(self, x: Array, y: Array) -> None:
        self._ends, self._spline = x[[0, -1]], PchipInterpolator(x, y)
        inner = max(len(x) // 20, 1)
        self._slopes = (y[[inner, -1]] - y[[0, -1 - inner]]) / (x[[inner, -1]] - x[[0, -1 - inner]])

    def __call__(self, x: Array) -> Array:
        inside = np.clip(x, *self._ends)
        return self._spline(inside) + (x - inside) * np.where(x < inside, *self._slopes)

    def slope(self, x: Array) -> Array:
        inside = np.clip(x, *self._ends)
        return np.where(x == inside, self._spline(inside, 1), np.where(x < inside, *self._slopes))


class Interpolated(Marginal):
    """Through the points (u, x), in rising order. Those that do not rise in both are dropped."""

    def __init__(self, u: Array, x: Array, stretch: Stretch) -> None:
        self.support, self._stretch = stretch.support, stretch
        with np.errstate(all="ignore"):
            nodes = np.array([u, stretch.forward(x)])
        nodes = nodes[:, np.isfinite(nodes).all(axis=0)]
        rises = (nodes[:, 1:] > np.maximum.accumulate(nodes, axis=1)[:, :-1]).all(axis=0)
        if rises.sum() < 2:
            raise ValueError("the spread is lost in rounding; write the input as a constant")
        u, y = nodes[:, np.append(True, rises)]
        self._forward, self._inverse = _Monotone(u, y), _Monotone(y, u)

    @classmethod
    def from_sample(cls, x: Array, weights: Array, support: tuple[float, float]) -> "Interpolated":
        """Good to two or three digits: enough for the scales of plots and surrogates."""
        order = np.argsort(x)
        x, weights = x[order], weights[order] / weights.sum()
        below, above = weights.cumsum() - weights / 2, weights[::-1].cumsum()[::-1] - weights / 2
        u, levels = standard_from_tails(below, above), np.linspace(-6.0, 6.0, 49)
        levels = levels[(u[0] < levels) & (levels < u[-1])]
        low, centre, high = np.interp([-1.0, 0.0, 1.0], u, x)
        return cls(levels, np.interp(levels, u, x), Stretch(support, centre, high - low))

    def _from_standard(self, u: Array) -> Array:
        return self._stretch.back(self._forward(u))

    def _to_standard(self, x: Array) -> Array:
        return self._inverse(self._stretch.forward(x))

    def _log_density(self, x: Array) -> Array:
        y = self._stretch.forward(x)
        slope = self._inverse.slope(y) * self._stretch.slope(x)
        density = np.log(slope) - 0.5 * self._inverse(y) ** 2 - LOG_SQRT_TWO_PI
        return np.where(np.isinf(y), -np.inf, density)
