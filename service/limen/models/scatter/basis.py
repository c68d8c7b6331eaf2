"""A Gaussian process as a finite sum, so that a likelihood of any form can be fitted quickly."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from limen.models.gp.kernels import Kernel
from limen.numerics.arrays import Array

# The inducing points are chosen from at most this many runs, since that costs their square.
MOST_SEARCHED = 600


class Group(NamedTuple):
    """Coefficients that share one prior variance.

    Args:
        size: How many there are.
        usual: The standard deviation that is expected before any run.
        weight: As how many observed coefficients that expectation counts. Infinity fixes it.
        most: The largest standard deviation that the runs may ask for.
    """

    size: int
    usual: float
    weight: float = 1.0
    most: float = np.inf


class Basis:
    """A constant, the inputs, and a Matérn kernel through inducing points (Nyström).

    Those are the runs that a pivoted Cholesky factorisation takes first: up to `most`, or until
    they leave no more than the share `tolerance` of the variance at any run.
    """

    def __init__(self, runs: Array, length_scales: Array, most: int, tolerance: float) -> None:
        self.kernel, runs = (
            Kernel("matern52", length_scales),
            runs[:: len(runs) // MOST_SEARCHED + 1],
        )
        factor, order, rank, _ = lapack.dpstrf(self.kernel(runs, runs), tol=tolerance, lower=True)
        self.dimension, self.rank = runs.shape[1], min(rank, most)
        self._inducing = runs[order[: self.rank] - 1]
        self._whitener = lapack.dtrtri(np.tril(factor[: self.rank, : self.rank]), lower=True)[0]

    @property
    def size(self) -> int:
        return 1 + self.dimension + self.rank

    def groups(self, constant: float, slope: float, bend: float) -> list[Group]:
        """The priors of the three parts, from their usual sizes."""
        return [
            Group(1, constant, np.inf),
            Group(self.dimension, slope / np.sqrt(self.dimension)),
            Group(self.rank, bend),
        ]

    def __call__(self, x: Array) -> Array:
        """The functions at x (n, d), as (n, size)."""
        bends = self.kernel(x, self._inducing) @ self._whitener.T
        return np.hstack([np.ones((len(x), 1)), x, bends])

    def sum(self, x: Array, coefficients: Array) -> Array:
        """The same as `self(x) @ coefficients`, but quicker."""
        slopes, bends = np.split(coefficients[1:], [self.dimension])
        weights = self._whitener.T @ bends
        return coefficients[0] + x @ slopes + self.kernel(x, self._inducing) @ weights

    def bends(self, functions: Array) -> Array:
        """The kernel's columns among the `functions` at some points."""
        return functions[:, 1 + self.dimension :]
