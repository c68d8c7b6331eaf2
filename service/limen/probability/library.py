"""Any distribution of `scipy.stats`, tabulated once from its two tails."""

import time
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from limen.probability.discrete import Discrete
from limen.probability.interpolated import Interpolated, Stretch
from limen.probability.marginal import Array, Marginal, bisect, standard_from_tails
from limen.probability.tabulated import LARGEST_SHAPE
from limen_syntax.names import listing, suggestion

_GRID = np.linspace(-8.5, 8.5, 1701)
# Out to this u, a probability of 3e-14, the tails must be right within this much in u.
_CHECKED, _TOLERANCE, _EXACT = 7.5, 0.01, 1e-9
# These integrate or sum for each value, which takes minutes for a table.
_SLOW = {"levy_stable", "studentized_range", "kstwo", "ksone", "genhyperbolic", "geninvgauss"}
_SLOW |= {"irwinhall", "skewnorm"}
# Odd parameters can slow any other down. An ordinary table takes a twentieth of this.
_MOST_SECONDS = 3.0


def from_scipy(name: str, parameters: Mapping[str, float]) -> Marginal:
    """Raise ValueError for a wrong name or parameter, or a distribution that cannot serve."""
    frozen = _frozen(name, parameters)
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        if np.isnan(frozen.support()).any():
            raise ValueError(f"SciPy's {name} does not accept these parameters")
        if isinstance(frozen.dist, stats.rv_discrete):
            return Discrete.counting(frozen.cdf, frozen.sf, frozen.pmf, frozen.support())
        if name in _SLOW or type(frozen.dist)._cdf is stats.rv_continuous._cdf:
            raise _too_slow(name)
        return _tabulated(frozen, name, parameters.get("loc", 0.0), parameters.get("scale", 1.0))


def _frozen(name: str, parameters: Mapping[str, float]) -> Any:
    kinds = stats.rv_continuous, stats.rv_discrete
    known = {key: value for key, value in vars(stats).items() if isinstance(value, kinds)}
    if name not in known:
        hint = suggestion(name, known, "some").partition(" (")[0]
        raise ValueError(
            f"{name} is not a distribution of scipy.stats" + (f"; {hint}" if "?" in hint else "")
        )
    shapes = (known[name].shapes or "").replace(",", " ").split()
    optional = ["loc", "scale"] if isinstance(known[name], stats.rv_continuous) else ["loc"]
    if not set(shapes) <= parameters.keys() <= {*shapes, *optional}:
        raise ValueError(
            f"{name} takes the parameters {listing(shapes + [f'[{key}]' for key in optional])}, "
            f"but has {listing(parameters)}"
        )
    if any(abs(parameters[shape]) > LARGEST_SHAPE for shape in shapes):
        raise ValueError(f"a shape parameter may be at most {LARGEST_SHAPE:g}")
    try:
        return known[name](**parameters)
    except (TypeError, IndexError, ValueError):
        raise ValueError(f"SciPy's {name} does not accept these parameters") from None


def _too_slow(name: str) -> ValueError:
    return ValueError(f"SciPy's {name} is too slow: it integrates numerically for each value")


def _tabulated(frozen: Any, name: str, location: float, scale: float) -> Marginal:
    deadline = time.thread_time() + _MOST_SECONDS

    def to_standard(x: Array) -> Array:
        if time.thread_time() > deadline:
            raise _too_slow(name)
        u = standard_from_tails(frozen.cdf(x).clip(0, 1), frozen.sf(x).clip(0, 1))
        # Far out, some formulas overflow.
        return np.where(np.isnan(u), np.copysign(np.inf, x - location), u)

    def quantiles(stretch: Stretch, u: Array) -> Array:
        limit = stretch.limit
        return stretch.back(bisect(lambda y: to_standard(stretch.back(y)), u, -limit, limit))

    support = tuple(map(float, frozen.support()))
    assert len(support) == 2
    low, centre, high = quantiles(Stretch(support, location, scale), np.array([-1.0, 0.0, 1.0]))
    stretch = Stretch(support, centre, high - low)
    x = quantiles(stretch, _GRID)
    u = to_standard(x)
    # Next to a bound, x itself runs out of digits.
    at_bound = np.isclose(x[:, None], support, rtol=1e-9, atol=1e-9 * (high - low)).any(axis=1)
    rough = ~(np.abs(u - _GRID) < _TOLERANCE) & (np.abs(_GRID) <= _CHECKED) & ~at_bound
    if rough.any():
        chance = stats.norm.sf(np.abs(_GRID[rough]).min())
        raise ValueError(
            f"SciPy's {name} is too rough in its tail: it is inexact from a probability of "
            f"{chance:.0e} on"
        )
    # A quantile function of the family's own may keep digits that its tails have lost.
    for key, method, side in (("_ppf", frozen.ppf, _GRID < 0), ("_isf", frozen.isf, _GRID > 0)):
        inexact = side & (np.abs(u - _GRID) > _EXACT) & ~at_bound
        if inexact.any() and getattr(type(frozen.dist), key) is not getattr(
            stats.rv_continuous, key
        ):
            own = method(stats.norm.sf(np.abs(_GRID[inexact])))
            agrees = np.abs(to_standard(own) - _GRID[inexact]) < _TOLERANCE
            if (agrees | (np.abs(_GRID[inexact]) > _CHECKED)).all():
                x[inexact], u[inexact] = own, _GRID[inexact]
    return Interpolated(u, x, stretch)
