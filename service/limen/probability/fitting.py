"""Distributions from test data: the likeliest one, and one that counts its parameters' uncertainty.

Each family is written by a position a, a width b and perhaps a shape ξ, of the variable itself or
of its logarithm. The prior is flat in a, ln b and ξ. For a family of location and scale that makes
the predictive distribution's quantiles exact, and for a normal it gives Student's.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr, ndtr

from limen.probability import families, tails
from limen.probability.interpolated import Interpolated, Stretch
from limen.probability.marginal import Array, Marginal, Real, standard_from_tails
from limen.probability.tabulated import Gamma

# `auto` chooses among these. Each has two parameters, so their likelihoods can be compared.
AUTOMATIC = ("normal", "lognormal", "weibull", "gumbel", "gamma", "gumbel-min")
RUNNERS_UP = 3
# Below this range of ξ the likelihood is irregular; above it there is no mean.
_SHAPES = (-0.5, 1.0)
# The posterior is summed over a grid that reaches sinh(4) = 27 of its standard deviations.
_GRID_REACH, _GRID_POINTS = 4.0, {1: 161, 2: 65, 3: 25}
_LEAST_WEIGHT = 1e-15
# Numbers in one block of the likelihood, which bounds its memory.
_BLOCK = 2**20


class Family(NamedTuple):
    build: Callable[..., Marginal]
    parameters: Callable[[Real, Real, Real], dict[str, Real]]
    """The arguments of `build`, which are a study's own fields too, from a, b and ξ."""
    is_positive: bool = False
    """Its values lie above `location`, and a and b belong to the logarithm of the excess."""
    free: str = "ab"


def _plain(a: Real, b: Real, _: Real) -> dict[str, Real]:
    return {"location": a, "scale": b}


def _power(a: Real, b: Real, _: Real) -> dict[str, Real]:
    return {"shape": 1 / b, "scale": np.exp(a)}


def _scale(a: Real, *_: Real) -> dict[str, Real]:
    return {"scale": np.exp(a)}


FAMILIES = {
    "normal": Family(families.Normal, lambda a, b, _: {"mean": a, "std": b}),
    "lognormal": Family(families.Lognormal, lambda a, b, _: {"log_mean": a, "log_std": b}, True),
    "gumbel": Family(families.Gumbel, _plain),
    "gumbel-min": Family(lambda **given: families.Gumbel(**given, minima=True), _plain),
    "logistic": Family(tails.Logistic, _plain),
    "student-t": Family(tails.StudentT, _plain),
    "weibull": Family(families.Weibull, _power, True),
    "frechet": Family(tails.frechet, _power, True),
    "gamma": Family(Gamma, lambda a, b, _: {"shape": b**-2, "scale": np.exp(a) * b**2}, True),
    "exponential": Family(lambda **given: families.Weibull(1.0, **given), _scale, True, "a"),
    "rayleigh": Family(families.rayleigh, _scale, True, "a"),
    "gev": Family(tails.Gev, lambda a, b, s: {"location": a, "scale": b, "shape": s}, free="abξ"),
    "generalized-pareto": Family(
        tails.GeneralizedPareto, lambda a, _, s: {"scale": np.exp(a), "shape": s}, True, "aξ"
    ),
}


class Measurements(NamedTuple):
    """Test results: `exact` values, and the limits that censored ones lie `below` or `above`."""

    exact: Array
    below: Array
    above: Array

    @classmethod
    def of(cls, results: Sequence[float | str]) -> Self:
        """From numbers, and texts such as "<0.2" and ">2"."""
        limits = [x for x in results if isinstance(x, str)]
        below, above = ([float(x[1:]) for x in limits if x[0] == sign] for sign in "<>")
        exact = [x for x in results if not isinstance(x, str)]
        return cls(np.array(exact, dtype=float), np.array(below), np.array(above))


@dataclass(frozen=True)
class Fit:
    """A family fitted to `data`, with the parameters in `fixed` held.

    A censored result counts by the probability of lying beyond its limit.
    """

    name: str
    data: Measurements
    fixed: Mapping[str, float]

    def __post_init__(self) -> None:
        least = np.concatenate(self.data).min()
        if self._family.is_positive and not least > self._lower:
            raise ValueError(
                f"a {self.name} distribution lies above {self._lower:g}, but the data hold "
                f"{least:g}; give a lower location, or choose another distribution"
            )

    @property
    def parameters(self) -> dict[str, float]:
        """Those of greatest likelihood."""
        return {key: float(value) for key, value in self._parameters(self._best).items()}

    @property
    def log_likelihood(self) -> float:
        return float(self._log_likelihood(self._best[:, None])[0])

    @cached_property
    def likeliest(self) -> Marginal:
        return self._family.build(**self.parameters)

    @cached_property
    def predictive(self) -> Marginal:
        """The distribution of one more value, averaged over the posterior of the parameters."""
        theta, weights = self._posterior()
        low, centre, high = self.likeliest.from_standard([-1.0, 0.0, 1.0])
        support = (self._lower if self._family.is_positive else -np.inf, np.inf)
        # Few lognormal data give a tail of exp(Student's t), whose values would overflow a model.
        # Those beyond 1e12 widths are put there, which keeps the probability of all nearer ones.
        stretch = Stretch(support, centre, high - low, limit=np.log(1e12))
        start, middle, end = stretch.forward(np.array([low, centre, high]))
        x = stretch.back(middle + (end - start) / 2 * np.sinh(np.linspace(-7.0, 7.0, 281)))
        with np.errstate(all="ignore"):
            u = self._family.build(**self._parameters(theta[:, :, None])).to_standard(x)
        u = standard_from_tails(weights @ ndtr(u), weights @ ndtr(-u))
        known = np.abs(u) < 7
        return Interpolated(u[known], x[known], stretch)

    @property
    def _family(self) -> Family:
        return FAMILIES[self.name]

    @property
    def _lower(self) -> float:
        return self.fixed.get("location", 0.0)

    @cached_property
    def _frame(self) -> tuple[float, float]:
        values = np.concatenate(self.data)
        values = np.log(values - self._lower) if self._family.is_positive else values
        # Many results at one limit fix the probability there, so that is the place to turn about.
        return float(values.mean()), float(max(values.std(), values[: len(self.data.exact)].std()))

    def _parameters(self, theta: Array) -> dict[str, Real]:
        """a moves in units of b, which keeps the posterior of θ round."""
        free, (centre, width) = dict(zip(self._family.free, theta, strict=True)), self._frame
        b = width * np.exp(free.get("b", 0.0))
        return self._family.parameters(centre + b * free["a"], b, free.get("ξ")) | dict(self.fixed)

    def _log_likelihood(self, theta: Array) -> Array:
        """Of θ (free parameters, n)."""
        blocks = np.array_split(theta, theta.size * sum(map(len, self.data)) // _BLOCK + 1, axis=1)
        with np.errstate(all="ignore"):
            marginals = (self._family.build(**self._parameters(b[:, :, None])) for b in blocks)
            total = np.concatenate([_log_likelihood(each, self.data) for each in marginals])
        if "ξ" in self._family.free:
            total[(theta[-1] < _SHAPES[0]) | (theta[-1] > _SHAPES[1])] = -np.inf
        return np.where(np.isfinite(total), total, -np.inf)

    @cached_property
    def _best(self) -> Array:
        size = len(self._family.free)
        simplex = np.vstack([np.zeros(size), 0.2 * np.eye(size)])
        found = minimize(
            lambda theta: min(-self._log_likelihood(theta[:, None])[0], 1e300),
            simplex[0],
            method="Nelder-Mead",
            options={"initial_simplex": simplex, "xatol": 1e-8, "fatol": 1e-8, "maxiter": 2000},
        )
        if not found.fun < 1e300:
            raise ValueError(f"no {self.name} distribution fits these data")
        return found.x

    def _posterior(self) -> tuple[Array, Array]:
        size = len(self._best)
        steps = np.linspace(-_GRID_REACH, _GRID_REACH, _GRID_POINTS[size])
        grid = np.array(np.meshgrid(*[steps] * size)).reshape(size, -1)
        theta = self._best[:, None] + 0.8 * np.sinh(grid) / np.sqrt(len(self.data.exact))
        logs = self._log_likelihood(theta) + np.log(np.cosh(grid)).sum(axis=0)
        if "b" in self._family.free:
            logs += theta[1]  # da = b dθ₀
        weights = np.exp(logs - logs.max())
        kept = weights > _LEAST_WEIGHT
        return theta[:, kept], weights[kept] / weights[kept].sum()


def _log_likelihood(marginal: Marginal, data: Measurements) -> Array:
    """Of a marginal whose parameters are columns, (n, 1)."""
    total = marginal.log_density(data.exact).sum(axis=1)
    lowest, highest = marginal.support
    for limits, side, end in ((data.below, 1, lowest), (data.above, -1, highest)):
        if len(limits):
            limits, counts = np.unique(limits, return_counts=True)
            logs = log_ndtr(side * marginal.to_standard(limits))
            total += np.where(side * (limits - end) > 0, logs, -np.inf) @ counts
    return total


def fits(name: str, results: Sequence[float | str], fixed: Mapping[str, float]) -> list[Fit]:
    """The family's fit or, for `auto`, those of all that can hold the data, the likeliest first."""
    data = Measurements.of(results)
    if len(data.exact) < 3 or not data.exact.std() > 1e-9 * np.abs(data.exact).max():
        besides = ", besides the censored ones" if len(data.exact) < len(results) else ""
        raise ValueError(f"a fit needs at least 3 values, which are not all the same{besides}")
    if name != "auto":
        return [Fit(name, data, fixed)]
    is_positive = np.concatenate(data).min() > 0
    possible = [each for each in AUTOMATIC if is_positive or not FAMILIES[each].is_positive]
    return sorted((Fit(each, data, {}) for each in possible), key=lambda f: -f.log_likelihood)
