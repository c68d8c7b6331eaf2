"""A standard normal random field on given points, by its leading Karhunen–Loève modes."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh
from scipy.spatial.distance import cdist

from limen.probability.marginal import Array

# The correlation at a distance r, in correlation lengths.
COVARIANCES: dict[str, Callable[[Array], Array]] = {
    "exponential": lambda r: np.exp(-r),
    "squared-exponential": lambda r: np.exp(-(r**2) / 2),
    "matern32": lambda r: (1 + math.sqrt(3) * r) * np.exp(-math.sqrt(3) * r),
    "matern52": lambda r: (1 + math.sqrt(5) * r + 5 / 3 * r**2) * np.exp(-math.sqrt(5) * r),
}
# Unless told, keep the modes that hold this share of the variance, but no more than this many.
USUAL_SHARE, MOST_USUAL_MODES = 0.95, 100
# Up to this many points the covariance matrix is decomposed whole, in about half a second.
_FEW_POINTS = 1_500
# Beyond, these many more modes than wanted are carried along, which makes the wanted ones exact.
_SPARE_MODES, _LANDMARKS, _ROWS = 100, 1_000, 100
# A mode with less than this share of the first one's variance is rounding noise.
_LEAST_VARIANCE = 1e-10


def karhunen_loeve(points: Array, covariance: str, modes: int | None) -> Array:
    """B (points, modes) with orthogonal columns, so that B ξ is the field for standard normal ξ.

    `points` are in correlation lengths, and each counts the same.
    """
    kernel, count = COVARIANCES[covariance], min(modes or MOST_USUAL_MODES, len(points))
    if len(points) <= _FEW_POINTS:
        variances, shapes = _leading(kernel(cdist(points, points)), count)
        basis = shapes * np.sqrt(variances)
    else:
        basis = _of_many_points(points, kernel, count + _SPARE_MODES)[:, :count]
    if modes is None:
        shares = (basis**2).mean(axis=0).cumsum()
        basis = basis[:, : np.searchsorted(shares, USUAL_SHARE) + 1]
    # An eigenvector's sign is arbitrary; this one is the same on every machine.
    return basis * np.where(np.sqrt(np.arange(len(points), 0, -1)) @ basis < 0, -1, 1)


def _leading(matrix: Array, count: int) -> tuple[Array, Array]:
    values, vectors = eigh(matrix, driver="evd")
    kept = np.flatnonzero(values > _LEAST_VARIANCE * values[-1])[::-1][:count]
    return values[kept], vectors[:, kept]


def _of_many_points(points: Array, kernel: Callable[[Array], Array], count: int) -> Array:
    """Nyström's method from landmarks, then once more from its modes with the whole covariance.

    The covariance is never held, only a few of its rows at a time.
    """
    landmarks = points[np.random.default_rng(0).choice(len(points), _LANDMARKS, replace=False)]
    rough = _nystrom(kernel(cdist(points, landmarks)), kernel(cdist(landmarks, landmarks)), count)
    rough /= np.linalg.norm(rough, axis=0)
    blocks = np.array_split(points, len(points) // _ROWS)
    product = np.vstack([kernel(cdist(block, points)) @ rough for block in blocks])
    return _nystrom(product, rough.T @ product, count)


def _nystrom(cross: Array, core: Array, count: int) -> Array:
    """The leading modes of cross core⁻¹ crossᵀ, each scaled by its standard deviation."""
    values, vectors = _leading(core, len(core))
    factor = cross @ (vectors / np.sqrt(values))
    return factor @ _leading(factor.T @ factor, count)[1]
