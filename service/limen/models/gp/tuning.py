"""One round of fitting each candidate model's hyperparameters, and ranking the candidates."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from pydantic import BaseModel

from limen.models.gp.chaos import Chaos, Term
from limen.models.gp.factor import FactorLikelihood
from limen.models.gp.gaussian_process import Trend
from limen.models.gp.kernels import MANY_INPUTS
from limen.models.gp.likelihood import Likelihood
from limen.numerics.arrays import Array

# Candidates this many nats behind are tuned only in their turn, which also restarts them afresh.
CONTENDING, TURNS = 12.0, 3
# A restart has length scales this many e-folds from the usual, at random: mostly shorter.
RESTART_SHIFTS = (-1.5, 0.5)
# With fewer runs than this for each input, or this many to spare, some ridge fits any margins.
RUNS_PER_RIDGE_INPUT, SPARE_RIDGE_RUNS = 3, 50
# Main effects bend more freely than a ridge, and on fewer runs they would pass for a kink.
RUNS_PER_EFFECT = 7


class Candidate(BaseModel):
    family: str
    coordinates: str
    ridged: bool
    vector: list[float]
    lag: float  # nats behind the best
    terms: list[Term] | None = None  # of a chaos trend
    price: float = 0.0  # nats, for the choice of those terms
    additive: bool = False  # whether it has main effects
    factor: list[float] | None = None  # ln of a positive factor's variances


@dataclass(frozen=True)
class Tuner:
    """One round of fits to margins y, in each system of coordinates, from the `earlier` ones."""

    features: dict[str, Array]
    y: Array
    earlier: list[Candidate]
    turn: int
    rng: np.random.Generator

    def kernels(self, families: list[str], degree: int) -> list[Candidate]:
        """Each family in each system; then, in the best, with a ridge and with main effects.

        Lags are of likelihood.
        """
        earlier = {_kind(c): c for c in self.earlier if c.terms is None}
        fits: list[Candidate] = []

        def fit(start: Candidate) -> None:
            kind = Likelihood if start.factor is None else FactorLikelihood
            likelihood = kind(start.family, self.features[start.coordinates], self.y, degree)
            if start.ridged:
                fresh = likelihood.with_ridge(np.array(start.vector), self.rng)
            elif start.additive:
                fresh = likelihood.with_main_effects(np.array(start.vector), self.rng)
            else:
                fresh = likelihood.first_guess(
                    self.rng.uniform(*RESTART_SHIFTS) if earlier else 0.0
                )
            size = len(fresh)
            if isinstance(likelihood, FactorLikelihood):
                fresh = likelihood.with_factor(fresh, start.additive or self.turn % 2 == 0)
            its_turn = (len(fits) + len(fits) // TURNS + self.turn) % TURNS == 0
            known = earlier.get(_kind(start))
            known = known if known and len(known.vector) == size else None
            vector, cost = _improve(likelihood, known, fresh, its_turn)
            own = {"vector": vector[-size:].tolist(), "factor": vector[:-size].tolist() or None}
            fits.append(start.model_copy(update=own | {"lag": cost}))

        for family, name in product(families, self.features):
            fit(Candidate(family=family, coordinates=name, ridged=False, vector=[], lag=0.0))
        best = min(fits, key=_lag)
        count, inputs = self.features[best.coordinates].shape
        parents = [each for each in fits if each.coordinates == best.coordinates]
        if inputs > 1 and _is_enough(count, inputs, RUNS_PER_RIDGE_INPUT):
            for parent in parents:
                fit(parent.model_copy(update={"ridged": True}))
        if inputs <= MANY_INPUTS and _is_enough(count, inputs, RUNS_PER_RIDGE_INPUT):
            fit(parents[0].model_copy(update={"factor": []}))
        if 1 < inputs <= MANY_INPUTS and _is_enough(count, inputs, RUNS_PER_EFFECT):
            for factor in (None, list[float]()):
                fit(parents[0].model_copy(update={"additive": True, "factor": factor}))
        return from_the_best(fits)

    def chaoses(self, family: str, rivals: list[Candidate]) -> list[Candidate]:
        """One in each system. It leads the best of the `rivals` only if it does on both scores."""
        rival = min(rivals, key=_lag, default=None)
        found = [self._chaos(family, name, turn, rival) for turn, name in enumerate(self.features)]
        par = self._scores(rival or min(found, key=_lag))
        return [c.model_copy(update={"lag": float((par - self._scores(c)).max())}) for c in found]

    def _chaos(self, family: str, name: str, turn: int, rival: Candidate | None) -> Candidate:
        """The terms depend on the warp and the kernel, and these on the terms: one step of each."""
        plain = Likelihood(family, self.features[name], self.y, 0)
        known = next(
            (c for c in self.earlier if c.terms is not None and c.coordinates == name), None
        )

        def started(vector: Array, with_kernel: bool, terms: Sequence[Term] = ()) -> Candidate:
            selection = plain.best_chaos(vector, with_kernel, terms)
            fields = {"terms": list(selection.chaos.terms), "price": selection.price, "lag": 0.0}
            return Candidate(
                family=family, coordinates=name, ridged=False, vector=vector.tolist(), **fields
            )

        starts = [started(plain.with_warp(None), False)]
        if known is not None:
            starts.append(started(np.array(known.vector), True, known.terms or ()))
            # Terms that another start finds too are fitted once, from the last round's θ.
            starts = starts[set(starts[0].terms or ()) <= set(starts[1].terms or ()) :]
        if known is None or (turn + self.turn) % TURNS == 0:
            starts.append(
                started(
                    plain.with_warp(np.array(rival.vector)) if rival else plain.first_guess(), True
                )
            )
        return min(map(self._fitted, starts), key=_lag)

    def _fitted(self, start: Candidate) -> Candidate:
        vector = self._likelihood(start).maximise(np.array(start.vector))[0]
        fit = start.model_copy(update={"vector": vector.tolist()})
        return fit.model_copy(update={"lag": -float(self._scores(fit)[0])})

    def _scores(self, candidate: Candidate) -> Array:
        vector = np.array([*(candidate.factor or ()), *candidate.vector])
        return self._likelihood(candidate).scores(vector) - candidate.price

    def _likelihood(self, candidate: Candidate) -> Likelihood:
        x = self.features[candidate.coordinates]
        kind = FactorLikelihood if candidate.factor else Likelihood
        return kind(candidate.family, x, self.y, trend_of(candidate, 0))


def trend_of(candidate: Candidate, degree: int) -> Trend:
    return degree if candidate.terms is None else Chaos(tuple(candidate.terms))


def from_the_best(fits: list[Candidate]) -> list[Candidate]:
    least = min(map(_lag, fits))
    return [each.model_copy(update={"lag": each.lag - least}) for each in fits]


def _is_enough(runs: int, inputs: int, each: int) -> bool:
    return runs >= min(each * (inputs + 2), inputs + SPARE_RIDGE_RUNS)


def _lag(candidate: Candidate) -> float:
    return candidate.lag


def _kind(candidate: Candidate) -> tuple[str, str, tuple[bool, ...]]:
    """A form that is not plain is fitted in the leading coordinates alone, and carries over."""
    form = candidate.ridged, candidate.additive, candidate.factor is not None
    return candidate.family, "" if any(form) else candidate.coordinates, form


def _improve(
    likelihood: Likelihood, earlier: Candidate | None, fresh: Array, its_turn: bool
) -> tuple[Array, float]:
    if earlier is None:
        return likelihood.maximise(fresh)
    vector = np.array([*(earlier.factor or ()), *earlier.vector])
    if earlier.lag > CONTENDING and not its_turn:
        return vector, likelihood.cost(vector)[0]
    starts = [vector, fresh] if its_turn else [vector]
    return min(map(likelihood.maximise, starts), key=lambda fit: fit[1])
