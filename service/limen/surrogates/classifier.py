"""A Gaussian process for yes-or-no outcomes, by expectation propagation.

The outcome is yes where a hidden surrogate f is below zero, and elsewhere by chance at the rate ε.
Each outcome is replaced by a noisy Gaussian observation of f, which makes it a regression.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import betaln, ndtr

from limen.numerics.arrays import TINY, Array, Indices, Mask, inverse_factor, squared_distances
from limen.surrogates.coordinates import Coordinates
from limen.surrogates.gaussian_process import NO_TREND, GaussianProcess
from limen.surrogates.kernels import Kernel
from limen.surrogates.surrogate import SingleProcess
from limen.variables.points import Points

# Smooth and nearly flat, or free to close around an island: (length scale / √d, linear variance).
SHAPES = ((4.0, 3.0), (1.5, 0.3))
BLUR = 1e-6  # variance of f about the step, which keeps contradictory outcomes possible
SWEEPS, DAMPING, LEAST_PRECISION = 40, 0.5, 1e-4
MOST_RUNS = 250


@dataclass(frozen=True)
class Propagation:
    """The stand-in observations of f, and the log probability of the outcomes."""

    values: Array
    variances: Array
    evidence: float


def propagate(covariance: Array, outcomes: Mask, chance: float) -> Propagation:
    precisions, shifts = np.full(len(outcomes), LEAST_PRECISION), np.zeros(len(outcomes))
    for _ in range(SWEEPS):
        values, variances = shifts / precisions, 1 / precisions
        whitener = inverse_factor(covariance + np.diag(variances))
        whitened, diagonal = whitener @ values, np.einsum("ij,ij->j", whitener, whitener)
        others_mean = values - whitener.T @ whitened / diagonal
        others_variance = np.maximum(1 / diagonal - variances, 1e-3 * BLUR)
        mass, mean, variance = _tilt(others_mean, others_variance, outcomes, chance)
        wanted = np.maximum(1 / variance - 1 / others_variance, LEAST_PRECISION)
        wanted_shifts = mean * (wanted + 1 / others_variance) - others_mean / others_variance
        precisions = precisions + DAMPING * (wanted - precisions)
        shifts = shifts + DAMPING * (wanted_shifts - shifts)
    spread = others_variance + variances
    each = np.log(mass) + 0.5 * np.log(spread) + 0.5 * (others_mean - values) ** 2 / spread
    evidence = each.sum() + np.log(np.diag(whitener)).sum() - 0.5 * whitened @ whitened
    return Propagation(values, variances, float(evidence))


def _tilt(mean: Array, variance: Array, outcomes: Mask, chance: float) -> tuple[Array, ...]:
    """Mass, mean and variance of N(f; mean, variance) · P(outcome | f)."""
    side, floor = np.where(outcomes, -1.0, 1.0), np.where(outcomes, chance, 0.0)
    width = np.sqrt(variance + BLUR)
    score = np.clip(side * mean / width, -30.0, 30.0)
    mass = np.maximum(floor + (1 - chance) * ndtr(score), TINY)
    pull = (1 - chance) * np.exp(-0.5 * score**2) / (np.sqrt(2 * np.pi) * mass)
    narrowing = np.minimum(variance / width**2 * pull * (score + pull), 0.999)
    return mass, mean + side * variance * pull / width, variance * (1 - narrowing)


class Classifier(SingleProcess):
    """The likeliest of a few shapes, over all inputs or over the one that best splits the runs."""

    description = "classifier of pass and fail"

    def __init__(
        self, coordinates: Coordinates, runs: Points, outcomes: Mask, by_chance: bool = False
    ) -> None:
        self._coordinates, self.runs = coordinates, runs
        x = coordinates(coordinates.names[0], runs)
        kept = _most_telling(x, outcomes)
        x, outcomes = x[kept], outcomes[kept]
        rate = float(outcomes.mean())
        chances = (0.0, 0.5 * rate) if by_chance else (0.0,)
        fits = []
        for (axes, prior), (scale, linear), chance in product(_axes(x, outcomes), SHAPES, chances):
            kernel = Kernel("matern52", np.full(len(axes), scale * np.sqrt(len(axes))), linear)
            fit = propagate(kernel(x[:, axes], x[:, axes]), outcomes, chance)
            fits.append((fit.evidence + prior, axes, kernel, fit))
        evidence, self._axes, kernel, fit = max(fits, key=lambda entry: entry[0])
        self.process = GaussianProcess(
            kernel, x[:, self._axes], fit.values, fit.variances, NO_TREND, variance=1.0
        )
        # Nats by which a region explains the outcomes better than chance at any one rate does.
        self.advantage = evidence - float(betaln(outcomes.sum() + 1, (~outcomes).sum() + 1))

    def features(self, points: Points) -> Array:
        return self._coordinates(self._coordinates.names[0], points)[:, self._axes]

    def run_variance(self, mean: Array, std: Array) -> Array:
        # A sign tells as much about f as a value with this much noise: 2/π of its variance.
        return (np.pi / 2 - 1) * std**2 + BLUR


def _axes(x: Array, outcomes: Mask) -> list[tuple[Indices, float]]:
    """Sets of inputs to try, each with its log prior."""
    dimension = x.shape[1]
    everything = (np.arange(dimension), 0.0)
    if dimension == 1 or outcomes.all() or not outcomes.any():
        return [everything]
    excess = np.cumsum((outcomes - outcomes.mean())[np.argsort(x, axis=0)], axis=0)
    best = np.abs(excess).max(axis=0).argmax()
    return [everything, (np.array([best]), -float(np.log(dimension)))]


def _most_telling(x: Array, outcomes: Mask) -> Indices:
    """All runs, or of very many those nearest to a run with the other outcome."""
    if len(x) <= MOST_RUNS or outcomes.all() or not outcomes.any():
        return np.arange(len(x))[:: -(-len(x) // MOST_RUNS)]
    gaps, nearest = squared_distances(x[outcomes], x[~outcomes]), np.empty(len(x))
    nearest[outcomes], nearest[~outcomes] = gaps.min(axis=1), gaps.min(axis=0)
    order = np.argsort(nearest)
    rest = order[MOST_RUNS // 2 :]
    return np.concatenate([order[: MOST_RUNS // 2], rest[:: -(-2 * len(rest) // MOST_RUNS)]])
