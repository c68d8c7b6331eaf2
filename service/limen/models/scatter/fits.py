"""The fitted law of an output at every point, and the search for its settings."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from pydantic import BaseModel

from limen.models.coordinates import Coordinates
from limen.models.gp.warp import Warp
from limen.models.scatter.basis import Basis
from limen.models.scatter.laplace import Posterior, laplace
from limen.models.scatter.law import SHAPE_GROUPS, ResidualLaw
from limen.models.scatter.likelihoods import LocationScale, Probit, spreads_of
from limen.numerics.arrays import Array, Mask
from limen.probability.points import Points

# Inducing points of the level and of the spread. Every prediction costs their square.
LEVEL_RANK, SPREAD_RANK = 112, 20
# Fewer will do, once they leave out this share of the scatter, and this of the kernel's variance.
LEFT_OUT, COARSEST = 0.03, 2e-3
# Lengths are in standard deviations, times √d.
SHORTEST, LONGEST, SPREAD_LENGTH = 1.0, 16.0, 3.0
# A bend of k puts a logarithm's pole 4 / 3ᵏ of the values' reach beyond them, above or below.
MOST_BEND = 6
# Heuristic, in nats: what a setting must gain to replace the present one.
LEAST_GAIN = 0.5


class ScatterTuning(BaseModel):
    """The settings of a fit, and where the search for its coefficients starts."""

    coordinates: str
    length: float = 4.0
    relevances: list[float] = []  # divide each input's length; by default all are alike
    bend: int = 0
    log_spread: float = -1.0  # the mean of ln σ over the runs
    spread: list[float] = []  # a plane through ln σ
    shape: list[float] = []
    variances: list[float] = []
    runs: int = 0  # that it was chosen for


@dataclass(frozen=True)
class Fit:
    """A function f of the inputs, fitted to some `runs`, with its `posterior`."""

    coordinates: Coordinates
    runs: Points
    tuning: ScatterTuning

    def features(self, points: Points) -> Array:
        return self.coordinates(self.tuning.coordinates, points)

    @cached_property
    def level(self) -> Basis:
        lengths = (
            np.sqrt(self._x.shape[1]) * self.tuning.length / np.array(self.tuning.relevances or 1.0)
        )
        return Basis(self._x, lengths, LEVEL_RANK, self._tolerance)

    @cached_property
    def posterior(self) -> Posterior:
        raise NotImplementedError

    @property
    def evidence(self) -> float:
        return self.posterior.evidence

    def levels(self, x: Array) -> Array:
        return self.level.sum(x, self.posterior.mode[: self.level.size])

    def rivals(self) -> Iterator[Mapping[str, object]]:
        """Changes of the settings that may fit better."""
        own = self.tuning
        for name in self.coordinates.names:
            if name != own.coordinates:
                yield {"coordinates": name}
        # A small region may show only at a short length, however long the present one is.
        for length in dict.fromkeys([own.length / 2, own.length * 2, min(own.length, 2.0)]):
            if SHORTEST <= length <= LONGEST and length != own.length:
                yield {"length": length}
        if self._x.shape[1] > 1:
            yield {"relevances": self._relevances}
        if own.relevances:
            yield {"relevances": []}

    def settled(self) -> ScatterTuning:
        """The tuning from which this fit is found again in a few steps."""
        changes = {"variances": self.posterior.variances.tolist(), "runs": len(self.runs)}
        return self.tuning.model_copy(update=changes)

    @cached_property
    def _x(self) -> Array:
        return self.features(self.runs)

    @property
    def _tolerance(self) -> float:
        own = self.tuning
        wanted = (LEFT_OUT * np.exp(own.log_spread)) ** 2 / own.variances[2] if own.variances else 0
        return float(np.clip(wanted, 1e-9, COARSEST))

    @property
    def _relevances(self) -> list[float]:
        """An input on which f hardly depends is unlikely to bend it."""
        x, steps = self._x[:: len(self._x) // 32 + 1], 0.5 * np.eye(self._x.shape[1])
        ahead, behind = (self.levels((x[:, None] + s).reshape(-1, len(s))) for s in (steps, -steps))
        slopes = np.linalg.norm((ahead - behind).reshape(len(x), -1), axis=0) + 1e-12
        return (slopes / np.sqrt(np.mean(slopes**2))).clip(min=0.05).round(3).tolist()


@dataclass(frozen=True)
class ChanceFit(Fit):
    """Of `outcomes` that are yes with the probability Φ(−f)."""

    outcomes: Mask

    @cached_property
    def posterior(self) -> Posterior:
        likelihood = Probit(self.level, self._x, self.outcomes)
        return laplace(likelihood, np.zeros(self.level.size), self.tuning.variances)


@dataclass(frozen=True)
class LawFit(Fit):
    """Of `values`, as w(value) = f + σ r, where the warp w keeps zero in its place.

    Without `has_shape`, w is linear and r is normal, so that f is the mean.
    """

    values: Array
    has_shape: bool

    @cached_property
    def spread(self) -> Basis:
        return Basis(
            self._x, np.array(SPREAD_LENGTH * np.sqrt(self._x.shape[1])), SPREAD_RANK, COARSEST
        )

    @cached_property
    def posterior(self) -> Posterior:
        own, values = self.tuning, self.warped(self.values) - self.centre
        parts, plane = (self.level, self.spread, self._x, values), own.spread or [own.log_spread]
        likelihood = LocationScale(*parts, has_shape=bool(own.shape))
        found = laplace(
            likelihood, likelihood.start(plane, own.shape, own.variances), own.variances
        )
        if own.shape or not self.has_shape:
            return found
        # An uneven spread could pass for a long tail, so the spread has been fitted first.
        likelihood = LocationScale(*parts, has_shape=True)
        likelihood.allow_for(found.root)
        start = np.append(found.mode, np.zeros(sum(each.size for each in SHAPE_GROUPS)))
        return laplace(likelihood, start, [*found.variances, *(e.usual**2 for e in SHAPE_GROUPS)])

    @cached_property
    def law(self) -> ResidualLaw:
        return ResidualLaw(self._coefficients[2])

    @property
    def evidence(self) -> float:
        return self.posterior.evidence + np.log(self._warp.slope(self.values) / self.unit).sum()

    @cached_property
    def unit(self) -> float:
        """The change of a value near zero that moves w by one."""
        return float(np.std(self._warp(self.values))) or 1.0

    @cached_property
    def centre(self) -> float:
        return float(np.mean(self.warped(self.values)))

    def warped(self, values: Array) -> Array:
        return self._warp(values) / self.unit

    def unwarped(self, warped: Array) -> Array:
        return self._warp.inverse(warped * self.unit)

    def levels(self, x: Array) -> Array:
        return self.centre + super().levels(x)

    def spreads(self, x: Array) -> Array:
        return spreads_of(self.spread.sum(x, self._coefficients[1]))

    def scores(self, points: Points, values: Array) -> Array:
        """Where values lie in the law at their points, as standard normals."""
        x = self.features(points)
        return self.law.score((self.warped(values) - self.levels(x)) / self.spreads(x))

    def quantiles(self, points: Points, scores: Array) -> Array:
        """The inverse of `scores`."""
        x = self.features(points)
        return self.unwarped(self.levels(x) + self.spreads(x) * self.law.quantile(scores))

    def offset_score(self, among: Mask) -> float:
        """By how many standard errors some runs lie above the others, at the same level.

        Their residuals alone would show too little, since the level has bent to meet them.
        """
        spreads, sizes = self.spreads(self._x), [1, self.level.dimension, self.level.rank]
        priors = np.sqrt(np.repeat(self.posterior.variances[: len(sizes)], sizes))
        warped = self.warped(self.values)
        scale = spreads * np.std((warped - self.levels(self._x)) / spreads)
        basis, marks = self.level(self._x) * priors / scale[:, None], among / scale
        explained = np.linalg.solve(basis.T @ basis + np.eye(len(priors)), basis.T @ marks)
        rest = marks - basis @ explained
        return float(rest @ ((warped - self.centre) / scale) / np.sqrt(rest @ marks))

    def rivals(self) -> Iterator[Mapping[str, object]]:
        bend = self.tuning.bend
        if self.has_shape:
            yield {
                "shape": [],
                "variances": self.posterior.variances[: -len(SHAPE_GROUPS)].tolist(),
            }
        # The first fit also tries a logarithm on either side, which small steps may not reach.
        others = [bend - 1, bend + 1, *([] if bend else [-3, 3])] if self.has_shape else []
        yield from ({"bend": each} for each in others if abs(each) <= MOST_BEND)
        yield from super().rivals()

    def settled(self) -> ScatterTuning:
        logs, plane = np.log(self.spreads(self._x)), np.insert(self._x, 0, 1.0, axis=1)
        changes = {
            "log_spread": float(logs.mean()),
            "spread": np.linalg.lstsq(plane, logs, rcond=1e-3)[0].tolist(),
            "shape": self._coefficients[2].tolist(),
        }
        return super().settled().model_copy(update=changes)

    @cached_property
    def _coefficients(self) -> list[Array]:
        return np.split(self.posterior.mode, [self.level.size, self.level.size + self.spread.size])

    @cached_property
    def _warp(self) -> Warp:
        """The pole lies beyond zero too, or the warp alone would rule out failure."""
        bend, median = self.tuning.bend, float(np.median(self.values))
        if not bend:
            return Warp(width=1e6 * float(np.abs(self.values).max()))
        extreme = np.sign(bend) * max(float((np.sign(bend) * self.values).max()), 0.0)
        gap = 4 * (abs(extreme - median) or float(np.ptp(self.values))) / 3 ** abs(bend)
        return Warp(centre=extreme + np.sign(bend) * gap, width=gap / 10)


Own = TypeVar("Own", bound=Fit)


def best_fit(fit_with: Callable[[ScatterTuning], Own], start: ScatterTuning, passes: int) -> Own:
    """The likeliest fit that changing one setting at a time leads to."""
    best, tried = fit_with(start), set[str]()
    for _ in range(passes):
        first = best
        for change in first.rivals():
            tuning = best.settled().model_copy(update=change)
            if tuning.coordinates != first.tuning.coordinates:
                # These belong to the columns of one system.
                fresh = {
                    name: list[float]() for name in ("relevances", "spread", "shape", "variances")
                }
                tuning = tuning.model_copy(update=fresh)
            own = tuning.coordinates, tuning.length, tuning.bend
            key = repr((*own, bool(tuning.relevances), bool(tuning.shape)))
            if key not in tried:
                tried.add(key)
                rival = fit_with(tuning)
                best = rival if rival.evidence > best.evidence + LEAST_GAIN else best
        if best is first:
            break
    return best
