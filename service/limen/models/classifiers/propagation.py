"""Expectation propagation for runs that tell only on which side of a bound a process lies.

Each such run is replaced by a noisy Gaussian observation, which makes the problem a regression
(Minka, 2001; Rasmussen and Williams, 2006, section 3.6).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from limen.numerics.arrays import TINY, Array, Mask, inverse_factor

# The variance of f about a sharp step. It keeps contradictory outcomes possible.
SHARP = 1e-6
# All runs are updated at once, which swings unless it is damped.
MOST_SWEEPS, DAMPING = 60, 0.6
# Sweeps end once no marginal would move by this many of its standard deviations.
SETTLED = 0.05
# A run that tells nothing keeps this precision, so that its variance is finite.
LEAST_PRECISION = 1e-5
# Φ is 0 in a double not far beyond this.
LARGEST_SCORE = 30.0


@dataclass(frozen=True)
class Propagation:
    """The stand-in observations of f, and the log probability of the outcomes."""

    values: Array
    variances: Array
    evidence: float


def propagate(
    covariance: Array,
    below: Mask,
    chance: float = 0.0,
    blur: float = SHARP,
    bounds: Array | float = 0.0,
    start: Propagation | None = None,
) -> Propagation:
    """f ~ N(0, covariance), plus noise of variance `blur`, is `below` its bounds or above them.

    Besides, any run is reported as below at the rate `chance`.
    """
    precisions, shifts = np.full(len(below), LEAST_PRECISION), np.zeros(len(below))
    if start is not None:
        precisions, shifts = 1 / start.variances, start.values / start.variances
    for _ in range(MOST_SWEEPS):
        values, variances = shifts / precisions, 1 / precisions
        whitener = inverse_factor(covariance + np.diag(variances))
        whitened, diagonal = whitener @ values, np.einsum("ij,ij->j", whitener, whitener)
        cavity_mean = values - whitener.T @ whitened / diagonal
        # Rounding can make the difference negative.
        cavity_variance = np.maximum(1 / diagonal - variances, 1e-3 * blur)
        mass, mean, variance = _tilt(cavity_mean - bounds, cavity_variance, below, chance, blur)
        wanted = np.maximum(1 / variance - 1 / cavity_variance, LEAST_PRECISION)
        mean += bounds
        present = (cavity_mean / cavity_variance + shifts) / (1 / cavity_variance + precisions)
        change = np.abs(mean - present) / np.sqrt(variance) + np.abs(wanted - precisions) * variance
        if change.max() < SETTLED:
            break
        wanted_shifts = mean * (wanted + 1 / cavity_variance) - cavity_mean / cavity_variance
        precisions = precisions + DAMPING * (wanted - precisions)
        shifts = shifts + DAMPING * (wanted_shifts - shifts)
    spread = cavity_variance + variances
    each = np.log(mass) + 0.5 * np.log(spread) + 0.5 * (cavity_mean - values) ** 2 / spread
    evidence = each.sum() + np.log(np.diag(whitener)).sum() - 0.5 * whitened @ whitened
    # The probability of outcomes is at most one; more means that the sweeps broke down.
    return Propagation(values, variances, float(evidence) if evidence < 1 else -1 / SHARP)


def _tilt(
    mean: Array, variance: Array, below: Mask, chance: float, blur: float
) -> tuple[Array, Array, Array]:
    """Mass, mean and variance of N(f; mean, variance) · P(outcome | f)."""
    side, floor = np.where(below, -1.0, 1.0), np.where(below, chance, 0.0)
    width = np.sqrt(variance + blur)
    score = np.clip(side * mean / width, -LARGEST_SCORE, LARGEST_SCORE)
    mass = np.maximum(floor + (1 - chance) * ndtr(score), TINY)
    pull = (1 - chance) * np.exp(-0.5 * score**2) / (np.sqrt(2 * np.pi) * mass)
    # At one, a site would have no variance left to divide by.
    narrowing = np.minimum(variance / width**2 * pull * (score + pull), 0.999)
    return mass, mean + side * variance * pull / width, variance * (1 - narrowing)
