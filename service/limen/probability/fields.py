"""A standard normal random field on given points, by its leading Karhunen–Loève modes."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.linalg import eigh
from scipy.spatial.distance import cdist

from limen.probability.marginal import Array

# Matérn's smoothness ν, and the correlation at a distance r in correlation lengths.
COVARIANCES: dict[str, tuple[float, Callable[[Array], Array]]] = {
    "exponential": (0.5, lambda r: np.exp(-r)),
    "squared-exponential": (math.inf, lambda r: np.exp(-(r**2) / 2)),
    "matern32": (1.5, lambda r: (1 + math.sqrt(3) * r) * np.exp(-math.sqrt(3) * r)),
    "matern52": (2.5, lambda r: (1 + math.sqrt(5) * r + 5 / 3 * r**2) * np.exp(-math.sqrt(5) * r)),
}
# Heuristic: the share of variance that every point should keep, and the most modes to spend on it.
# Losing a share ε where the field fails lowers Pf by about ε β² / 2, so 0.1% costs under 1%.
# A rough field never gets there, and each mode costs a run or two.
_SHARES_AND_MODES = ((0.999, 50), (0.95, 100))
# Up to this many points the covariance matrix is decomposed whole, in about half a second.
_FEW_POINTS = 1_500


class Modes:
    """The shapes B (points, modes) for which B ξ is the field, with ξ independent standard normals.

    Args:
        points: (points, coordinates), in correlation lengths.
        covariance: One of `COVARIANCES`.
        count: The modes to keep. By default, enough for every point to keep its variance.
        weighting: With `volume` a point counts for the space about it, so that a fine part of the
            mesh takes no more modes than a coarse one. With `points` each counts the same, and the
            default count holds 95% of the variance on average; release 0.2.0 stored such fields.
    """

    def __init__(
        self, points: Array, covariance: str, count: int | None = None, weighting: str = "volume"
    ) -> None:
        self._points, (self._smoothness, self._kernel) = points, COVARIANCES[covariance]
        self.weights = _volumes(points) if weighting == "volume" else np.ones(len(points))
        least_share, most = _SHARES_AND_MODES[-1]
        basis = self._leading_modes(min(count or most, len(points)))
        if count is None and weighting == "volume":
            held = (basis**2).cumsum(axis=1).min(axis=0)
            count = max(min(int(held.searchsorted(s)) + 1, n) for s, n in _SHARES_AND_MODES)
        elif count is None:
            count = int((basis**2).mean(axis=0).cumsum().searchsorted(least_share)) + 1
        basis = basis[:, :count]
        # An eigenvector's sign is arbitrary; this one is the same on every machine.
        self.basis = basis * np.where(np.sqrt(np.arange(len(points), 0, -1)) @ basis < 0, -1, 1)

    @cached_property
    def projection(self) -> Array:
        """P (points, modes), for which z P are the modes ξ of the normal field z."""
        weighted = self.weights[:, None] * self.basis
        return weighted / (weighted * self.basis).sum(axis=0)

    @cached_property
    def left_out(self) -> Array:
        """The share of each point's variance that the modes omit."""
        return (1 - (self.basis**2).sum(axis=1)).clip(min=0)

    def draw_left_out(self, rng: np.random.Generator) -> Array:
        """A random draw, at each point, of the part of the field that the modes omit."""
        if len(self._points) <= _FEW_POINTS:
            whole = self._square_root @ rng.standard_normal(self._square_root.shape[1])
        else:
            whole = self._sum_of_waves(rng)
        return whole - self.basis @ (whole @ self.projection)

    @cached_property
    def _square_root(self) -> Array:
        values, vectors = _leading(self._covariance(self._points, self._points), len(self._points))
        return vectors * np.sqrt(values)

    def _sum_of_waves(self, rng: np.random.Generator, count: int = 4096) -> Array:
        """The spectral method. A Matérn field's frequencies are Student's, with 2ν degrees."""
        frequencies = rng.standard_normal((self._points.shape[1], count))
        if math.isfinite(self._smoothness):
            frequencies /= np.sqrt(rng.gamma(self._smoothness, 1 / self._smoothness, count))
        phases = rng.uniform(0, 2 * math.pi, count)
        sums = [np.cos(rows @ frequencies + phases).sum(axis=1) for rows in _blocks(self._points)]
        return math.sqrt(2 / count) * np.concatenate(sums)

    def _covariance(self, rows: Array, columns: Array) -> Array:
        return self._kernel(cdist(rows, columns))

    def _leading_modes(self, count: int) -> Array:
        """From the eigenvectors of √W C √W, for the weights W and the covariance C."""
        roots = np.sqrt(self.weights)[:, None]
        if len(self._points) > _FEW_POINTS:
            return self._of_many_points(roots, count) / roots
        matrix = roots * self._covariance(self._points, self._points) * roots.T
        variances, shapes = _leading(matrix, count)
        return shapes * np.sqrt(variances) / roots

    def _of_many_points(self, roots: Array, count: int) -> Array:
        """Nyström's method from landmarks, then once more from its modes with the whole covariance.

        The covariance is never held, only a few of its rows at a time. Spare modes are carried
        along, which makes the wanted ones exact.
        """
        points, carried = self._points, count + 100
        chances = None if (self.weights == 1).all() else self.weights / self.weights.sum()
        marks = points[np.random.default_rng(0).choice(len(points), 1000, False, chances)]
        cross = self._covariance(points, marks)
        cross *= roots
        rough = _nystrom(cross, self._covariance(marks, marks), carried)
        rough /= np.linalg.norm(rough, axis=0)
        weighted = roots * rough
        product = roots * np.vstack(
            [self._covariance(b, points) @ weighted for b in _blocks(points)]
        )
        return _nystrom(product, rough.T @ product, carried)[:, :count]


def _volumes(points: Array) -> Array:
    """The space that each point stands for: its share of a cell of an even grid.

    That needs no elements, so it serves for a line or a surface in space too. Detail that is much
    finer than both the correlation length and the mesh's extent does not shape the modes.
    """
    side = min(0.25, float(np.ptp(points, axis=0).max()) / 20) or 1.0
    cells = np.round((points - points.min(axis=0)) / side)
    _, which, counts = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
    return 1 / counts[which.ravel()]


def _blocks(points: Array) -> list[Array]:
    return np.array_split(points, max(len(points) // 100, 1))


def _leading(matrix: Array, count: int) -> tuple[Array, Array]:
    """The largest eigenvalues and their vectors, without those that are rounding noise."""
    values, vectors = eigh(matrix, driver="evd")
    kept = np.flatnonzero(values > 1e-10 * values[-1])[::-1][:count]
    return values[kept], vectors[:, kept]


def _nystrom(cross: Array, core: Array, count: int) -> Array:
    """The leading modes of cross core⁻¹ crossᵀ, each scaled by its standard deviation."""
    values, vectors = _leading(core, len(core))
    factor = cross @ (vectors / np.sqrt(values))
    return factor @ _leading(factor.T @ factor, count)[1]
