"""The joint distribution of a study's inputs."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from limen.variables.marginal import Array, Marginal


class InputSpace:
    """Marginals under a Gaussian copula with correlation L Lᵀ (the Nataf transform):

        xᵢ = Fᵢ⁻¹(Φ(zᵢ)),  z = L u,  u independent standard normals.

    Points are rows (n, d), with a column for each random input in the order of `names`.
    """

    def __init__(
        self,
        marginals: Mapping[str, Marginal],
        constants: Mapping[str, float] | None = None,
        correlation: Array | None = None,
    ) -> None:
        self.names = tuple(marginals)
        self.marginals = tuple(marginals.values())
        self.constants = dict(constants or {})
        self.dimension = len(self.names)
        identity = np.eye(self.dimension)
        self.correlation = identity if correlation is None else correlation
        self._independent = np.array_equal(self.correlation, identity)
        self._factor = np.linalg.cholesky(self.correlation)
        self._whitening = np.linalg.inv(self._factor)

    def to_physical(self, u: ArrayLike) -> Array:
        z = u if self._independent else np.asarray(u) @ self._factor.T
        return self._by_column(Marginal.from_standard, z)

    def to_standard(self, x: ArrayLike) -> Array:
        z = self._by_column(Marginal.to_standard, x)
        return z if self._independent else z @ self._whitening.T

    def log_density(self, x: ArrayLike) -> Array:
        """ln p(x) = Σ ln pᵢ(xᵢ) + ½ (|z|² − |u|²) − ln det L, of shape (n,)."""
        total = self._by_column(Marginal.log_density, x).sum(axis=-1)
        if self._independent:
            return total
        z = self._by_column(Marginal.to_standard, x)
        u = z @ self._whitening.T
        return total + 0.5 * (z**2 - u**2).sum(axis=-1) - np.log(np.diag(self._factor)).sum()

    def _by_column(self, method: Callable[[Marginal, Array], Array], points: ArrayLike) -> Array:
        # A copy, so that each column lies together in memory and can be overwritten.
        columns = np.array(np.transpose(points), dtype=float, order="C")
        for index, (marginal, column) in enumerate(zip(self.marginals, columns, strict=True)):
            columns[index] = method(marginal, column)
        return np.ascontiguousarray(columns.T)
