"""Fit each kernel in each system of coordinates, and keep those that the runs support."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import comb

import numpy as np
from pydantic import BaseModel

from limen.inference.arrays import Array
from limen.inference.sites import Sites
from limen.inference.surrogate.coordinates import Coordinates
from limen.inference.surrogate.ensemble import Ensemble, Member
from limen.inference.surrogate.gaussian_process import GaussianProcess
from limen.inference.surrogate.kernels import FAMILIES
from limen.inference.surrogate.likelihood import Hyperparameters, Likelihood

DEGREES = {"auto": 0, "constant": 0, "linear": 1, "quadratic": 2}
# No kernel is the truth, so likelihood ratios overstate the evidence: they are tempered by this.
TEMPERATURE = 2.0
MOST_MEMBERS, LEAST_WEIGHT = 3, 0.03
# Candidates this many nats behind are tuned only in their turn, which also restarts them afresh.
CONTENDING, TURNS = 12.0, 3
# Tuning costs n³ a step; a random subset this large fixes a few dozen hyperparameters well.
MOST_TUNING_RUNS = 250


class Candidate(BaseModel):
    family: str
    coordinates: str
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
    runs: Sites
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
        scale = previous.scale if previous else typical_size(self.margins)
        turn = previous.turn + 1 if previous else 0
        earlier = {(c.family, c.coordinates): c for c in previous.candidates} if previous else {}
        subset = rng.permutation(len(self.runs))[:MOST_TUNING_RUNS]
        runs, y = self.runs[subset], normalised(self.margins[subset], scale)
        families = list(FAMILIES) if self.kernel == "auto" else [self.kernel]
        choices = list(product(families, self.coordinates.names))
        fits = []
        for index, (family, name) in enumerate(choices):
            likelihood = Likelihood(family, self.coordinates(name, runs), y, self._degree)
            its_turn = (index + index // TURNS + turn) % TURNS == 0
            fits.append(_improve(likelihood, earlier.get((family, name)), its_turn, rng))
        best = min(cost for _, cost in fits)
        candidates = [
            Candidate(family=family, coordinates=name, vector=vector.tolist(), lag=cost - best)
            for (family, name), (vector, cost) in zip(choices, fits, strict=True)
        ]
        return Tuning(scale=scale, candidates=candidates, turn=turn)

    def build(self, tuning: Tuning, widening: float) -> Ensemble:
        ranked = sorted(tuning.candidates, key=lambda candidate: candidate.lag)[:MOST_MEMBERS]
        weights = np.exp(-np.array([candidate.lag for candidate in ranked]) / TEMPERATURE)
        weights = weights[weights >= LEAST_WEIGHT]
        y = normalised(self.margins, tuning.scale)
        members = [
            self._member(candidate, y, float(weight))
            for candidate, weight in zip(ranked, weights / weights.sum(), strict=False)
        ]
        return Ensemble(members, self.coordinates, self.runs, tuning.scale, widening)

    def _member(self, candidate: Candidate, y: Array, weight: float) -> Member:
        theta = Hyperparameters(candidate.family, np.array(candidate.vector))
        x = self.coordinates(candidate.coordinates, self.runs)
        process = GaussianProcess(theta.kernel, x, theta.warp(y), theta.noise(y), self._degree)
        return Member(candidate.coordinates, theta, process, weight)


def _improve(
    likelihood: Likelihood, earlier: Candidate | None, its_turn: bool, rng: np.random.Generator
) -> tuple[Array, float]:
    if earlier is None:
        return likelihood.maximise(likelihood.first_guess())
    vector = np.array(earlier.vector)
    if earlier.lag > CONTENDING and not its_turn:
        return vector, likelihood.cost(vector)[0]
    starts = [vector, likelihood.first_guess(rng.uniform(-1.5, 0.5))] if its_turn else [vector]
    return min(map(likelihood.maximise, starts), key=lambda fit: fit[1])
