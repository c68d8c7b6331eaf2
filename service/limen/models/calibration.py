"""How well a surrogate predicted the runs that it had not seen, and what follows from that."""

from collections.abc import Sequence

import numpy as np

from limen.models.surrogate import Surrogate
from limen.numerics.arrays import Array
from limen.probability.points import Points
from limen.problem.policy import CONFIRMING_RUNS, HARMLESS_ERROR

# Three usual rounds: enough to tell a habit from bad luck, and soon rid of an early poor fit.
REMEMBERED = 12
# Runs are chosen, and studies stop, where a fitted surrogate is luckiest, so σ is always widened.
LEAST_WIDENING, MOST_WIDENING = 1.3, 3.0
# One wild miss, as at a jump, counts as no more than this. The widening is shrunk toward its
# least as if by this many further ordinary misses.
LARGEST_MISS, ORDINARY_MISSES = 4.0, 4
# In σ, over the runs of a usual round. An honest surrogate stays under the first in 99 rounds of
# 100. No kink or widening explains a median beyond the second.
ORDINARY_MISS, REFUTING_MISS = 3.0, 10.0


def residuals(surrogate: Surrogate, points: Points, margins: Array) -> Array:
    """Errors of the surrogate's predictions, in its standard deviations before any widening."""
    mean, std = surrogate.moments(points)
    spread = np.sqrt(
        (std / surrogate.widening) ** 2 + surrogate.run_variance(mean, std) + HARMLESS_ERROR**2
    )
    # Bounded, since they are stored as JSON and squared.
    return np.clip((surrogate.from_margin(margins) - mean) / spread, -1e3, 1e3)


def widening(recent: Sequence[float]) -> float:
    """The factor on σ that would have made the recent misses ordinary; the most, if untested."""
    if not recent:
        return MOST_WIDENING
    squares = np.minimum(np.square(recent), LARGEST_MISS**2)
    typical = np.sqrt((squares.sum() + ORDINARY_MISSES) / (len(squares) + ORDINARY_MISSES))
    return float(np.clip(LEAST_WIDENING * typical, LEAST_WIDENING, MOST_WIDENING))


def frequent_miss(recent: Sequence[float]) -> float:
    """The size that a third of the remembered misses reach: about 1 for an honest surrogate."""
    rank = REMEMBERED // 3
    return float(np.sort(np.abs(recent))[-rank]) if len(recent) >= rank else 0.0


def is_ordinary(recent: Sequence[float]) -> bool:
    """Whether none of the last runs was farther off than an honest surrogate's would be."""
    return bool(recent) and max(map(abs, recent[-CONFIRMING_RUNS:])) < ORDINARY_MISS


def is_refuted(recent: Sequence[float]) -> bool:
    """Whether most of the last runs were so far off that the earlier surrogate meant nothing."""
    return bool(recent) and float(np.median(np.abs(recent[-CONFIRMING_RUNS:]))) > REFUTING_MISS


def overconfidence(recent: Sequence[float], surrogate: Surrogate) -> float:
    """The factor by which σ is still too small; 1, unless the surrogate keeps missing.

    It does if a third of the recent runs fell beyond 3 σ, and beyond 2 σ even as now widened.
    """
    residual = frequent_miss(recent)
    return residual / surrogate.widening if residual > max(3.0, 2 * surrogate.widening) else 1.0
