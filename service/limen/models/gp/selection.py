"""Fit each kernel in each system of coordinates, and keep those that the runs support."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import comb

import numpy as np
from pydantic import BaseModel

from limen.models.coordinates import Coordinates
from limen.models.gp.ensemble import Ensemble, Member
from limen.models.gp.factor import FactorProcess
from limen.models.gp.gaussian_process import GaussianProcess
from limen.models.gp.guided import GuidedEnsemble
from limen.models.gp.kernels import FAMILIES
from limen.models.gp.likelihood import NUGGET, TUNING_COST, Hyperparameters, Likelihood
from limen.models.gp.terms import LEAST_WEIGHT, TEMPERATURE
from limen.models.gp.tuning import Candidate, Tuner, from_the_best, trend_of
from limen.models.guides import GuidedCoordinates
from limen.numerics.arrays import Array
from limen.probability.points import Points

DEGREES = {"auto": 0, "chaos": 0, "constant": 0, "linear": 1, "quadratic": 2}
# Each member adds its full cost to every prediction.
MOST_MEMBERS = 3
# A scale this many times the largest margin was set by stand-ins, before they were known as such.
STALE_SCALE = 1e3
# Hyperparameters hardly move until the runs have grown by this share, so they are kept till then.
LEAST_GROWTH = 0.045
# Tuning costs n³ a step; a random subset this large fixes a few dozen hyperparameters well. With
# many inputs it has twice as many runs as inputs.
MOST_TUNING_RUNS = 250
# What a chaos leaves over is seldom smooth to every order, nor kinked.
CHAOS_FAMILY = "matern52"


class Tuning(BaseModel):
    """All that is needed to rebuild a margin's surrogate from its runs."""

    scale: float
    candidates: list[Candidate]
    turn: int = 0
    runs: int = 0  # that it was fitted to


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
    # The bounds keep every later square finite. Half of a double's bits are kept.
    mantissas, exponents = np.frexp(np.clip(margins / scale, -1e30, 1e30))
    return np.ldexp(np.round(mantissas * 2.0**26), exponents - 26)


@dataclass(frozen=True)
class Regression:
    """One margin's runs, the user's choice of kernel and trend, and what they are rounded to."""

    coordinates: Coordinates
    runs: Points
    margins: Array
    kernel: str
    trend: str
    step: float = 0.0

    @cached_property
    def _degree(self) -> int:
        return supported_degree(self.trend, min(len(self.runs), MOST_TUNING_RUNS), self._dimension)

    @cached_property
    def _dimension(self) -> int:
        """Of the widest system of coordinates."""
        return self.coordinates(self.coordinates.names[-1], self.runs[:1]).shape[1]

    def tune(self, previous: Tuning | None, rng: np.random.Generator) -> Tuning:
        if previous and previous.scale > STALE_SCALE * np.abs(self.margins).max():
            previous = None
        is_recent = previous and 0 < len(self.runs) - previous.runs < LEAST_GROWTH * previous.runs
        # A what-if offers other coordinates, since u means something else under other inputs.
        names = self.coordinates.names
        if previous and is_recent and all(c.coordinates in names for c in previous.candidates):
            return previous
        scale = previous.scale if previous else typical_size(self.margins)
        turn = previous.turn + 1 if previous else 0
        subset = rng.permutation(len(self.runs))[: max(MOST_TUNING_RUNS, 2 * self._dimension)]
        runs, y = self.runs[subset], normalised(self.margins[subset], scale)
        features = {name: self.coordinates(name, runs) for name in self.coordinates.names}
        tuner = Tuner(features, y, previous.candidates if previous else [], turn, rng)
        fits: list[Candidate] = []
        if self.trend != "chaos":
            families = list(FAMILIES) if self.kernel == "auto" else [self.kernel]
            fits = tuner.kernels(families, self._degree)
        if self.trend in ("auto", "chaos"):
            fits += tuner.chaoses(CHAOS_FAMILY if self.kernel == "auto" else self.kernel, fits)
        return Tuning(scale=scale, candidates=from_the_best(fits), turn=turn, runs=len(self.runs))

    def build(self, tuning: Tuning, widening: float) -> Ensemble:
        ranked = sorted(tuning.candidates, key=lambda each: each.lag)[:MOST_MEMBERS]
        weights = np.exp(-np.array([candidate.lag for candidate in ranked]) / TEMPERATURE)
        weights = weights[weights >= LEAST_WEIGHT]
        y = normalised(self.margins, tuning.scale)
        members = [
            self._member(candidate, y, float(weight), (self.step / tuning.scale) ** 2 / 12)
            for candidate, weight in zip(ranked, weights / weights.sum(), strict=False)
        ]
        kind = GuidedEnsemble if isinstance(self.coordinates, GuidedCoordinates) else Ensemble
        return kind(members, self.coordinates, self.runs, tuning.scale, widening)

    def _member(self, candidate: Candidate, y: Array, weight: float, least_noise: float) -> Member:
        x = self.coordinates(candidate.coordinates, self.runs)
        theta = Hyperparameters(candidate.family, np.array(candidate.vector), x.shape[1])
        trend = trend_of(candidate, self._degree)
        process = GaussianProcess(theta.kernel, x, theta.warp(y), theta.noise(y), trend)
        if candidate.factor:
            process = FactorProcess(
                theta.kernel, x, y, theta.noise(y), trend, np.exp(candidate.factor)
            )
        if theta.nugget * process.variance < least_noise:
            # A few runs can be threaded exactly, though each is known to be rounded.
            vector = theta.vector.copy()
            vector[NUGGET] = np.log(least_noise / process.variance)
            theta, variance = replace(theta, vector=vector), process.variance
            process = GaussianProcess(
                theta.kernel, x, theta.warp(y), theta.noise(y), trend, variance
            )
        price = candidate.price + Likelihood(theta.family, x, y, trend).tuning_price(theta.vector)
        price += TUNING_COST * len(candidate.factor or ())
        return Member(candidate.coordinates, theta, process, weight, price)
