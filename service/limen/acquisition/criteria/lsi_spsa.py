"""Limit-state inference as published by Wang, Lin and Li: sampled information, raised by SPSA."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

from limen.acquisition.criteria._context import AcquisitionContext
from limen.models.surrogate import Surrogate
from limen.numerics.arrays import Array, Indices, inverse_factor, resample, squared_distances
from limen.probability.points import Points
from limen.problem.policy import FARTHEST_U

EXPLORES = False  # as published: every run goes where the utility says
PAIRS, STEPS, COMPONENTS = 5000, 50, 3
STABILITY, GAIN_DECAY, PERTURBATION_DECAY = 100, 0.602, 0.101
# The paper gives no gain a. It is set so that the first steps are about this long, in u. Longer
# ones reach a higher U, but crowd the batch on the densest stretch of boundary.
FIRST_STEP, TRIAL_GRADIENTS, LONGEST_STEP = 0.03, 3, 0.5
# A share of each run's variance that is kept as noise, for a batch point may sit right on a z.
JITTER = 1e-6


@dataclass(frozen=True)
class Utility:
    """U(D) = −½ E_z[ln det C(z, D)] + H[p(y | D)], less the constant (n / 2) ln 2πe.

    That makes it the mutual information of y and z. Its random numbers are fixed, so the
    difference of two values is mostly signal.
    """

    surrogate: Surrogate
    boundary: Points  # the distinct z
    boundary_moments: Array  # (2, distinct z)
    owners: Indices  # which z each pair has
    normals: Array  # (pairs, n)

    @classmethod
    def draw(
        cls,
        surrogate: Surrogate,
        points: Points,
        weights: Array,
        size: int,
        rng: np.random.Generator,
    ) -> "Utility":
        chosen, shares = resample(weights, PAIRS, rng)
        owners = np.repeat(np.arange(len(chosen)), np.round(shares * PAIRS).astype(int))
        normals = rng.standard_normal((len(owners), size))
        return cls(surrogate, points[chosen], surrogate.moments(points[chosen]), owners, normals)

    @cached_property
    def _covariance_to(self) -> Callable[[Points], Array]:
        return self.surrogate.covariance_from(self.boundary)

    def __call__(self, batch: Points) -> float:
        """In units that whiten c(D, D), C(z, D) = I − v vᵀ and mean(z, D) = −v m(z) / s(z)."""
        among = self.surrogate.covariance(batch, batch)
        whitener = inverse_factor(among + np.diag(JITTER * np.abs(np.diag(among)) + 1e-14))
        mean, std = self.boundary_moments
        v = (self._covariance_to(batch) @ whitener.T / std[:, None])[self.owners]
        norms = np.einsum("ij,ij->i", v, v)
        v /= np.sqrt(np.maximum(norms / (1 - JITTER), 1.0))[:, None]
        left = np.maximum(1 - norms, JITTER)  # det C
        along = np.einsum("ij,ij->i", v, self.normals) / (1 + np.sqrt(left))
        y = self.normals - v * (along + (mean / std)[self.owners])[:, None]
        gaussian_entropy = 0.5 * len(batch) * np.log(2 * np.pi * np.e)
        return float(-0.5 * np.log(left).mean() + _entropy(y) - gaussian_entropy)


def _entropy(samples: Array) -> float:
    """Minus the samples' mean log-density under a Gaussian mixture fitted to them."""
    mixture = GaussianMixture(COMPONENTS, max_iter=4, init_params="k-means++", random_state=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return -float(mixture.fit(samples).lower_bound_)


def spsa(objective: Callable[[Array], float], start: Array, rng: np.random.Generator) -> Array:
    """Simultaneous-perturbation stochastic ascent from `start`, an array of any shape."""

    def gradient(at: Array, size: float) -> Array:
        signs = rng.choice([-1.0, 1.0], at.shape)
        return signs * (objective(at + size * signs) - objective(at - size * signs)) / (2 * size)

    steepness = np.mean([np.abs(gradient(start, 1.0)).max() for _ in range(TRIAL_GRADIENTS)])
    gain = FIRST_STEP * (STABILITY + 1) ** GAIN_DECAY / max(float(steepness), 1e-9)
    position = start
    for k in range(STEPS):
        slope = gradient(position, 1 / (k + 1) ** PERTURBATION_DECAY)
        step = gain / (STABILITY + k + 1) ** GAIN_DECAY * slope
        position = np.clip(
            position + step.clip(-LONGEST_STEP, LONGEST_STEP), -FARTHEST_U, FARTHEST_U
        )
    return position


def boundary_distribution(context: AcquisitionContext) -> tuple[Surrogate, Array]:
    """The surrogate with the most boundary, and p(z) · N(0; m(z), s²(z)) over the sample."""
    sample = context.samples[0]
    view = sample.view
    distributions = [
        sample.weights * view.decides(index) * np.exp(-0.5 * score**2) / std
        for index, (score, std) in enumerate(zip(view.scores, view.stds, strict=True))
    ]
    best = int(
        np.argmax(
            [distribution @ std for distribution, std in zip(distributions, view.stds, strict=True)]
        )
    )
    return view.event.surrogates[best], distributions[best]


def select(context: AcquisitionContext, count: int) -> Points:
    """The search runs in u, where every point lies inside the inputs' support."""
    model, pending, rng = context.model, context.pending, context.rng
    points, locate = context.samples[0].view.points, model.event.locate
    surrogate, weights = boundary_distribution(context)
    utility = Utility.draw(surrogate, points, weights, len(pending) + count, rng)
    start = _farthest(utility.boundary.u, (model.runs.points + pending).u, count)
    return locate(spsa(lambda u: utility(pending + locate(u)), start, rng))


def _farthest(draws: Array, taken: Array, count: int) -> Array:
    """SPSA's start, which the paper leaves open: draws of z, each the farthest from any run."""
    gaps, chosen = squared_distances(draws, taken).min(axis=1), []
    for _ in range(count):
        chosen.append(draws[gaps.argmax()])
        gaps = np.minimum(gaps, ((draws - chosen[-1]) ** 2).sum(axis=1))
    return np.array(chosen)
