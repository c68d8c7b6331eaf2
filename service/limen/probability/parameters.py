"""The sets of parameters that each distribution accepts, and the marginal that each set gives.

A builder takes numbers, and raises ValueError for wrong ones; or arrays, and gives NaN for those.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import gamma, gammaln

from limen.probability import discrete, tails
from limen.probability.families import (
    Gumbel,
    Lognormal,
    Normal,
    Triangular,
    Uniform,
    Weibull,
    rayleigh,
)
from limen.probability.marginal import Array, Marginal, Real, bisect, checked
from limen.probability.tabulated import Beta, Gamma

# Coefficients of variation from about 1e-5 to 1e14.
_WEIBULL_SHAPES = (0.02, 1e5)
# Those from about 1e-5 to 1e4. At a shape of 2 the variance is infinite.
_FRECHET_SHAPES = (2 + 1e-8, 1e5)
# Of ln(upper / lower): coefficients of variation from about 3e-5 to 10.
_LOG_WIDTHS = (1e-4, 200.0)
# Nearer zero than this, a GEV's moments are the Gumbel's to more digits than their formula keeps.
_GUMBEL_SHAPE = 1e-5


def _excess(mean: Real, location: Real) -> Real:
    message = f"this distribution's mean must be above {np.max(location):g}"
    return checked(mean > location, mean - location, message)


def _shape_for(
    family: str, variation: Callable[[Array], Array], wanted: Real, shapes: tuple[float, float]
) -> Real:
    """The shape at which a family's std / mean, which is monotone in it, is the one wanted."""
    first, last = variation(np.array(shapes))
    least, most = sorted((first, last))
    message = f"a {family} distribution's std / mean must lie between {least:.2g} and {most:.2g}"
    wanted, sign = (
        checked((least < wanted) & (wanted < most), wanted, message),
        np.sign(last - first),
    )
    # A fixed cov gives many points the same variation, but for rounding.
    levels, which = np.unique(np.round(np.log(wanted), 14), return_inverse=True)
    logs = bisect(lambda s: sign * np.log(variation(np.exp(s))), sign * levels, *np.log(shapes))
    return np.exp(logs)[which].reshape(np.shape(wanted)) + 0 * wanted


def _lognormal(mean: Real, std: Real, location: Real = 0.0) -> Marginal:
    excess = _excess(mean, location)
    log_variance = np.log1p((std / excess) ** 2)
    return Lognormal(np.log(excess) - log_variance / 2, np.sqrt(log_variance), location)


def _gumbel(mean: Real, std: Real, minima: bool = False) -> Marginal:
    scale = std * math.sqrt(6) / math.pi
    return Gumbel(mean + (1 if minima else -1) * np.euler_gamma * scale, scale, minima)


def _weibull(mean: Real, std: Real, location: Real = 0.0) -> Marginal:
    shape = _shape_for("Weibull", Weibull.variation, std / _excess(mean, location), _WEIBULL_SHAPES)
    return Weibull(shape, (mean - location) / gamma(1 + 1 / shape), location)


def _frechet(mean: Real, std: Real, location: Real = 0.0) -> Marginal:
    wanted = std / _excess(mean, location)
    shape = _shape_for("Fréchet", lambda k: Weibull.variation(-k), wanted, _FRECHET_SHAPES)
    return tails.frechet(shape, (mean - location) / gamma(1 - 1 / shape), location)


def _gev(mean: Real, std: Real, shape: Real) -> Marginal:
    shape = checked(
        shape < 0.5, shape, "has a std only if shape is below 0.5; give location and scale"
    )
    away = np.where(np.abs(shape) < _GUMBEL_SHAPE, _GUMBEL_SHAPE, shape)
    scale = std * np.abs(away) / (gamma(1 - away) * Weibull.variation(-1 / away))
    return tails.Gev(mean - scale * np.expm1(gammaln(1 - away)) / away, scale, shape)


def _pareto(mean: Real, std: Real, location: Real = 0.0) -> Marginal:
    shape = (1 - (_excess(mean, location) / std) ** 2) / 2
    return tails.GeneralizedPareto((mean - location) * (1 - shape), shape, location)


def _student(mean: Real, std: Real, degrees_of_freedom: Real) -> Marginal:
    message = "has a std only above 2 degrees of freedom; give location and scale"
    degrees = checked(degrees_of_freedom > 2, degrees_of_freedom, message)
    return tails.StudentT(degrees, mean, std * np.sqrt(1 - 2 / degrees))


def _rayleigh(mean: Real, location: Real = 0.0) -> Marginal:
    return rayleigh(_excess(mean, location) / math.sqrt(math.pi / 2), location)


def _log_uniform(mean: Real, std: Real) -> Marginal:
    def variation(width: Array) -> Array:
        return np.sqrt(width / 2 / np.tanh(width / 2) - 1)

    width = _shape_for("log-uniform", variation, std / _excess(mean, 0.0), _LOG_WIDTHS)
    return tails.LogUniform(mean * width / np.expm1(width), mean * width / -np.expm1(-width))


def _gamma(mean: Real, std: Real, location: Real = 0.0) -> Marginal:
    shape = (_excess(mean, location) / std) ** 2
    return Gamma(shape, (mean - location) / shape, location)


def _beta(mean: Real, std: Real, lower: Real = 0.0, upper: Real = 1.0) -> Marginal:
    message = f"the mean must lie between lower ({np.min(lower):g}) and upper ({np.max(upper):g})"
    mean = checked((lower < mean) & (mean < upper), mean, message)
    widest = np.sqrt((mean - lower) * (upper - mean))
    message = f"with this mean and these bounds, std must be below {np.max(widest):.4g}"
    total = ((widest / checked(std < widest, std, message)) ** 2 - 1) / (upper - lower)
    return Beta(total * (mean - lower), total * (upper - mean), lower, upper)


def _triangular(lower: Real, mode: Real, upper: Real) -> Marginal:
    is_between = (lower <= mode) & (mode <= upper)
    return Triangular(
        checked(is_between, lower, "mode must lie between lower and upper"), mode, upper
    )


def _log_uniform_between(lower: Real, upper: Real) -> Marginal:
    return tails.LogUniform(checked(lower > 0, lower, "lower must be above 0"), upper)


# A set names its parameters, the optional ones in brackets. `std` stands for variance and cov too.
PARAMETER_SETS: dict[str, dict[str, Callable[..., Marginal]]] = {
    "normal": {
        "mean std": Normal,
        "location scale": lambda location, scale: Normal(location, scale),
    },
    "lognormal": {"mean std [location]": _lognormal, "log_mean log_std [location]": Lognormal},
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
    "gev": {"mean std shape": _gev, "location scale shape": tails.Gev},
    "generalized-pareto": {
        "mean std [location]": _pareto,
        "scale shape [location]": tails.GeneralizedPareto,
    },
    "frechet": {"mean std [location]": _frechet, "shape scale [location]": tails.frechet},
    "rayleigh": {
        "mean std": lambda mean, std: _rayleigh(mean, mean - std / math.sqrt(4 / math.pi - 1)),
        "mean [location]": _rayleigh,
        "scale [location]": rayleigh,
    },
    "logistic": {
        "mean std": lambda mean, std: tails.Logistic(mean, std * math.sqrt(3) / math.pi),
        "location scale": tails.Logistic,
    },
    "log-uniform": {"mean std": _log_uniform, "lower upper": _log_uniform_between},
    "student-t": {
        "mean std degrees_of_freedom": _student,
        "degrees_of_freedom [location] [scale]": tails.StudentT,
    },
}
COUNTS: dict[str, dict[str, Callable[..., Marginal]]] = {
    "poisson": {"mean": discrete.poisson},
    "binomial": {"trials probability": discrete.binomial},
    "bernoulli": {"probability": partial(discrete.binomial, 1)},
}
_SETS = PARAMETER_SETS | COUNTS
# In these a shape may have either sign.
SIGNED_SHAPES = ("gev", "generalized-pareto")
SPREADS = ("std", "variance", "cov")


def builder(distribution: str, given: set[str]) -> Callable[..., Marginal] | None:
    """What makes the marginal from exactly these parameters, if they are an accepted set."""
    for names, make in _SETS[distribution].items():
        required = {name for name in names.split() if not name.startswith("[")}
        if required <= given <= {name.strip("[]") for name in names.split()}:
            return make
    return None


def build(distribution: str, parameters: dict[str, Real]) -> Marginal:
    """The marginal of an accepted set of parameters."""
    values = dict(parameters)
    positive = {*SPREADS, "log_std", "scale", "rate", "degrees_of_freedom"}
    if distribution not in (*SIGNED_SHAPES, "beta"):
        positive.add("shape")
    for name in values.keys() & positive:
        values[name] = checked(values[name] > 0, values[name], f"{name} must be above 0")
    if "lower" in values or "upper" in values:
        lower, upper = values.get("lower", 0.0), values.get("upper", 1.0)
        message = f"lower ({np.min(lower):g}) must be below upper ({np.max(upper):g})"
        values["lower"] = checked(lower < upper, lower, message)
    if "variance" in values:
        values["std"] = np.sqrt(values.pop("variance"))
    if "cov" in values:
        mean = checked(values["mean"] != 0, values["mean"], "with a mean of 0, give std, not cov")
        values["std"] = values.pop("cov") * abs(mean)
    make = builder(distribution, set(values))
    assert make is not None
    return make(**values)


def accepted_sets(distribution: str) -> str:
    sets = (", ".join(names.split()) for names in _SETS[distribution])
    return " or ".join(f"({names})" for names in sets).replace(", std", ", std | variance | cov")
