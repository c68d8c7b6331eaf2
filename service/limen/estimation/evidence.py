"""Events given evidence: P(event | evidence) = E[1(event) L] / E[L] (Straub, 2011).

The measured outputs have surrogates, and the likelihood L is worked out from those. It is at most
one, so E[L] is sampled as any probability is.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr, ndtr

from limen.estimation.errors import SampledProbability
from limen.estimation.event import Event, View
from limen.estimation.margins import margin_of
from limen.models.formula import Formula, Joint, Single, Values
from limen.models.model_set import ModelSet
from limen.models.surrogate import Surrogate
from limen.numerics.arrays import Array
from limen.probability.points import Points
from limen.problem.evidence import Known, Measured
from limen.results.errors import PlanningError

# Evidence that the surrogates all but rule out is taken to have this probability.
LEAST_PROBABILITY = 1e-30


class Exact(Surrogate):
    """A function of the inputs, which needs no model."""

    description = "exact"

    def __init__(self, runs: Points, function: Callable[[Points], Array | float]) -> None:
        self.runs, self._function = runs, function

    def covariance_from(self, a: Points) -> Callable[[Points], Array]:
        return lambda b: np.zeros((len(a), len(b)))

    def mean(self, points: Points) -> Array:
        values = np.broadcast_to(self._function(points), len(points))
        return np.nan_to_num(values, nan=1e100).clip(-1e100, 1e100)

    def moments(self, points: Points) -> Array:
        return np.array([self.mean(points), np.full(len(points), 1e-12)])

    _mean, _moments = mean, moments


@dataclass(frozen=True, eq=False)
class Factor(ABC):
    """The likelihood of one piece of evidence."""

    formula: Formula

    @abstractmethod
    def likelihood(self, values: Values) -> Array:
        """If the surrogates had these values."""

    @abstractmethod
    def expected(self, moments: Values) -> tuple[Array, Array]:
        """The logarithm of its mean over the surrogates' error, and the share of that in doubt."""


class Holds(Factor):
    """The formula is below zero."""

    def likelihood(self, values: Values) -> Array:
        return (self.formula.level(values) < 0).astype(float)

    def expected(self, moments: Values) -> tuple[Array, Array]:
        scores = {s: moments[s][0] / np.hypot(moments[s][1], s.noise_std) for s in moments}
        score = self.formula.level(scores).clip(-1e100, 1e100)
        return log_ndtr(-score), np.minimum(ndtr(score) / np.maximum(ndtr(-score), 0.5), 1.0)


@dataclass(frozen=True, eq=False)
class Reading(Factor):
    """The formula, with a normal error, came out at zero; or with a `side`, beyond zero."""

    std: float
    side: int = 0

    def likelihood(self, values: Values) -> Array:
        return np.exp(self._log(self._margin(values[self.formula.surrogates[0]]) / self.std))

    def expected(self, moments: Values) -> tuple[Array, Array]:
        mean, std = moments[self.formula.surrogates[0]]
        error = 0.5 * (self._margin(mean + std) - self._margin(mean - std))
        whole = np.hypot(error, self.std)
        score = self._margin(mean) / whole
        narrowing = 0.0 if self.side else np.log(self.std / whole)
        doubt = error / whole * np.hypot(score, 0.5) / 2
        return self._log(score) + narrowing, np.minimum(doubt, 1.0)

    def _margin(self, values: Array) -> Array:
        (surrogate,) = self.formula.surrogates
        return surrogate.to_margin(values, surrogate.runs)

    def _log(self, scores: Array) -> Array:
        scores = scores.clip(-1e100, 1e100)
        return log_ndtr(self.side * scores) if self.side else -0.5 * scores**2


def factor_of(models: ModelSet, piece: Known | Measured) -> Factor:
    """Raises PlanningError if no run has given an output that it needs."""
    space, runs = models.runs.space, models.runs.points

    def exact(function: Callable[..., Array]) -> Single:
        return Single(Exact(runs, lambda points: function(space.for_formulas(points.x))))

    lack = PlanningError(f"no run has given a value to the evidence {piece.formula.text}")
    if isinstance(piece, Measured):
        if piece.is_exact:
            return Reading(exact(piece.quantity.evaluate), piece.std)
        if not ((model := models.model(piece.quantity.name)) and model.smooth):
            raise lack
        return Reading(Single(model.smooth[0]), piece.std)
    if piece.event is None:
        return Holds(exact(lambda values: np.where(piece.formula.evaluate(values) > 0, -1.0, 1.0)))
    parts: list[Formula] = []
    for each in piece.event.limit_states:
        if each.names <= {*space.inputs, *space.constants}:
            parts.append(exact(each.margin))
        elif margin := margin_of(models, each):
            parts.append(margin.model.formula)
        else:
            raise lack
    return Holds(Joint(parts, piece.event.combine))


@dataclass(frozen=True)
class GivenEvent(Event):
    """An event whose chance is weighted by the `factors`, over their mean `normaliser`.

    Its level stays the event's own.
    """

    factors: tuple[Factor, ...]
    normaliser: float = 1.0

    @cached_property
    def surrogates(self) -> list[Surrogate]:
        others = (each for factor in self.factors for each in factor.formula.surrogates)
        return list(dict.fromkeys([*self.formula.surrogates, *others]))

    def view(self, points: Points) -> "GivenView":
        plain = super().view(points)
        return GivenView(self, points, plain.means, plain.stds)

    def chance(self, values: Sequence[Array]) -> Array:
        return super().chance(values) * self._weight(values)

    def weight(self, u: Array) -> Array:
        return self._weight(self.means(self.locate(u)))

    def _weight(self, values: Sequence[Array]) -> Array:
        named = dict(zip(self.surrogates, values, strict=True))
        return np.prod([each.likelihood(named) for each in self.factors], axis=0) / self.normaliser


@dataclass(frozen=True)
class GivenView(View):
    """A point is in doubt through the event, and where the event holds through the evidence too."""

    event: GivenEvent

    @cached_property
    def log_weight(self) -> Array:
        return sum(log for log, _ in self._expected) - np.log(self.event.normaliser)

    @cached_property
    def misclassification(self) -> Array:
        shares = sum(self._shares_in_doubt)
        return self.weight * (ndtr(-np.abs(self.score)) + ndtr(-self.score) * shares)

    def doubt(self, index: int) -> Array:
        surrogate = self.event.surrogates[index]
        if isinstance(surrogate, Exact):
            return np.zeros(len(self.points))
        own = zip(self.event.factors, self._shares_in_doubt, strict=True)
        shares = sum(share for factor, share in own if surrogate in factor.formula.surrogates)
        return super().doubt(index) + self.weight * ndtr(-self.score) * shares

    @cached_property
    def _expected(self) -> list[tuple[Array, Array]]:
        return [each.expected(self.moments) for each in self.event.factors]

    @property
    def _shares_in_doubt(self) -> list[Array]:
        return [
            share * any(not isinstance(each, Exact) for each in factor.formula.surrogates)
            for factor, (_, share) in zip(self.event.factors, self._expected, strict=True)
        ]


def with_error_of(found: SampledProbability, evidence: SampledProbability) -> SampledProbability:
    """A ratio's interval, with the error of its denominator counted as independent."""
    if evidence.lower <= LEAST_PROBABILITY:
        return replace(found, below=1.0, above=1.0)
    fall, rise = (
        1 - evidence.probability / evidence.upper,
        evidence.probability / evidence.lower - 1,
    )
    below, above = np.hypot([found.below, found.above], found.probability * np.array([fall, rise]))
    return replace(found, below=float(below), above=float(above))
