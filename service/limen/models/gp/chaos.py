"""A sparse polynomial chaos: a few products of Hermite polynomials, chosen by leave-one-out error.

Terms enter one at a time, each the one that explains most of what is left (orthogonal least
squares), much as in Blatman and Sudret (2011). The best of many terms fits by luck too, so each
pays the logarithm of the number that it was chosen from. Luck flatters the left-out error most,
so the terms must also earn that price in evidence.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import combinations_with_replacement
from math import comb, factorial

import numpy as np
from numpy.polynomial.hermite_e import hermevander

from limen.models.gp.densities import left_out_density, restricted_density
from limen.numerics.arrays import TINY, Array, Indices

Term = tuple[int, ...]  # its inputs, each as often as its degree: (0, 0, 3) is He₂(x₀) He₁(x₃)

# Higher degrees fit a little better among the runs, and swing wildly beyond them.
MOST_DEGREE = 4
# Products of inputs are offered up to the degree at which there would be more than this many.
MOST_PRODUCTS = 500
# Above so many inputs even pairs are too many, and only this many leading inputs are multiplied.
ALL_PAIRS_INPUTS, LEADING_INPUTS = 30, 12
# The runs must outnumber the terms by half, or the left-out error would itself be overfitted.
MOST_TERMS, RUNS_PER_TERM = 40, 1.5
# A term with less than this share of its square outside the span of the others is one of them.
INDEPENDENT = 1e-9
# Errors below this share of the margins are rounding, and no further term is to explain them.
ROUNDING = 1e-6
# Nats: each degree is taken to be half as likely as the one below.
DEGREE_PRICE = np.log(2)
NORMS = np.sqrt([factorial(degree) for degree in range(MOST_DEGREE + 1)])


@dataclass(frozen=True)
class Chaos:
    """A trend: the constant, and these terms."""

    terms: tuple[Term, ...]

    @cached_property
    def inputs(self) -> Indices:
        return np.unique([index for term in self.terms for index in term]).astype(np.intp)

    def __call__(self, x: Array) -> Array:
        """The basis at x (n, d), as (n, 1 + terms)."""
        # A bend that is lost in the runs' rounding must not take over, far out in a heavy tail.
        table = hermevander(x[:, self.inputs].clip(-100, 100), MOST_DEGREE) / NORMS
        table[:, :, 1] = x[:, self.inputs]
        table = np.hstack(
            [np.ones((len(x), 1)), table.reshape(len(x), NORMS.size * len(self.inputs))]
        )
        basis = table[:, self._factors[0]]
        for columns in self._factors[1:]:
            basis *= table[:, columns]
        return basis

    @cached_property
    def _factors(self) -> Indices:
        """(factors, 1 + terms): the columns of the table that are multiplied. Column 0 is one."""
        start = {index: 1 + NORMS.size * place for place, index in enumerate(self.inputs.tolist())}
        rows = [[start[i] + degree for i, degree in Counter(t).items()] for t in ((), *self.terms)]
        width = max(1, *map(len, rows))
        return np.array([row + [0] * (width - len(row)) for row in rows]).T


@dataclass(frozen=True)
class Selection:
    """`merit` is the lesser gain over a constant trend, in evidence and in left-out density."""

    chaos: Chaos
    merit: float
    price: float  # nats for the choice of terms, already taken from the merit


def select_terms(x: Array, y: Array, whitener: Array, earlier: Sequence[Term] = ()) -> Selection:
    """The best sparse trend for y (n,) at x (n, d), if `whitener` makes its errors independent.

    A greedy search may miss terms that it once found, so it also starts from the `earlier` ones.
    """
    dimension = x.shape[1]
    multiplied: Sequence[int] = range(dimension)
    if dimension > ALL_PAIRS_INPUTS:
        path = _Path(_offer(dimension, ()), x, y, whitener).grow()
        curved = [index for term in earlier if len(term) > 1 for index in term]
        leading = dict.fromkeys([*curved, *(term[0] for term in path[-1].chaos.terms)])
        multiplied = sorted(list(leading)[:LEADING_INPUTS])
    offer = _offer(dimension, tuple(multiplied))
    path = _Path(offer, x, y, whitener).grow(earlier)
    # An early term may only have stood in for later ones, so the best trends are also pruned.
    leaders = dict.fromkeys(each.chaos for each in (max(path, key=_merit), path[-1]))
    pruned = [_Path(offer.of(chaos), x, y, whitener).pruned() for chaos in leaders]
    return max([*path, *pruned], key=_merit)


def _merit(selection: Selection) -> float:
    return selection.merit


@dataclass(frozen=True)
class _Offer:
    """Terms to choose from. Those of one kind have the same degree and number of inputs."""

    chaos: Chaos
    kinds: Indices  # of each term
    counts: Indices  # of each kind, among all that were ever on offer
    degrees: Array  # of each kind

    def of(self, chaos: Chaos) -> "_Offer":
        places = [self.chaos.terms.index(term) for term in chaos.terms]
        return replace(self, chaos=chaos, kinds=self.kinds[places])

    def prices(self, chosen: list[int]) -> Array:
        """Nats for each term, if it came next: the step in ln C(count, taken) of its kind."""
        taken = np.bincount(self.kinds[chosen], minlength=len(self.counts))
        ways = np.maximum((self.counts - taken) / (taken + 1), 1.0)
        return np.asarray((np.log(ways) + DEGREE_PRICE * self.degrees)[self.kinds])


@lru_cache(maxsize=16)
def _offer(dimension: int, multiplied: tuple[int, ...]) -> _Offer:
    degrees = range(1, MOST_DEGREE + 1)
    terms: list[Term] = [(index,) * degree for degree in degrees for index in range(dimension)]
    for degree in degrees[1:]:
        if comb(len(multiplied) + degree, degree) <= MOST_PRODUCTS:
            products = combinations_with_replacement(multiplied, degree)
            terms += [term for term in products if term[0] != term[-1]]
    shapes = [(len(term), len(set(term))) for term in terms]
    distinct, kinds, counts = np.unique(shapes, axis=0, return_inverse=True, return_counts=True)
    return _Offer(Chaos(tuple(terms)), kinds.ravel(), counts, distinct[:, 0])


class _Path:
    """Generalised least squares on a growing set of terms, by Gram–Schmidt."""

    def __init__(self, offer: _Offer, x: Array, y: Array, whitener: Array) -> None:
        self._offer, self._whitener = offer, whitener
        self._columns, self._left = whitener @ offer.chaos(x), whitener @ y
        self._least_variance = ROUNDING**2 * float(np.mean(y**2)) + TINY
        self._norms = np.einsum("ij,ij->j", self._columns, self._columns)[1:]
        self._precisions = np.einsum("ij,ij->j", whitener, whitener)
        self._chosen: list[int] = []
        self._price = 0.0
        self._sizes: list[float] = []
        self._absorb(0)
        self._of_constant = self._scores()

    def grow(self, first: Sequence[Term] = ()) -> list[Selection]:
        """The trend after each step, from the constant alone. The `first` terms lead the way."""
        path, count = [self._selection()], len(self._left)
        is_first = np.array([term in first for term in self._offer.chaos.terms])
        for _ in range(min(MOST_TERMS, int(count / RUNS_PER_TERM) - 1)):
            norms = np.einsum("ij,ij->j", self._columns, self._columns)[1:]
            is_new, squares = norms > INDEPENDENT * self._norms, self._left @ self._left
            if not is_new.any() or squares < count * self._least_variance:
                break
            explained = (self._left @ self._columns)[1:] ** 2 / (norms + TINY)
            shares = np.minimum(explained / squares, 1 - ROUNDING**2)
            gains = -0.5 * self._freedom * np.log1p(-shares) - self._offer.prices(self._chosen)
            allowed = is_new & is_first if (is_new & is_first).any() else is_new
            self._add(int(np.argmax(np.where(allowed, gains, -np.inf))))
            path.append(self._selection())
        return path

    def pruned(self) -> Selection:
        """The trend of all offered terms but those whose coefficients do not pay their price."""
        inverse = np.linalg.pinv(self._columns[:, 1:])
        coefficients = inverse @ self._left
        left = self._left - self._columns[:, 1:] @ coefficients
        variance = left @ left / (len(left) - len(coefficients)) + self._least_variance
        errors = variance * np.einsum("ij,ij->i", inverse, inverse)
        for index in np.flatnonzero(0.5 * coefficients**2 > errors * self._offer.prices([])):
            self._add(int(index))
        return self._selection()

    @property
    def _freedom(self) -> int:
        """Of the errors, once one more term is in."""
        return max(len(self._left) - len(self._chosen) - 2, 1)

    def _add(self, index: int) -> None:
        self._price += self._offer.prices(self._chosen)[index]
        self._chosen.append(index)
        self._sizes.append(self._absorb(index + 1))

    def _absorb(self, column: int) -> float:
        """Gives the coefficient of what is new in the column, scaled to length one."""
        unit = self._columns[:, column] / (np.linalg.norm(self._columns[:, column]) + TINY)
        size = float(unit @ self._left)
        self._columns -= np.outer(unit, unit @ self._columns)
        self._left -= size * unit
        self._precisions -= (unit @ self._whitener) ** 2
        return size

    def _scores(self) -> Array:
        freedom = max(len(self._left) - len(self._chosen) - 1, 1)
        variance = float(self._left @ self._left) / freedom + self._least_variance
        sizes = np.hypot(self._sizes, np.sqrt(variance))
        weights = self._left @ self._whitener
        return np.array(
            [
                restricted_density(freedom, variance, sizes),
                left_out_density(weights, self._precisions, self._least_variance),
            ]
        )

    def _selection(self) -> Selection:
        chaos = Chaos(tuple(self._offer.chaos.terms[index] for index in self._chosen))
        gain = float((self._scores() - self._of_constant).min())
        return Selection(chaos, gain - self._price, self._price)
