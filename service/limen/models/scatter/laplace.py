"""Laplace's approximation of a posterior, with the prior's variances set by the evidence.

The mode is found by Fisher scoring. Between its steps each group's variance is updated as by
MacKay (1992), with a prior of its own, so that no doubt is ever tuned down to nothing.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from limen.models.scatter.basis import Group
from limen.numerics.arrays import Array, inverse_factor

# The steps end once one would gain less than this many nats.
MOST_STEPS, SETTLED = 30, 0.03


class Likelihood(ABC):
    """The runs' log likelihood as a function of some coefficients."""

    groups: list[Group]

    @abstractmethod
    def __call__(self, coefficients: Array) -> float: ...

    @abstractmethod
    def derivatives(self, coefficients: Array) -> tuple[Array, Array]:
        """The gradient, and Fisher's information."""

    def longest_step(self, step: Array) -> float:
        """The share of a step that may be tried."""
        return 1.0

    def allow_for(self, root: Array | None) -> None:  # noqa: B027
        """Count the doubt of a posterior with the covariance root rootᵀ; or with None, none."""


@dataclass(frozen=True)
class Posterior:
    """Normal, with the covariance root rootᵀ. `variances` are the prior's, one for each group."""

    mode: Array
    root: Array
    variances: Array
    evidence: float


def laplace(likelihood: Likelihood, start: Array, variances: Sequence[float] = ()) -> Posterior:
    """From the coefficients `start`, and from earlier `variances` or else the usual ones."""
    sizes, usual, weights, most = np.array(likelihood.groups).T
    owners = np.repeat(np.arange(len(sizes)), sizes.astype(int))
    own, mode = np.array(variances) if len(variances) else usual**2, start
    is_free, weights = np.isfinite(weights), np.minimum(weights, 1e9)
    for number in range(MOST_STEPS):
        precisions = 1 / own[owners]
        gradient, information = likelihood.derivatives(mode)
        gradient = gradient - precisions * mode
        root = inverse_factor(information + np.diag(precisions)).T
        step = root @ (gradient @ root)
        mode, gain = _advanced(likelihood, precisions, mode, step)
        if number == MOST_STEPS - 1 or (number > 1 and gain < SETTLED):
            break
        determined = np.bincount(owners, 1 - precisions * np.vecdot(root, root), len(sizes))
        squares = np.bincount(owners, mode**2, len(sizes))
        own = np.where(is_free, (squares + weights * usual**2) / (determined + weights), own)
        own = np.minimum(own, most**2)
        likelihood.allow_for(root)
    likelihood.allow_for(None)
    prior = 0.5 * np.sum(np.log(precisions) - precisions * mode**2)
    return Posterior(mode, root, own, likelihood(mode) + prior + np.log(root.diagonal()).sum())


def _advanced(
    likelihood: Likelihood, precisions: Array, mode: Array, step: Array
) -> tuple[Array, float]:
    """The mode after the step, which is halved until it gains; and the gain."""

    def objective(coefficients: Array) -> float:
        return likelihood(coefficients) - 0.5 * float(precisions @ coefficients**2)

    before, share = objective(mode), likelihood.longest_step(step)
    for _ in range(8):
        if (gain := objective(mode + share * step) - before) > 0:
            return mode + share * step, gain / share
        share /= 2
    return mode, 0.0
