"""Inputs with values that have a probability of their own: lists, counts and mixtures."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from limen.numerics.arrays import Indices
from limen.probability.marginal import Array, Marginal, Real, checked, standard_from_tails

MAX_VALUES = 100_000
# A count's values with less probability than this beyond them are left out.
_NEGLIGIBLE = 1e-18
# A design tries every value of a list this short, however rare, and a count's out to its reach.
_FEW_VALUES = 12
# A continuous part of a mixture is tabulated at these u, and tried by a design out to ±2.5.
_PART_NODES, _PART_REACH = np.linspace(-9.0, 9.0, 3601), 2.5

_Tail = Callable[[Array], Array]


class _Stepped(Marginal):
    """The `atoms`, in rising order, each hold the u from one of `_starts` to one of `_ends`."""

    is_stepped = True
    atoms: Array
    probabilities: Array
    _starts: Array
    _ends: Array

    def to_standard(self, x: ArrayLike) -> Array:
        """An atom is put at the median of its stretch, also at an end of the support."""
        with np.errstate(all="ignore"):
            return self._to_standard(np.clip(np.asarray(x, dtype=float), *self.support))

    @cached_property
    def spread(self) -> float:
        """A quarter of the range that a design tries, so that rare values are not far out."""
        return float(np.ptp(self.from_standard(self.spread_evenly(np.linspace(0, 1, 99), 4.0)))) / 4

    def cell(self, u: Array) -> tuple[Array, Array]:
        if not len(self.atoms):
            return u, u
        index = np.searchsorted(self._ends, u).clip(max=len(self.atoms) - 1)
        start, end = self._starts[index], self._ends[index]
        is_atom = (start <= u) & (u <= end)
        return np.where(is_atom, start, u), np.where(is_atom, end, u)


class Discrete(_Stepped):
    """Values with probabilities, which are scaled to sum to one."""

    def __init__(self, values: ArrayLike, probabilities: ArrayLike) -> None:
        values, chances = np.asarray(values, dtype=float), np.asarray(probabilities, dtype=float)
        order = np.argsort(values)
        order = order[chances[order] > 0]
        self.atoms, self.probabilities = values[order], chances[order] / chances.sum()
        p = self.probabilities
        below, above = p.cumsum(), p[::-1].cumsum()[::-1]
        cuts = standard_from_tails(below[:-1], above[1:])
        self._starts, self._ends = np.append(-np.inf, cuts), np.append(cuts, np.inf)
        self._medians = standard_from_tails(below - p / 2, above - p / 2)
        self.support = (self.atoms[0], self.atoms[-1])
        mean = float(p @ self.atoms)
        self._moments = mean, float(np.sqrt(p @ (self.atoms - mean) ** 2))

    @classmethod
    def counting(cls, cdf: _Tail, sf: _Tail, pmf: _Tail, support: tuple[float, float]) -> Self:
        """A distribution on the whole numbers, given by its functions."""
        steps = np.append(0, 2 ** np.arange(31.0))
        ladder = np.unique(np.clip(np.append(-steps, steps), *support))
        first = next(iter(ladder[cdf(ladder) < _NEGLIGIBLE][::-1]), ladder[0])
        # One at a time, since some tails are sums as long as their argument.
        near = ladder[(ladder > first) & (ladder <= first + MAX_VALUES)]
        last = next((k for k in near if k == support[1] or sf(k) < _NEGLIGIBLE), None)
        if last is None:
            raise ValueError(
                f"has over {MAX_VALUES:,} likely values; use a continuous distribution"
            )
        values = np.arange(first, last + 1)
        chances = pmf(values)
        return cls(values, np.where(chances > _NEGLIGIBLE, chances, 0))

    def cut(self, lower: float, upper: float) -> "Discrete":
        kept = (lower <= self.atoms) & (self.atoms <= upper)
        if not kept.any():
            raise ValueError("leaves none of the distribution's probability")
        return Discrete(self.atoms[kept], self.probabilities[kept])

    def spread_evenly(self, shares: Array, reach: float) -> Array:
        near = self._medians[(self._starts < reach) & (self._ends > -reach)]
        tried = self._medians if len(self.atoms) <= _FEW_VALUES or len(near) < 2 else near
        return tried[_part_of(shares, len(tried))]

    def _nearest(self, x: Array) -> Indices:
        return np.searchsorted((self.atoms[:-1] + self.atoms[1:]) / 2, x)

    def _from_standard(self, u: Array) -> Array:
        return self.atoms[np.searchsorted(self._ends[:-1], u)]

    def _to_standard(self, x: Array) -> Array:
        return self._medians[self._nearest(x)]

    def _log_density(self, x: Array) -> Array:
        index = self._nearest(x)
        return np.where(self.atoms[index] == x, np.log(self.probabilities[index]), -np.inf)


class Counts(Marginal):
    """A distribution on 0, 1, 2, … whose parameters differ from point to point."""

    is_stepped = True

    def __init__(self, frozen: Real) -> None:
        self._frozen = frozen
        self.support = (-0.5, np.inf)

    def cell(self, u: Array) -> tuple[Array, Array]:
        x, frozen = self.from_standard(u), self._frozen
        start, end = (standard_from_tails(frozen.cdf(k), frozen.sf(k)) for k in (x - 1, x))
        return start, end

    def _from_standard(self, u: Array) -> Array:
        tail = special.ndtr(-np.abs(u)).clip(min=_NEGLIGIBLE)
        # Ten standard deviations and a few counts hold all but `_NEGLIGIBLE`.
        high = np.ceil(self._frozen.mean() + 10 * self._frozen.std() + 30) + np.zeros_like(u)
        low = np.full_like(high, -1)
        while (high - low > 1).any():
            middle = np.ceil((low + high) / 2)
            is_short = np.where(
                u < 0, self._frozen.cdf(middle) < tail, self._frozen.sf(middle) > tail
            )
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
        return high

    def _to_standard(self, x: Array) -> Array:
        x = np.round(x)
        half = self._frozen.pmf(x) / 2
        return standard_from_tails(self._frozen.cdf(x - 1) + half, self._frozen.sf(x) + half)

    def _log_density(self, x: Array) -> Array:
        return self._frozen.logpmf(x)


def poisson(mean: Real) -> Marginal:
    is_valid = (mean >= 0) & (mean <= MAX_VALUES / 2)
    return _counts(
        stats.poisson(checked(is_valid, mean, f"mean must be from 0 to {MAX_VALUES // 2:,}"))
    )


def binomial(trials: Real, probability: Real) -> Marginal:
    is_whole = (trials == np.round(trials)) & (trials >= 0) & (trials <= 2**30)
    trials = checked(is_whole, trials, "trials must be a whole number from 0 to 2³⁰")
    is_valid = (probability >= 0) & (probability <= 1)
    return _counts(
        stats.binom(trials, checked(is_valid, probability, "probability must be from 0 to 1"))
    )


def _counts(frozen: Real) -> Marginal:
    if any(map(np.ndim, frozen.args)):
        return Counts(frozen)
    if frozen.std() == 0:
        return Discrete([frozen.mean()], [1.0])
    return Discrete.counting(frozen.cdf, frozen.sf, frozen.pmf, frozen.support())


class Mixture(_Stepped):
    """One of several distributions, drawn by weight. A `Discrete` one brings atoms."""

    def __init__(self, weights: Sequence[float], parts: Sequence[Marginal]) -> None:
        self.parts = list(zip(np.divide(weights, sum(weights)), parts, strict=True))
        self._smooth = [(w, part) for w, part in self.parts if not isinstance(part, Discrete)]
        lists = [(w, part) for w, part in self.parts if isinstance(part, Discrete)]
        values = np.concatenate([[], *(part.atoms for _, part in lists)])
        chances = np.concatenate([[], *(w * part.probabilities for w, part in lists)])
        self.atoms, which = np.unique(values, return_inverse=True)
        self.probabilities = np.bincount(which, chances).astype(float)
        self.support = min(p.support[0] for p in parts), max(p.support[1] for p in parts)
        mean = sum(w * part.mean for w, part in self.parts)
        variance = sum(w * (part.std**2 + (part.mean - mean) ** 2) for w, part in self.parts)
        self._moments = mean, float(np.sqrt(variance))
        self._starts, self._ends = self._standard(self.atoms, 0.0), self._standard(self.atoms, 1.0)
        nodes = np.unique(
            np.concatenate([[], *(p.from_standard(_PART_NODES) for _, p in self._smooth)])
        )
        nodes = np.setdiff1d(nodes, self.atoms)
        u = np.concatenate([self._standard(nodes, 0.5), self._starts, self._ends])
        x = np.concatenate([nodes, self.atoms, self.atoms])
        order = np.lexsort([u, x])
        self._u, self._x = np.maximum.accumulate(u[order].clip(-40, 40)), x[order]

    def spread_evenly(self, shares: Array, reach: float) -> Array:
        which = _part_of(shares, len(self.parts))
        within, x = shares * len(self.parts) - which, np.empty(len(shares))
        for index, (_, part) in enumerate(self.parts):
            u = part.spread_evenly(within[which == index], _PART_REACH)
            x[which == index] = part.from_standard(u)
        return self.to_standard(x)

    def _standard(self, x: Array, share: float) -> Array:
        """u, with this share of an atom at x counted as below it."""
        p = self.probabilities
        left, right = (np.searchsorted(self.atoms, x, side) for side in ("left", "right"))
        up_to, from_on = np.append(0, p.cumsum()), np.append(p[::-1].cumsum()[::-1], 0)
        own = np.where(right > left, np.append(p, 0)[left], 0)
        below, above = up_to[left] + share * own, from_on[right] + (1 - share) * own
        for weight, part in self._smooth:
            u = part.to_standard(x)
            below, above = below + weight * special.ndtr(u), above + weight * special.ndtr(-u)
        return standard_from_tails(below, above)

    def _from_standard(self, u: Array) -> Array:
        return np.interp(u, self._u, self._x)

    def _to_standard(self, x: Array) -> Array:
        return self._standard(x, 0.5).clip(-40, 40)

    def _log_density(self, x: Array) -> Array:
        """At an atom, of its probability."""
        terms = [np.log(weight) + part.log_density(x) for weight, part in self.parts]
        is_atom = np.isin(x, self.atoms)
        kept = [
            np.where(is_atom == isinstance(part, Discrete), term, -np.inf)
            for term, (_, part) in zip(terms, self.parts, strict=True)
        ]
        return np.logaddexp.reduce(kept)


def _part_of(shares: Array, count: int) -> Indices:
    return (shares * count).astype(int).clip(max=count - 1)
