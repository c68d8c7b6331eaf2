"""Several Gaussian processes for one margin, blended into one surrogate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from limen.models.coordinates import Coordinates
from limen.models.gp.chaos import Chaos
from limen.models.gp.factor import FactorProcess
from limen.models.gp.gaussian_process import GaussianProcess, Projection
from limen.models.gp.likelihood import Hyperparameters
from limen.models.surrogate import Surrogate
from limen.numerics.arrays import Array
from limen.probability.points import Points

# The local scale is the mean square of the nearby left-out scores, with this weight on 1.
STATIONARY_WEIGHT = 0.4
# One wild run must not blow up the deviation all around it.
LARGEST_SCORE = 8.0
# An error of this share of a typical margin hides no kink or jump that matters.
EXACT = 0.01


@dataclass(frozen=True)
class Member:
    coordinates: str
    theta: Hyperparameters
    process: GaussianProcess
    weight: float
    price: float  # nats, for its tuning and the choice of its trend

    @property
    def description(self) -> str:
        ridge = " with a ridge" if len(self.theta.ridge) else ""
        if len(self.theta.effects):
            ridge = " with main effects"
        if isinstance(trend := self.process.trend, Chaos):
            ridge = f" about a chaos of {1 + len(trend.terms)} terms"
        ridge += ", times a factor," if isinstance(self.process, FactorProcess) else ""
        return f"{self.weight:.0%} {self.theta.family}{ridge} in {self.coordinates} coordinates"

    @cached_property
    def _scores(self) -> Array:
        squares = np.minimum(self.process.left_out_scores**2, LARGEST_SCORE**2)
        return np.column_stack([squares, np.ones(len(squares))])

    def local_scale(self, projection: Projection) -> Array:
        """The factor on the standard deviation, from how well nearby runs were foreseen.

        One kernel spreads its doubt evenly, but a kink is hard to predict in one place only.
        Left-out scores, averaged with weights distance⁻⁴, move the doubt to that place.
        """
        # The bounds keep it finite on a run, and above zero far out in a heavy tail.
        nearness = 1 / (np.minimum(projection.distances, 1e100) + 1e-12)
        total, norm = ((nearness * nearness) @ self._scores).T
        return np.sqrt(STATIONARY_WEIGHT + (1 - STATIONARY_WEIGHT) * total / norm)


@dataclass(frozen=True)
class MemberPrediction:
    """One member at some points, in the units of the leading member."""

    projection: Projection
    mean: Array
    factor: Array  # on the member's standard deviation


class Ensemble(Surrogate):
    """The Gaussian surrogate with the mean and covariance of the mixture of its members.

    m = Σ wₖ mₖ and c = Σ wₖ (cₖ + (mₖ − m)(mₖ − m)ᵀ), so disagreement counts as doubt.
    The surrogate is the first member's warp of margin / scale.
    """

    def __init__(
        self,
        members: Sequence[Member],
        coordinates: Coordinates,
        runs: Points,
        scale: float,
        widening: float,
    ) -> None:
        self.members, self.coordinates, self.runs = members, coordinates, runs
        self.scale, self.widening = scale, widening
        self.lead = members[0]
        self.description = ", ".join(member.description for member in members)
        self._weights = np.array([member.weight for member in members])
        nuggets = [member.theta.nugget * member.process.variance for member in members]
        self.noise_std = float(np.sqrt(self._weights @ nuggets))

    @property
    def left_out_scores(self) -> Array:
        return self.lead.process.left_out_scores

    @property
    def is_exact(self) -> bool:
        solution = self.lead.process.solution
        return bool((np.abs(solution.weights) < EXACT * np.diag(solution.precision)).all())

    @property
    def evidence(self) -> float:
        """The leading member's log density of margin / scale, less a price for its tuning."""
        process, warp = self.lead.process, self.lead.theta.warp
        stretch = np.log(warp.slope(warp.inverse(process.y))).sum()
        return float(process.evidence + stretch - self.lead.price)

    def to_margin(self, values: Array, points: Points) -> Array:
        return self.scale * self.lead.theta.warp.inverse(values)

    def from_margin(self, margins: Array) -> Array:
        return self.lead.theta.warp(margins / self.scale)

    def run_variance(self, mean: Array, std: Array) -> Array:
        heteroscedastic_nugget = self.lead.theta.heteroscedastic_nugget(
            self.lead.theta.warp.inverse(mean)
        )
        return self.noise_std**2 + self.lead.process.variance * heteroscedastic_nugget

    def covariance_from(self, a: Points) -> Callable[[Points], Array]:
        left = self._predictions(a)
        departures = self._weights * self._departures(left).T

        def to(b: Points) -> Array:
            right = left if b is a else self._predictions(b)
            total = departures @ self._departures(right)
            for member, here, there in zip(self.members, left, right, strict=True):
                own = member.process.covariance(here.projection, there.projection)
                total += (member.weight * here.factor)[:, None] * own * there.factor
            return total

        return to

    def _mean(self, points: Points) -> Array:
        means = [
            self._translate(member, member.process.mean(features))
            for member, features in zip(self.members, self._features(points), strict=True)
        ]
        return self._weights @ means

    def _moments(self, points: Points) -> Array:
        predictions = self._predictions(points)
        own = np.array([each.factor**2 * each.projection.variance for each in predictions])
        variance = self._weights @ (own + self._departures(predictions) ** 2)
        return np.array([self._weights @ [each.mean for each in predictions], np.sqrt(variance)])

    def _features(self, points: Points) -> list[Array]:
        names = [member.coordinates for member in self.members]
        features = {name: self.coordinates(name, points) for name in set(names)}
        return [features[name] for name in names]

    def _predictions(self, points: Points) -> list[MemberPrediction]:
        pairs = zip(self.members, self._features(points), strict=True)
        return [self._prediction(member, member.process.at(features)) for member, features in pairs]

    def _prediction(self, member: Member, projection: Projection) -> MemberPrediction:
        mean = self._translate(member, projection.mean)
        # Scaling the deviation as the mean was scaled keeps the member's odds on the sign.
        ratio = np.divide(
            mean, projection.mean, out=np.ones_like(mean), where=abs(projection.mean) > 1e-6
        )
        return MemberPrediction(
            projection, mean, self.widening * ratio * member.local_scale(projection)
        )

    def _translate(self, member: Member, values: Array) -> Array:
        if member is self.lead:
            return values
        margins = member.theta.warp.inverse(values)
        # Beyond the runs' range one warp's exponential tail must not swamp the other members.
        limit = 3 * np.abs(values)
        return np.clip(self.lead.theta.warp(margins), -limit, limit)

    def _departures(self, predictions: Sequence[MemberPrediction]) -> Array:
        means = np.array([each.mean for each in predictions])
        return means - self._weights @ means
