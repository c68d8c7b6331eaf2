"""Fit each kernel in each system of coordinates, and keep those that the runs support."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import comb

import numpy as np
from pydantic import BaseModel

from limen.numerics.arrays import Array
from limen.surrogates.coordinates import Coordinates
from limen.surrogates.ensemble import Ensemble, Member
from limen.surrogates.gaussian_process import GaussianProcess
from limen.surrogates.kernels import FAMILIES
from limen.surrogates.likelihood import Hyperparameters, Likelihood
from limen.surrogates.terms import LEAST_WEIGHT, TEMPERATURE
from limen.variables.points import Points

DEGREES = {"auto": 0, "constant": 0, "linear": 1, "quadratic": 2}
# Each member adds its full cost to every prediction.
MOST_MEMBERS = 3
# A scale this many times the largest margin was set by stand-ins, before they were known as such.
STALE_SCALE = 1e3
# Candidates this many nats behind are tuned only in their turn, which also restarts them afresh.
CONTENDING, TURNS = 12.0, 3
# Tuning costs n³ a step; a random subset this large fixes a few dozen hyperparameters well.
MOST_TUNING_RUNS = 250
# With fewer runs than this for each input, some ridge fits any margins at all.
RUNS_PER_RIDGE_INPUT = 3


class Candidate(BaseModel):
    family: str
    coordinates: str
    ridged: bool
    vector: list[float]
    lag: float  # nats behind the best


class Tuning(BaseModel):
    """All that is needed to rebuild a margin's surrogate from its runs."""

    scale: float
    candidates: list[Candidate]
    turn: int = 0


def supported_degree(trend: str, runs: int, dimension: int) -> int:
    """The trend's degree, lowered while the runs are too few to leave it a residual."""
    degree = DEGREES[trend]
    while degree > 0 and comb(dimension + degree, degree) + 2 > runs:
        degree -= 1
    return degree


def typical_size(margins: Array) -> float:
    sizes = np.abs(margins[margins != 0])
    return float(np.median(sizes)) if len(sizes) else 1.0


def normalised(margins: Array, scale: float) -> Array:
    """margins / scale without its last bits, so that the margin's unit cannot alter the study."""
    mantissas, exponents = np.frexp(np.clip(margins / scale, -1e30, 1e30))
    return np.ldexp(np.round(mantissas * 2.0**26), exponents - 26)


@dataclass(frozen=True)
class Regression:
    """One margin's runs, and the user's choice of kernel and trend."""

    coordinates: Coordinates
    runs: Points
    margins: Array
    kernel: str
    trend: str

    @cached_property
    def _degree(self) -> int:
        return supported_degree(self.trend, min(len(self.runs), MOST_TUNING_RUNS), self._dimension)

    @property
    def _dimension(self) -> int:
        return self.coordinates.space.dimension

    def tune(self, previous: Tuning | None, rng: np.random.Generator) -> Tuning:
        if previous and previous.scale > STALE_SCALE * np.abs(self.margins).max():
            previous = None
        scale = previous.scale if previous else typical_size(self.margins)
        turn = previous.turn + 1 if previous else 0
        earlier = {_kind(c.family, c.coordinates, c.ridged): c for c in _candidates(previous)}
        subset = rng.permutation(len(self.runs))[:MOST_TUNING_RUNS]
        runs, y = self.runs[subset], normalised(self.margins[subset], scale)
        fits: list[Candidate] = []

        def fit(family: str, name: str, parent: Candidate | None = None) -> None:
            likelihood = Likelihood(family, self.coordinates(name, runs), y, self._degree)
            if parent is None:
                fresh = likelihood.first_guess(rng.uniform(-1.5, 0.5) if previous else 0.0)
            else:
                fresh = likelihood.with_ridge(np.array(parent.vector), rng)
            its_turn = (len(fits) + len(fits) // TURNS + turn) % TURNS == 0
            known = earlier.get(_kind(family, name, parent is not None))
            vector, cost = _improve(likelihood, known, fresh, its_turn)
            fields = {"ridged": parent is not None, "vector": vector.tolist(), "lag": cost}
            fits.append(Candidate(family=family, coordinates=name, **fields))

        families = list(FAMILIES) if self.kernel == "auto" else [self.kernel]
        for family, name in product(families, self.coordinates.names):
            fit(family, name)
        if self._dimension > 1 and len(runs) >= RUNS_PER_RIDGE_INPUT * (self._dimension + 2):
            best = min(fits, key=_lag).coordinates
            for parent in [each for each in fits if each.coordinates == best]:
                fit(parent.family, best, parent)
        least = min(map(_lag, fits))
        candidates = [each.model_copy(update={"lag": each.lag - least}) for each in fits]
        return Tuning(scale=scale, candidates=candidates, turn=turn)

    def build(self, tuning: Tuning, widening: float) -> Ensemble:
        ranked = sorted(tuning.candidates, key=_lag)[:MOST_MEMBERS]
        weights = np.exp(-np.array([candidate.lag for candidate in ranked]) / TEMPERATURE)
        weights = weights[weights >= LEAST_WEIGHT]
        y = normalised(self.margins, tuning.scale)
        members = [
            self._member(candidate, y, float(weight))
            for candidate, weight in zip(ranked, weights / weights.sum(), strict=False)
        ]
        return Ensemble(members, self.coordinates, self.runs, tuning.scale, widening)

    def _member(self, candidate: Candidate, y: Array, weight: float) -> Member:
        theta = Hyperparameters(candidate.family, np.array(candidate.vector), self._dimension)
        x = self.coordinates(candidate.coordinates, self.runs)
        process = GaussianProcess(theta.kernel, x, theta.warp(y), theta.noise(y), self._degree)
        return Member(candidate.coordinates, theta, process, weight)


def _lag(candidate: Candidate) -> float:
    return candidate.lag


def _candidates(tuning: Tuning | None) -> list[Candidate]:
    return tuning.candidates if tuning else []


def _kind(family: str, coordinates: str, ridged: bool) -> tuple[str, str]:
    """A ridge is fitted in the leading coordinates alone, and carries over when they change."""
    return family, "ridge" if ridged else coordinates


def _improve(
    likelihood: Likelihood, earlier: Candidate | None, fresh: Array, its_turn: bool
) -> tuple[Array, float]:
    if earlier is None:
        return likelihood.maximise(fresh)
    vector = np.array(earlier.vector)
    if earlier.lag > CONTENDING and not its_turn:
        return vector, likelihood.cost(vector)[0]
    starts = [vector, fresh] if its_turn else [vector]
    return min(map(likelihood.maximise, starts), key=lambda fit: fit[1])
