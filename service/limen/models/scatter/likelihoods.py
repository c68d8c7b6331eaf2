"""What runs with scatter say: a number each, or only a yes or a no."""

import numpy as np
from scipy.special import log_ndtr

from limen.models.scatter.basis import Basis
from limen.models.scatter.laplace import Likelihood
from limen.models.scatter.law import SHAPE_GROUPS, ResidualLaw
from limen.numerics.arrays import Array, Mask, inverse_factor

# Of ln σ, where the values' own standard deviation is one. Less scatter is as good as none.
LEAST_LOG_SPREAD, MOST_LOG_SPREAD = -9.0, 6.0


def spreads_of(logs: Array) -> Array:
    return np.exp(logs.clip(LEAST_LOG_SPREAD, MOST_LOG_SPREAD))


class LocationScale(Likelihood):
    """values = f(x) + σ(x) r. The coefficients are those of f, of ln σ, and of the law of r.

    Args:
        level: The basis of f.
        spread: The basis of ln σ.
        x: The runs' coordinates.
        values: Their values, with a standard deviation of about one.
        has_shape: Whether the law of r is learnt. If not it is normal, and f is the mean.
    """

    def __init__(self, level: Basis, spread: Basis, x: Array, values: Array, has_shape: bool):
        self._level, self._spread, self._values = level(x), spread(x), values
        self._cuts = [level.size, level.size + spread.size]
        self._shifts = np.zeros((1, len(values)))
        # Heuristics: the usual sizes of each function's constant, slope and bend.
        self.groups = [*level.groups(10.0, 0.5, 0.1), *spread.groups(3.0, 0.3, 0.15)]
        self.groups += SHAPE_GROUPS if has_shape else []

    def start(self, spread: list[float], shape: list[float], variances: list[float]) -> Array:
        """Where to search from: a regression with this shape, and ln σ's first coefficients."""
        sizes, usual, *_ = np.array(self.groups).T
        own = np.repeat(variances or usual**2, sizes.astype(int))
        start, count = np.zeros(len(own)), self._cuts[0]
        start[count : count + len(spread)], start[len(own) - len(shape) :] = spread, shape
        spreads = self._residuals(start)[2]
        whitened = self._level / spreads[:, None]
        root = inverse_factor(whitened.T @ whitened + np.diag(1 / own[:count])).T
        start[:count] = root @ (self._values / spreads @ whitened @ root)
        self.allow_for(root)
        return start

    def __call__(self, coefficients: Array) -> float:
        law, r, spreads = self._residuals(coefficients)
        return float(law.log_density(r.ravel()).sum() / len(r) - np.log(spreads).sum())

    def derivatives(self, coefficients: Array) -> tuple[Array, Array]:
        law, r, spreads = self._residuals(coefficients)
        gradients = law.gradients(r.ravel()).reshape(*r.shape, -1).mean(axis=0)
        level, spread, one = self._level / spreads[:, None], self._spread, law.information
        gradient = [gradients[:, 0] @ level, gradients[:, 1] @ spread, gradients[:, 2:].sum(axis=0)]
        between = one[0, 1] * level.T @ spread
        with_shape = [np.outer(f.sum(axis=0), one[i, 2:]) for i, f in enumerate((level, spread))]
        information = [
            [one[0, 0] * (level.T @ level), between, with_shape[0]],
            [between.T, one[1, 1] * (spread.T @ spread), with_shape[1]],
            [with_shape[0].T, with_shape[1].T, len(level) * one[2:, 2:]],
        ]
        return np.concatenate(gradient), np.block(information)

    def longest_step(self, step: Array) -> float:
        """Where σ or a tail is far too small, a whole step would overshoot by orders."""
        _, spread, shape = np.split(step, self._cuts)
        return 1 / float(np.abs([1.0, *(self._spread @ spread / 1.5), *(2 * shape)]).max())

    def allow_for(self, root: Array | None) -> None:
        """Residuals are smaller than the scatter by f's own error, so f is moved so far each way.

        For normal scatter, that is restricted maximum likelihood.
        """
        if root is None:
            self._shifts = np.zeros((1, len(self._values)))
        else:
            errors = np.linalg.norm(self._level @ root[: self._cuts[0]], axis=1)
            self._shifts = np.array([errors, -errors])

    def _residuals(self, coefficients: Array) -> tuple[ResidualLaw, Array, Array]:
        level, spread, shape = np.split(coefficients, self._cuts)
        spreads = spreads_of(self._spread @ spread)
        r = (self._values - self._level @ level + self._shifts) / spreads
        return ResidualLaw(shape), r, spreads


class Probit(Likelihood):
    """A run's outcome is yes with the probability Φ(−f(x))."""

    def __init__(self, level: Basis, x: Array, outcomes: Mask) -> None:
        self._level, self._signs = level(x), np.where(outcomes, -1.0, 1.0)
        # Heuristics, as above. A sharp boundary has a large constant.
        self.groups = level.groups(30.0, 1.0, 0.5)

    def __call__(self, coefficients: Array) -> float:
        return float(log_ndtr(self._signs * (self._level @ coefficients)).sum())

    def derivatives(self, coefficients: Array) -> tuple[Array, Array]:
        scores = self._signs * (self._level @ coefficients)
        pulls = np.exp(-0.5 * scores**2 - log_ndtr(scores)) / np.sqrt(2 * np.pi)
        whitened = self._level * np.sqrt(np.maximum(pulls * (scores + pulls), 0.0))[:, None]
        return (self._signs * pulls) @ self._level, whitened.T @ whitened
