"""The shape of the scatter: a residual r is standard normal after a monotone map G.

ln G′ is a spline in asinh r. It is zero for a normal law, and nearly straight for an exponential
or a lognormal tail, so those cost the prior little. Each side has its own knots, so a sharp edge on
the safe side says nothing of the tail that fails.
"""

from functools import cached_property

import numpy as np
from scipy.special import expit

from limen.models.scatter.basis import Group
from limen.numerics.arrays import Array

KNOTS, KNOT_WIDTH = np.array([0.0, 0.5, 1.0, 1.5, 2.0, 2.6]), 0.2
# Heuristics: the usual size of the skew, and of a bend on the failing and on the safe side. An
# exponential tail has a skew of 0.55. The failing side's sets the doubt beyond the last run.
SHAPE_GROUPS = [
    Group(1, 0.4, np.inf),
    Group(len(KNOTS), 0.15, 4.0, 0.7),
    Group(len(KNOTS), 0.3, 1.0, 0.7),
]

_GRID = np.linspace(-12.0, 12.0, 601)
_MIDDLE, _STEP, _RESIDUALS = len(_GRID) // 2, _GRID[1] - _GRID[0], np.sinh(_GRID)
_HALF_GAPS = np.diff(_RESIDUALS)[:, None] / 2
_HINGES = (
    np.hstack([np.outer(_GRID, -np.ones_like(KNOTS)), np.outer(_GRID, np.ones_like(KNOTS))])
    - np.tile(KNOTS, 2)
) / KNOT_WIDTH
_SPLINES = np.column_stack([_GRID, KNOT_WIDTH * np.logaddexp(0.0, _HINGES)])
_SPLINES -= _SPLINES[_MIDDLE]
_SPLINE_SLOPES = np.column_stack(
    [np.ones_like(_GRID), expit(_HINGES) * np.repeat([-1, 1], len(KNOTS))]
)


class ResidualLaw:
    """The law with these spline `coefficients`. With none it is the standard normal."""

    def __init__(self, coefficients: Array) -> None:
        count = len(coefficients)
        self._splines = _SPLINES[:, :count]
        # Bounded, so that G neither overflows nor levels off.
        log_slope = (self._splines @ coefficients).clip(-1.0 - np.abs(_GRID), 4.0)
        self._log_slope, self._slope = log_slope, np.exp(log_slope)
        self._scores = _integral(self._slope[:, None])[:, 0]
        self._log_slope_rate = _SPLINE_SLOPES[:, :count] @ coefficients / np.cosh(_GRID)

    def score(self, r: Array) -> Array:
        """G(r), so that Φ(G(r)) is the distribution function."""
        return np.interp(r, _RESIDUALS, self._scores)

    def quantile(self, scores: Array) -> Array:
        """The inverse of `score`."""
        return np.interp(scores, self._scores, _RESIDUALS)

    def slope(self, r: Array) -> Array:
        return np.interp(r, _RESIDUALS, self._slope)

    def score_gradient(self, r: Array) -> Array:
        """(n, coefficients): how G(r) moves with each."""
        return _rows_at(self._score_gradients, r)

    def log_density(self, r: Array) -> Array:
        """Less the normal's constant."""
        return np.interp(r, _RESIDUALS, self._log_slope) - 0.5 * self.score(r) ** 2

    def gradients(self, r: Array) -> Array:
        """(n, 2 + coefficients): of a run's log density, by its level in units of its spread, by
        the logarithm of its spread, and by each coefficient."""
        scores = self.score(r)
        by_level = scores * self.slope(r) - np.interp(r, _RESIDUALS, self._log_slope_rate)
        by_shape = _rows_at(self._splines, r) - scores[:, None] * self.score_gradient(r)
        return np.column_stack([by_level, by_level * r - 1, by_shape])

    @cached_property
    def _score_gradients(self) -> Array:
        return _integral(self._slope[:, None] * self._splines)

    @cached_property
    def information(self) -> Array:
        """Fisher's, of one run about the same quantities as `gradients`."""
        kept = np.abs(self._scores) < 6
        r = _RESIDUALS[kept]
        masses, gradients = np.exp(self.log_density(r)) * np.hypot(1, r), self.gradients(r)
        return gradients.T * (masses / masses.sum()) @ gradients


def _integral(rates: Array) -> Array:
    """Of each column over r from zero, by trapezoids. SciPy's checks would cost more than this."""
    sums = np.zeros_like(rates)
    np.cumsum((rates[1:] + rates[:-1]) * _HALF_GAPS, axis=0, out=sums[1:])
    return sums - sums[_MIDDLE]


def _rows_at(table: Array, r: Array) -> Array:
    """A table over the grid, interpolated at each r."""
    places = (np.arcsinh(r).clip(_GRID[0], _GRID[-2]) - _GRID[0]) / _STEP
    lower = places.astype(int)
    share = (places - lower)[:, None]
    return (1 - share) * table[lower] + share * table[lower + 1]
