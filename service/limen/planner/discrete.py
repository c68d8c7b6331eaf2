"""Planning where values have a probability of their own, so that a point can come up twice."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from limen.estimation.system import SystemSurrogate
from limen.models.runs import Runs
from limen.numerics.arrays import Array, stream
from limen.probability import InputSpace
from limen.probability.discrete import Discrete
from limen.probability.points import Points
from limen.results.answers import Estimate, Reading, Readings

# Spare points are drawn evenly over the values, out to this u, so that rare ones are among them.
_SPARE_DRAWS, _SPARE_REACH = 2**14, 8.0
# Less than this of the probability is rounding.
_ROUNDING = 1e-13


def is_countable(space: InputSpace) -> bool:
    """Whether every input is discrete, so that the points can run out."""
    return all(isinstance(marginal, Discrete) for marginal in space.marginals)


@lru_cache(maxsize=8)
def spare_points(space: InputSpace) -> Points:
    """Distinct points, the likeliest first. Of a few discrete inputs, these are all there are."""
    cube = stream(0, "spare").random((_SPARE_DRAWS, space.dimension))
    x = np.unique(space.to_physical(space.spread_evenly(cube, _SPARE_REACH)), axis=0)
    return Points.from_physical(space, x[np.argsort(-space.log_density(x), kind="stable")])


def without_repeats(
    space: InputSpace, chosen: Points, taken: Points, system: SystemSurrogate | None
) -> Points:
    """`chosen`, with new points for those that are `taken`; fewer if there are no more.

    Those come first that would add most to Pf, or take most from it, if the surrogate is wrong.
    """
    fresh = _unseen(chosen, taken)
    if len(fresh) == len(chosen):
        return chosen
    spare = _unseen(spare_points(space), taken + fresh)
    if system is not None and len(spare):
        doubt = np.log(system.event.view(spare).misclassification + _ROUNDING)
        spare = spare[np.argsort(-doubt - space.log_density(spare.x), kind="stable")]
    return fresh + spare[: len(chosen) - len(fresh)]


def _unseen(points: Points, taken: Points) -> Points:
    first = np.unique(np.vstack([taken.x, points.x]), axis=0, return_index=True)[1] - len(taken)
    return points[np.sort(first[first >= 0])]


@dataclass(frozen=True)
class Count:
    """What runs at discrete points prove by their own probabilities, with no surrogate."""

    failing: float
    unexplained: float  # of the runs with no value
    unrun: float
    is_exhausted: bool

    @classmethod
    def of(cls, space: InputSpace, runs: Runs) -> "Count":
        distinct = runs[np.unique(runs.points.x, axis=0, return_index=True)[1]]
        masses: Array = np.exp(space.log_density(distinct.points.x))
        unrun = 1 - float(masses.sum())
        return cls(
            min(float(masses[distinct.is_failing].sum()), 1.0),
            float(masses[distinct.is_unknown].sum()),
            unrun if unrun > _ROUNDING else 0.0,
            not len(_unseen(spare_points(space), runs.points)),
        )

    def is_enough(self, tolerance: float) -> bool:
        """Whether the points that have not been run could no longer matter."""
        return self.is_exhausted or self.unrun <= tolerance * (self.failing + self.unexplained)

    def bounded(self, estimate: Estimate, tolerance: float) -> Estimate:
        """The estimate within what is proven. Once that is enough, the interval is just that."""
        least, most = self.failing, min(self.failing + self.unexplained + self.unrun, 1.0)
        probability, *ends = np.clip(
            [estimate.probability, *estimate.interval], least, most
        ).tolist()
        changes: dict[str, object] = {"interval": tuple(ends)}
        if self.is_enough(tolerance):
            safe, failure = (
                Reading(probability=p, interval=(p, min(p + self.unrun, 1.0)))
                for p in (least, min(least + self.unexplained, 1.0))
            )
            matters = self.unexplained > tolerance * self.failing
            readings = Readings(safe=safe, failure=failure) if matters else None
            changes = {"interval": (least, most), "readings": readings}
        index = -float(ndtri(probability)) if 0 < probability < 1 else None
        return estimate.model_copy(
            update=changes | {"probability": probability, "reliability_index": index}
        )
