"""From the correlations that a user states to those of the Gaussian copula.

By Mehler's formula, two inputs whose copula has correlation r have Pearson's

    ρ(r) = Σₖ aₖ bₖ rᵏ

where aₖ and bₖ are the Hermite coefficients of their standardised maps x(u).
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial.polynomial import polyval

from limen.probability.marginal import NODES, WEIGHTS, Array, Marginal, bisect

MEASURES = ("pearson", "spearman", "copula", "kendall")
# The terms beyond hold under 1e-6 of the variance even of a triangular input, which has a kink.
_TERMS = 48
# Below this the Cholesky factor would magnify rounding errors a hundred thousand times.
_LEAST_EIGENVALUE = 1e-10


def copula_from_spearman(rank_correlation: float) -> float:
    return 2 * math.sin(math.pi * rank_correlation / 6)


def hermite_coefficients(marginal: Marginal) -> Array:
    """aₖ = E[x(U) Heₖ(U)] / (std √k!) for k = 1, 2, ..., of shape (terms,)."""
    standardised = (marginal.from_standard(NODES) - marginal.mean) / marginal.std
    coefficients = _hermite_basis() @ (WEIGHTS * standardised)
    return coefficients / math.hypot(*coefficients)


def pearson_from_copula(products: Array, copula: float | Array) -> Array:
    """ρ(r) of m pairs, from their products aₖ bₖ of shape (terms, m)."""
    return np.multiply(copula, polyval(copula, products, tensor=False))


def copula_from_pearson(products: Array, pearson: Array) -> Array:
    """The r (m,) with ρ(r) = pearson (m,). ρ rises with r, so all pairs bisect at once."""
    return bisect(lambda copula: pearson_from_copula(products, copula), pearson, -1.0, 1.0)


def conflicting_inputs(correlation: Array) -> list[int]:
    """Inputs whose correlations cannot all hold, none of them needless; empty if all can."""

    def impossible(members: list[int]) -> bool:
        block = correlation[np.ix_(members, members)]
        try:
            np.linalg.cholesky(block - _LEAST_EIGENVALUE * np.eye(len(members)))
        except np.linalg.LinAlgError:
            return True
        return False

    members = list(range(len(correlation)))
    if not impossible(members):
        return []
    for candidate in reversed(range(len(correlation))):
        rest = [member for member in members if member != candidate]
        if impossible(rest):
            members = rest
    return members


@cache
def _hermite_basis() -> Array:
    """Heₖ(u) / √k! at the quadrature nodes, of shape (terms, nodes)."""
    rows = [np.ones_like(NODES), NODES]
    for k in range(1, _TERMS):
        rows.append((NODES * rows[k] - math.sqrt(k) * rows[k - 1]) / math.sqrt(k + 1))
    return np.array(rows[1:])
