"""Exact bounds on a probability where every input is discrete, from the runs' own masses."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from limen.estimation.failure_model import FailureModel
from limen.numerics.arrays import Mask, stream
from limen.probability import InputSpace
from limen.probability.discrete import Discrete
from limen.probability.points import Points
from limen.problem.policy import FARTHEST_U
from limen.results.answers import Estimate, Reading, Readings, index_of


def is_countable(space: InputSpace) -> bool:
    """Whether every input is discrete, so that the points can run out."""
    return all(isinstance(marginal, Discrete) for marginal in space.marginals)


@lru_cache(maxsize=8)
def distinct_points(space: InputSpace) -> Points:
    """Distinct points, the likeliest first. Of a few discrete inputs, these are all there are."""
    # Drawn evenly over the values, so that rare ones are among them.
    cube = stream(0, "spare").random((2**14, space.dimension))
    x = np.unique(space.to_physical(space.spread_evenly(cube, FARTHEST_U)), axis=0)
    return Points.from_physical(space, x[np.argsort(-space.log_density(x), kind="stable")])


def is_new(points: Points, taken: Points) -> Mask:
    """Whether each point is the first of its value, and is not among those `taken`."""
    first = np.unique(np.vstack([taken.x, points.x]), axis=0, return_index=True)[1] - len(taken)
    return np.isin(np.arange(len(points)), first)


@dataclass(frozen=True)
class Count:
    """The probability of the points that fail, that gave no value, and that have not been run."""

    failing: float
    unexplained: float
    unrun: float
    is_exhausted: bool

    @classmethod
    def of(cls, model: FailureModel) -> "Count | None":
        """None unless the model's inputs are all discrete and the study's own, and runs repeat."""
        space, runs = model.space, model.runs
        if model.measure.is_moved or model.models.has_scatter or not is_countable(space):
            return None
        at_design = (runs.points.x == space.centre)[:, space.dimension :].all(axis=1)
        runs = runs[at_design & is_new(runs.points, runs.points[:0])]
        masses = np.exp(space.log_density(runs.points.x))
        unrun = 1 - float(masses.sum())
        return cls(
            failing=min(float(masses[runs.is_failing].sum()), 1.0),
            unexplained=float(masses[runs.is_unknown].sum()),
            unrun=unrun if unrun > 1e-13 else 0.0,  # less is rounding
            is_exhausted=not is_new(distinct_points(space), runs.points).any(),
        )

    def is_enough(self, tolerance: float) -> bool:
        """Whether the points that have not been run could no longer matter."""
        return self.is_exhausted or self.unrun <= tolerance * (self.failing + self.unexplained)

    def bounded(self, estimate: Estimate, tolerance: float) -> Estimate:
        """The estimate within what is proven. Once that is enough, the interval is just that."""
        least, most = self.failing, min(self.failing + self.unexplained + self.unrun, 1.0)
        figures = [estimate.probability, *estimate.interval]
        probability, *ends = np.clip(figures, least, most).tolist()
        changes: dict[str, object] = {"interval": tuple(ends)}
        if self.is_enough(tolerance):
            safe, failure = (
                Reading(probability=p, interval=(p, min(p + self.unrun, 1.0)))
                for p in (least, min(least + self.unexplained, 1.0))
            )
            matters = self.unexplained > tolerance * self.failing
            readings = Readings(safe=safe, failure=failure) if matters else None
            changes = {"interval": (least, most), "readings": readings}
        changes |= {"probability": probability, "reliability_index": index_of(probability)}
        return estimate.model_copy(update=changes)
