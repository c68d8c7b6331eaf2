"""An ensemble that draws on cheaper levels, and so inherits their doubt."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from limen.models.gp.ensemble import Ensemble
from limen.models.guides import GuidedCoordinates
from limen.models.surrogate import Surrogate
from limen.numerics.arrays import Array
from limen.probability.points import Points

# In typical margins: the step over which a slope is taken, and the least slope that counts.
STEP, LEAST_SLOPE = 0.1, 0.02


class GuidedEnsemble(Ensemble):
    """To first order, a guide's error enters times the mean's slope along that guide."""

    coordinates: GuidedCoordinates

    @cached_property
    def cheaper(self) -> Mapping[str, Surrogate]:
        guides, slopes = self.coordinates.guides, np.zeros(len(self.coordinates.guides))
        # The half of the runs that is nearer the boundary, where every warp has a slope of one.
        near = np.argsort(np.abs(self.lead.process.y))[: (len(self.runs) + 1) // 2]
        for member in self.members:
            if member.coordinates in self.coordinates.guided:
                x, mean = member.process.x[near], member.process.mean
                steps = STEP * np.eye(x.shape[1])[-len(guides) :]
                rises = np.array([mean(x + step) - mean(x - step) for step in steps])
                slopes += member.weight * np.sqrt(np.mean(rises**2, axis=1)) / (2 * STEP)
        own = zip(guides.items(), slopes.tolist(), strict=True)
        return {name: guide.times(slope) for (name, guide), slope in own if slope > LEAST_SLOPE}

    def covariance_from(self, a: Points) -> Callable[[Points], Array]:
        parts = [super().covariance_from(a), *(g.covariance_from(a) for g in self.cheaper.values())]
        return lambda b: np.sum([each(b) for each in parts], axis=0)

    def _moments(self, points: Points) -> Array:
        mean, std = super()._moments(points)
        variance = sum((each.moments(points)[1] ** 2 for each in self.cheaper.values()), std**2)
        return np.array([mean, np.sqrt(variance)])
