"""A distribution given by its quantiles, such as a characteristic strength."""

import math
from collections.abc import Mapping
from itertools import product

import numpy as np
from scipy.optimize import least_squares
from scipy.special import ndtri

from limen.probability.fitting import FAMILIES
from limen.probability.marginal import Array
from limen.probability.parameters import SPREADS, build, builder

# How nearly each quantile must be met, as a share of the spread or of its own value.
_TOLERANCE = 1e-10
# What an invalid trial's residuals count as.
_FAR = 1e3
# Narrow first: of two spreads that put an upper quantile in one place, the smaller is meant.
_STARTS = tuple(product((0.0, 1.0, -1.0), (0.0, -2.0, 1.5)))


def unknown_moments(distribution: str, given: set[str], count: int) -> list[str] | None:
    """The moments that so many quantiles fix beside the `given` parameters, if they do."""
    for unknown in (["mean", "std"], ["mean"], ["std"]):
        fits = len(unknown) == count and not given & set(unknown)
        if fits and builder(distribution, given | set(unknown)):
            return unknown
    return None


def solve_moments(
    distribution: str, given: dict[str, float], quantiles: Mapping[float, float]
) -> dict[str, float]:
    """The parameters, with the missing mean or std, or both, that meet the quantiles."""
    names = {"std" if name in SPREADS else name for name in given}
    unknown = unknown_moments(distribution, names, len(quantiles))
    assert unknown is not None
    levels, x = np.array(sorted(quantiles.items())).T
    u, (centre, width) = ndtri(levels), _as_if_normal(given, ndtri(levels), x)
    family = FAMILIES.get(distribution)
    is_positive = distribution == "log-uniform" or (family is not None and family.is_positive)
    lower = given.get("location", 0.0)
    in_logarithms = is_positive and x[0] > lower

    def parameters(theta: Array) -> dict[str, float]:
        step = dict(zip(unknown, theta, strict=True))
        mean, std = centre + width * step.get("mean", 0), width * np.exp(step.get("std", 0))
        if in_logarithms and "mean" in step:
            growth = np.exp(step["mean"] * min(width / (x.mean() - lower), 1))
            mean, std = lower + (x.mean() - lower) * growth, std * growth
        return given | {name: {"mean": mean, "std": std}[name] for name in unknown}

    def residuals(theta: Array) -> Array:
        try:
            found = build(distribution, parameters(theta)).from_standard(u)
        except (ValueError, ArithmeticError):
            return np.full(len(x), _FAR)
        gaps = np.log((found - lower) / (x - lower)) if in_logarithms else (found - x) / width
        return np.where(np.isfinite(gaps), gaps, _FAR)

    for start in _STARTS:
        theta = [start[name == "std"] for name in unknown]
        best = least_squares(residuals, theta, xtol=1e-14, ftol=1e-14, gtol=None, max_nfev=60)
        if np.abs(best.fun).max() < _TOLERANCE:
            return parameters(best.x)
    raise ValueError(f"no {distribution} distribution with a mean and a std has these quantiles")


def _as_if_normal(given: Mapping[str, float], u: Array, x: Array) -> tuple[float, float]:
    """A first guess of the mean and the standard deviation."""
    if len(x) == 2:
        width = (x[1] - x[0]) / (u[1] - u[0])
    elif "mean" in given:
        width = abs(x[0] - given["mean"]) / max(abs(u[0]), 0.5)
    else:
        width = given.get("std") or math.sqrt(given.get("variance", 0))
        width = width or given.get("cov", 0.5) * abs(x[0] - given.get("location", 0))
    width = width or 1.0
    return x[0] - width * u[0], width
