"""How well a surrogate foresaw the runs that it had not seen, and what follows from that."""

from collections.abc import Sequence

import numpy as np

from limen.numerics.arrays import Array
from limen.surrogates.surrogate import Surrogate
from limen.variables.points import Points

REMEMBERED = 12
# Runs are chosen, and studies stop, where a fitted surrogate is luckiest, so σ is always widened.
LEAST_WIDENING, MOST_WIDENING = 1.3, 3.0
LARGEST_MISS = 4.0
# An error of this share of a typical margin moves Pf by about 1%, so it is no miss.
HARMLESS = 1e-3


def residuals(surrogate: Surrogate, points: Points, margins: Array) -> Array:
    """Errors of the surrogate's predictions, in its standard deviations before any widening."""
    mean, std = surrogate.moments(points)
    spread = np.sqrt(
        (std / surrogate.widening) ** 2 + surrogate.run_variance(mean, std) + HARMLESS**2
    )
    return np.clip((surrogate.from_margin(margins) - mean) / spread, -1e3, 1e3)


def widening(recent: Sequence[float]) -> float:
    """The factor on σ that would have made the recent misses ordinary; the most, if untested."""
    if not recent:
        return MOST_WIDENING
    squares = np.minimum(np.square(recent), LARGEST_MISS**2)
    typical = np.sqrt((squares.sum() + 4) / (len(squares) + 4))
    return float(np.clip(LEAST_WIDENING * typical, LEAST_WIDENING, MOST_WIDENING))


def frequent_miss(recent: Sequence[float]) -> float:
    """The size that a third of the remembered misses reach: about 1 for an honest surrogate."""
    rank = REMEMBERED // 3
    return float(np.sort(np.abs(recent))[-rank]) if len(recent) >= rank else 0.0


def overconfidence(recent: Sequence[float], surrogate: Surrogate) -> float:
    """The factor by which σ is still too small; 1, unless the surrogate keeps missing.

    It does if a third of the recent runs fell beyond 3 σ, and beyond 2 σ even as now widened.
    """
    residual = frequent_miss(recent)
    return residual / surrogate.widening if residual > max(3.0, 2 * surrogate.widening) else 1.0
