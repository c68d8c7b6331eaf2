"""SciPy's distributions and data frames, as the plain data that a study file would hold."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np
from scipy import stats

from limen.study.export import BOOKKEEPING, MEANS

Fields = dict[str, Any]

_ELEMENT = re.compile(r"(\w+)\[(\d+)\]")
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


def is_frame(value: Any) -> bool:
    """Whether it is a data frame of pandas or Polars. Neither is imported."""
    return hasattr(value, "columns") and hasattr(value, "to_dict")


def frame_rows(frame: Any) -> list[Fields]:
    """Its rows. Columns `loads[1]`, `loads[2]`, … become one list, and an empty cell None."""
    if hasattr(frame, "to_dicts"):
        return list(map(_gathered, frame.to_dicts()))
    if twice := list(frame.columns[frame.columns.duplicated()]):
        raise ValueError(f"the data frame has two columns called {twice[0]}")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    return list(map(_gathered, frame.astype(object).where(frame.notna(), None).to_dict("records")))


def observed_rows(frame: Any, inputs: Collection[str]) -> list[Fields]:
    """The rows as observations: with no notes or dates, and no run that never ended."""
    rows = frame_rows(frame)
    if rows and rows[0].keys() >= {"round", "state", "attempts"}:
        ended = (row for row in rows if row["state"] in ("succeeded", "failed"))
        others = {*BOOKKEEPING} - {*inputs}
        rows = [{name: x for name, x in row.items() if name not in others} for row in ended]
    numeric = {name for row in rows for name, x in row.items() if isinstance(x, Real)}
    empty = {name for name in (rows or [{}])[0] if all(row[name] is None for row in rows)}
    kept = {*inputs, MEANS, *numeric, *empty}
    return [
        {name: float(x) if isinstance(x, bool) else x for name, x in row.items() if name in kept}
        for row in rows
    ]


def _gathered(row: Mapping[Any, Any]) -> Fields:
    plain: Fields = {}
    vectors: dict[str, dict[int, Any]] = {}
    for title, value in row.items():
        if element := _ELEMENT.fullmatch(str(title)):
            vectors.setdefault(element[1], {})[int(element[2])] = value
        else:
            plain[str(title)] = value
    return plain | {name: [cells[i] for i in sorted(cells)] for name, cells in vectors.items()}
