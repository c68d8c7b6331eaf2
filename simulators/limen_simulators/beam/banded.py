"""Symmetric banded systems. `band[j, k]` holds A[j + k, j].

LAPACK's banded Cholesky spends most of its time in calls at this width. The inner loops
count with unsigned integers, which spares the check for a negative index.
"""

import numpy as np

from limen_simulators.beam.compiled import compiled
from limen_simulators.beam.mesh import Array


@compiled
def constrain(band: Array, free: Array) -> None:
    """Give each held unknown the row and column of the identity."""
    for held in range(len(band)):
        if not free[held]:
            for k in range(band.shape[1]):
                band[held, k] = 0.0
                if k <= held:
                    band[held - k, k] = 0.0
            band[held, 0] = 1.0


@compiled
def factorise(band: Array) -> None:
    """A = L D Lᵀ in place: 1 / D in column 0, and L below its unit diagonal in the rest."""
    size, width = band.shape
    for j in range(size):
        reach = min(width, size - j)
        while reach > 1 and band[j, reach - 1] == 0.0:
            reach -= 1
        band[j, 0] = 1 / band[j, 0]
        for k in range(1, reach):
            multiplier = band[j, k] * band[j, 0]
            for m in range(np.uint64(reach - k)):
                band[j + k, m] -= multiplier * band[j, m + np.uint64(k)]
            band[j, k] = multiplier


@compiled
def solve(factor: Array, x: Array) -> None:
    """Overwrite the right-hand side `x` with the solution."""
    size, width = factor.shape
    for j in range(size):
        value = x[j]
        for k in range(np.uint64(1), np.uint64(min(width, size - j))):
            x[np.uint64(j) + k] -= factor[j, k] * value
    for j in range(size - 1, -1, -1):
        value = x[j] * factor[j, 0]
        for k in range(np.uint64(1), np.uint64(min(width, size - j))):
            value -= factor[j, k] * x[np.uint64(j) + k]
        x[j] = value
