"""Array types, repeatable random streams and the limit on BLAS threads."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack
from threadpoolctl import ThreadpoolController

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

# Keeps a division or a logarithm finite, and is lost beside any other number.
TINY = 1e-300


def stream(seed: int, purpose: str, *counts: int) -> np.random.Generator:
    """Random numbers that depend on these arguments alone, so a restored study repeats itself."""
    return np.random.default_rng([seed % 2**64, int.from_bytes(purpose.encode()), *counts])


def squared_distances(a: Array, b: Array) -> Array:
    """|a_i − b_j|² for a (m, d) and b (n, d), as (m, n). One product: far quicker than cdist."""
    left, right = np.empty((len(a), a.shape[1] + 2)), np.empty((len(b), a.shape[1] + 2))
    left[:, :-2], left[:, -2], left[:, -1] = a, np.vecdot(a, a), 1.0
    right[:, :-2], right[:, -2], right[:, -1] = -2 * b, 1.0, np.vecdot(b, b)
    squares = left @ right.T
    return np.abs(squares, out=squares)


def inverse_factor(matrix: Array) -> Array:
    """L⁻¹, where L Lᵀ = matrix.

    If rounding has made the matrix indefinite, jitter goes on its diagonal: from 1e-12 of each
    entry, in steps of a hundred.
    """
    if matrix.size == 0:
        return matrix
    for jitter in (0.0, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2, 1.0):
        padded = matrix + np.diag(jitter * (np.diag(matrix) + 1e-12)) if jitter else matrix
        factor, failed = lapack.dpotrf(padded, lower=True)
        if not failed:
            return lapack.dtrtri(factor, lower=True)[0]
    raise np.linalg.LinAlgError("the covariance matrix is not positive definite")


def square_root(covariance: Array) -> Array:
    """A (n, rank) with A Aᵀ = covariance, by pivoted Cholesky, so a singular matrix will do."""
    scales = np.sqrt(np.maximum(np.diag(covariance), TINY))
    correlation = np.clip(covariance / scales / scales[:, None], -1.0, 1.0)
    # Directions with under 1% of a point's standard deviation are dropped.
    factor, order, rank, _ = lapack.dpstrf(correlation, tol=1e-4, lower=True)
    root = np.empty((len(scales), rank))
    root[order - 1] = np.tril(factor)[:, :rank]
    # Where rounding dominates a tiny variance, the factor must not exceed it.
    return root * (scales / np.maximum(np.linalg.norm(root, axis=1), 1.0))[:, None]


def resample(weights: Array, count: int, rng: np.random.Generator) -> tuple[Indices, Array]:
    """Systematic resampling: the distinct indices drawn, and the share of the draws each took."""
    cumulative = np.cumsum(weights)
    marks = (np.arange(count) + rng.random()) / count * cumulative[-1]
    drawn = np.minimum(np.searchsorted(cumulative, marks), len(weights) - 1)
    indices, times = np.unique(drawn, return_counts=True)
    return indices, times / count


_controller = cache(ThreadpoolController)
_lock = threading.Lock()
_limit = ExitStack()
_holders = 0


@contextmanager
def one_thread() -> Iterator[None]:
    """Hold BLAS to one thread: quicker on small matrices, and the same bits on any core count.

    The limit belongs to the process, so the last thread to leave lifts it.
    """
    global _holders
    with _lock:
        if _holders == 0:
            _limit.enter_context(_controller().limit(limits=1))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                _limit.close()
