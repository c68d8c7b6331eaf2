"""SciPy's distributions, as the plain data that a study file would hold."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import stats

Fields = dict[str, Any]

_FAMILIES = stats.rv_continuous, stats.rv_discrete


def _placed(distribution: str, loc: float, scale: float, **others: float) -> Fields:
    return {"distribution": distribution, "location": loc, "scale": scale, **others}


def _between(distribution: str, loc: float, scale: float, **others: Any) -> Fields:
    return {"distribution": distribution, "lower": loc, "upper": loc + scale, **others}


def _normal(loc: float, scale: float) -> Fields:
    return {"distribution": "normal", "mean": loc, "std": scale}


def _lognormal(s: float, loc: float, scale: float) -> Fields:
    fields = {"distribution": "lognormal", "log_mean": math.log(scale), "log_std": s}
    return fields | ({"location": loc} if loc else {})


# Limen's own families are exact far into their tails, and have derivatives by mean and std.
_OWN: dict[str, Callable[..., Fields]] = {
    "norm": _normal,
    "truncnorm": lambda a, b, loc, scale: (
        _normal(loc, scale) | {"truncate": [loc + a * scale, loc + b * scale]}
    ),
    "lognorm": _lognormal,
    "uniform": lambda loc, scale: _between("uniform", loc, scale),
    "triang": lambda c, loc, scale: _between("triangular", loc, scale, mode=loc + c * scale),
    "beta": lambda a, b, loc, scale: _between("beta", loc, scale, shape=[a, b]),
    "gumbel_r": lambda loc, scale: _placed("gumbel", loc, scale),
    "gumbel_l": lambda loc, scale: _placed("gumbel-min", loc, scale),
    "expon": lambda loc, scale: _placed("exponential", loc, scale),
    "rayleigh": lambda loc, scale: _placed("rayleigh", loc, scale),
    "logistic": lambda loc, scale: _placed("logistic", loc, scale),
    "weibull_min": lambda c, loc, scale: _placed("weibull", loc, scale, shape=c),
    "invweibull": lambda c, loc, scale: _placed("frechet", loc, scale, shape=c),
    "gamma": lambda a, loc, scale: _placed("gamma", loc, scale, shape=a),
    "genpareto": lambda c, loc, scale: _placed("generalized-pareto", loc, scale, shape=c),
    # SciPy's sign is the opposite of the usual one.
    "genextreme": lambda c, loc, scale: _placed("gev", loc, scale, shape=-c),
    "t": lambda df, loc, scale: _placed("student-t", loc, scale, degrees_of_freedom=df),
}
# The classes that SciPy 1.15 added beside its older distributions.
_NEWER: dict[str, Callable[[Any], Any]] = {
    "Normal": lambda x: stats.norm(x.mu, x.sigma),
    "StandardNormal": lambda _: stats.norm(),
    "Uniform": lambda x: stats.uniform(x.a, x.b - x.a),
    "Binomial": lambda x: stats.binom(x.n, x.p),
}


def plain_distribution(value: Any) -> Any:
    """An input's fields, if it or its `distribution` is SciPy's. Anything else stays as it is."""
    if isinstance(value, Mapping):
        inner = value.get("distribution")
        return {**value, **_fields(inner)} if _is_scipys(inner) else value
    return _fields(value) if _is_scipys(value) else value


def _is_scipys(value: Any) -> bool:
    return isinstance(value, _FAMILIES) or type(value).__module__.startswith("scipy.stats")


def _fields(given: Any) -> Fields:
    if newer := _NEWER.get(type(given).__name__):
        given = newer(given)
    family = getattr(given, "dist", given)
    if hasattr(family, "xk"):
        frozen = given if given is not family else family()
        values = family.xk + (frozen.support()[0] - family.xk[0])
        chances = family.pk.tolist()
        return {"distribution": "discrete", "values": values.tolist(), "probabilities": chances}
    name = getattr(family, "name", "")
    if not isinstance(family, _FAMILIES) or type(getattr(stats, name, None)) is not type(family):
        raise ValueError(
            f"{type(family).__name__} is not one of scipy.stats' named distributions of one "
            "variable, such as stats.lognorm(0.1, scale=100); for dependent inputs, give each "
            "its own and use correlations"
        )
    if given is family:
        raise ValueError(f"give the distribution its parameters, as in stats.{name}(...)")
    parameters = _parameters(given)
    if name in _OWN:
        return _OWN[name](**{"loc": 0.0, "scale": 1.0} | parameters)
    return {"distribution": "scipy", "name": name, "parameters": parameters}


def _parameters(frozen: Any) -> dict[str, float]:
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    if any(np.ndim(value) for value in given.values()):
        raise ValueError("each parameter must be one number; for a vector of values, give size")
    if np.isnan(frozen.support()).any():
        raise ValueError(f"SciPy's {frozen.dist.name} does not accept these parameters")
    return {name: float(value) for name, value in given.items()}
