"""The yearly rate of failure: a fragility curve, integrated over a hazard curve."""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr

from limen.estimation.intervals import indices
from limen.estimation.limit_states import Name, estimates_of
from limen.numerics.arrays import TINY, Array
from limen.problem.hazard import Hazard
from limen.results.answers import StudyWarning
from limen.results.designs import DesignResult
from limen.results.responses import Interval

SYSTEM = "system"


def annual_rates(
    points: Sequence[DesignResult], hazard: Hazard | None
) -> dict[str, Interval] | None:
    """Of the system and each limit state. The band's ends give the interval's."""
    if hazard is None or len(points) < 2:
        return None
    rates = {name: _parts(points, hazard, name)[1].sum(axis=0) for name in estimates_of(points[0])}
    return {
        name or SYSTEM: Interval(value=own, interval=(min(low, own), max(high, own)))
        for name, (high, own, low) in rates.items()
    }


def rate_errors(points: Sequence[DesignResult], hazard: Hazard, name: Name) -> Array:
    """What each point's interval adds to the rate's half-width, as a share of the rate."""
    x, parts = _parts(points, hazard, name)
    nearest = np.abs(np.log(x)[:, None] - _logs(points, hazard)).argmin(axis=1)
    errors = np.bincount(nearest, (parts[:, 0] - parts[:, 2]) / 2, len(points))
    return errors / (parts[:, 1].sum() + TINY)


def about_range(
    points: Sequence[DesignResult], hazard: Hazard, tolerance: float
) -> list[StudyWarning]:
    """Warnings where the range or the hazard's table ends while failures still come from there."""
    (x, parts), found = _parts(points, hazard, None), []
    rate, exceeded = parts[:, 1].sum(), hazard.exceedance(x[[0, -1]])
    chances = parts[[0, -1], 1] / hazard.steps(*_range(points))[1][[0, -1]]
    # Weaker events are counted as none, and stronger ones as the strongest.
    missed = {"lower": chances[0] * exceeded[0] / 2, "upper": (1 - chances[1]) * exceeded[1]}
    for (end, left_out), place in zip(missed.items(), x[[0, -1]], strict=True):
        if left_out > tolerance * rate:
            message = (
                f"The yearly rate stops at the {end} end, {place:.3g}, and beyond that could lie "
                f"some {left_out / (rate + TINY):.0%} more. Widen the variable's range, and the "
                "hazard's table."
            )
            found.append(StudyWarning(code="hazard-cut-off", message=message))
    return found


def _range(points: Sequence[DesignResult]) -> tuple[float, float]:
    (lowest,), (highest,) = points[0].design.values(), points[-1].design.values()
    return lowest, highest


def _logs(points: Sequence[DesignResult], hazard: Hazard) -> Array:
    """A range may start at zero, which is put just below the first intensity that counts."""
    x = np.array([value for each in points for value in each.design.values()], dtype=float)
    return np.log(np.where(x > 0, x, min(hazard.intensities[0], x[1]) / 2))


def _parts(points: Sequence[DesignResult], hazard: Hazard, name: Name) -> tuple[Array, Array]:
    """Intensities, and the rate of failure from each (steps, 3): upper end, estimate, lower end."""
    own = np.array([indices(estimates_of(each)[name]) for each in points]).clip(-8.5, 8.5)
    x, rates = hazard.steps(*_range(points))
    # A lognormal curve is a straight line of the index against the logarithm.
    return x, ndtr(-PchipInterpolator(_logs(points, hazard), own)(np.log(x))) * rates[:, None]
