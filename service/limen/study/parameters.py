"""The sets of parameters that each distribution accepts, and the marginal that each set gives."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import brentq

from limen.variables import Marginal
from limen.variables.families import Gumbel, Lognormal, Normal, Triangular, Uniform, Weibull
from limen.variables.tabulated import Beta, Gamma

# Coefficients of variation from about 1e-5 to 1e14.
_WEIBULL_SHAPES = (0.02, 1e5)


def _excess(mean: float, location: float) -> float:
    if mean <= location:
        raise ValueError(f"this distribution's mean must be above {location:g}")
    return mean - location


def _lognormal(mean: float, std: float) -> Marginal:
    log_variance = math.log1p((std / _excess(mean, 0.0)) ** 2)
    return Lognormal(math.log(mean) - log_variance / 2, math.sqrt(log_variance))


def _gumbel(mean: float, std: float, minima: bool = False) -> Marginal:
    scale = std * math.sqrt(6) / math.pi
    return Gumbel(mean + (1 if minima else -1) * np.euler_gamma * scale, scale, minima)


def _weibull(mean: float, std: float, location: float = 0.0) -> Marginal:
    variation = std / _excess(mean, location)
    most, least = map(Weibull.variation, _WEIBULL_SHAPES)
    if not least < variation < most:
        raise ValueError(
            f"a Weibull distribution's std / mean must lie between {least:.2g} and {most:.2g}"
        )
    shape = brentq(lambda k: math.log(Weibull.variation(k) / variation), *_WEIBULL_SHAPES)
    return Weibull(shape, (mean - location) / math.gamma(1 + 1 / shape), location)


def _gamma(mean: float, std: float, location: float = 0.0) -> Marginal:
    shape = (_excess(mean, location) / std) ** 2
    return Gamma(shape, (mean - location) / shape, location)


def _beta(mean: float, std: float, lower: float = 0.0, upper: float = 1.0) -> Marginal:
    if not lower < mean < upper:
        raise ValueError(f"the mean must lie between lower ({lower:g}) and upper ({upper:g})")
    widest = math.sqrt((mean - lower) * (upper - mean))
    if std >= widest:
        raise ValueError(f"with this mean and these bounds, std must be below {widest:.4g}")
    total = ((widest / std) ** 2 - 1) / (upper - lower)
    return Beta(total * (mean - lower), total * (upper - mean), lower, upper)


def _triangular(lower: float, mode: float, upper: float) -> Marginal:
    if not lower <= mode <= upper:
        raise ValueError("mode must lie between lower and upper")
    return Triangular(lower, mode, upper)


# A set names its parameters, the optional ones in brackets. `std` stands for variance and cov too.
PARAMETER_SETS: dict[str, dict[str, Callable[..., Marginal]]] = {
    "normal": {
        "mean std": Normal,
        "location scale": lambda location, scale: Normal(location, scale),
    },
    "lognormal": {"mean std": _lognormal, "log_mean log_std": Lognormal},
    "gumbel": {"mean std": _gumbel, "location scale": Gumbel},
    "gumbel-min": {
        "mean std": partial(_gumbel, minima=True),
        "location scale": partial(Gumbel, minima=True),
    },
    "weibull": {"mean std [location]": _weibull, "shape scale [location]": Weibull},
    "gamma": {
        "mean std [location]": _gamma,
        "shape scale [location]": Gamma,
        "shape rate [location]": lambda shape, rate, location=0.0: Gamma(shape, 1 / rate, location),
    },
    "beta": {
        "mean std [lower] [upper]": _beta,
        "shape [lower] [upper]": lambda shape, **bounds: Beta(*shape, **bounds),
    },
    "uniform": {
        "mean std": lambda mean, std: Uniform(mean - 3**0.5 * std, mean + 3**0.5 * std),
        "lower upper": Uniform,
    },
    "triangular": {
        "mean std": lambda mean, std: Triangular(mean - 6**0.5 * std, mean, mean + 6**0.5 * std),
        "lower mode upper": _triangular,
    },
    "exponential": {
        "mean std": lambda mean, std: Weibull(1.0, std, mean - std),
        "mean [location]": lambda mean, location=0.0: Weibull(1, _excess(mean, location), location),
        "rate [location]": lambda rate, location=0.0: Weibull(1.0, 1 / rate, location),
        "scale [location]": partial(Weibull, 1.0),
    },
}


def builder(distribution: str, given: set[str]) -> Callable[..., Marginal] | None:
    """What makes the marginal from exactly these parameters, if they are an accepted set."""
    for names, build in PARAMETER_SETS[distribution].items():
        required = {name for name in names.split() if not name.startswith("[")}
        if required <= given <= {name.strip("[]") for name in names.split()}:
            return build
    return None


def accepted_sets(distribution: str) -> str:
    sets = (", ".join(names.split()) for names in PARAMETER_SETS[distribution])
    return " or ".join(f"({names})" for names in sets).replace(", std", ", std | variance | cov")
