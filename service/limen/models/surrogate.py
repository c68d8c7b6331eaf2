"""What the rest of inference needs of a surrogate."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from limen.models.gp.gaussian_process import GaussianProcess
from limen.numerics.arrays import Array
from limen.probability.points import Points

# Points go through in blocks of this many kernel entries, which stay in the processor's cache.
BLOCK_ENTRIES = 40_000
# In smaller blocks the cost of a call would outweigh that of the cache.
SMALLEST_BLOCK = 256


class Surrogate(ABC):
    """A Gaussian random surrogate of order one, which is below zero where its event holds."""

    runs: Points
    description: str
    scale: float = 1.0  # margin for one unit of the surrogate, at the boundary
    noise_std: float = 0.0  # what a run at a known point would still scatter by
    scatter: float = 0.0  # the noise, if it is the world's own and so counts toward Pf
    widening: float = 1.0  # the factor on σ that is already in the moments

    @abstractmethod
    def _mean(self, points: Points) -> Array: ...

    @abstractmethod
    def _moments(self, points: Points) -> Array: ...

    @abstractmethod
    def covariance_from(self, a: Points) -> Callable[[Points], Array]:
        """b ↦ the covariance (len(a), len(b)), with the work on a done once."""

    def covariance(self, a: Points, b: Points) -> Array:
        return self.covariance_from(a)(b)

    def path_covariance(self, points: Points) -> Array:
        """Of its errors at these points, from which sample paths are drawn."""
        return self.covariance(points, points)

    def run_variance(self, mean: Array, std: Array) -> Array:
        """The variance of a run about the surrogate, where the surrogate has these moments."""
        return np.full(len(mean), self.noise_std**2)

    def run_scatter(self, moments: Array, covariance: Array) -> Array:
        """The covariance of runs about the surrogate, where it has these moments and covariance."""
        return np.diag(self.run_variance(*moments))

    @property
    def left_out_scores(self) -> Array:
        """Each run's error when foretold from the others, in standard deviations; 0 if unknown."""
        return np.zeros(len(self.runs))

    @property
    def cheaper(self) -> Mapping[str, "Surrogate"]:
        """For each cheaper level that it draws on, the part of it that the level's runs settle."""
        return {}

    @property
    def is_exact(self) -> bool:
        """Whether every run is foretold from the others, so that no other model could do better."""
        return False

    def to_margin(self, values: Array, points: Points) -> Array:
        """The surrogate's values at these points, in the margin's own unit."""
        return values * self.scale

    def from_margin(self, margins: Array) -> Array:
        return margins / self.scale

    def mean(self, points: Points) -> Array:
        return self._in_blocks(self._mean, points)

    def moments(self, points: Points) -> Array:
        """The mean and the standard deviation, as (2, len(points))."""
        return self._in_blocks(self._moments, points)

    def _in_blocks(self, function: Callable[[Points], Array], points: Points) -> Array:
        return np.concatenate([function(block) for block in self._blocks(points)], axis=-1)

    def _blocks(self, points: Points) -> Iterator[Points]:
        size = max(BLOCK_ENTRIES // len(self.runs), SMALLEST_BLOCK)
        for start in range(0, max(len(points), 1), size):
            yield points[start : start + size]


class SingleProcess(Surrogate):
    """A surrogate that is one Gaussian process on some features of the points."""

    process: GaussianProcess

    @abstractmethod
    def features(self, points: Points) -> Array: ...

    def covariance_from(self, a: Points) -> Callable[[Points], Array]:
        left = self.process.at(self.features(a))
        return lambda b: self.process.covariance(left, self.process.at(self.features(b)))

    def _mean(self, points: Points) -> Array:
        return self.process.mean(self.features(points))

    def _moments(self, points: Points) -> Array:
        projection = self.process.at(self.features(points))
        return np.array([projection.mean, np.sqrt(projection.variance)])
