"""What the rest of inference needs of a surrogate."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

import numpy as np

from limen.numerics.arrays import Array
from limen.surrogates.gaussian_process import GaussianProcess
from limen.variables.sites import Sites

# Sites go through in blocks of this many kernel entries, which stay in the processor's cache.
BLOCK_ENTRIES = 40_000
SMALLEST_BLOCK = 256


class Field(ABC):
    """A Gaussian random field of order one, which is below zero where its event holds."""

    runs: Sites
    description: str
    scale: float = 1.0  # margin for one unit of the field, at the boundary
    noise_std: float = 0.0  # what a run at a known site would still scatter by
    widening: float = 1.0  # the factor on σ that is already in the moments

    @abstractmethod
    def _mean(self, sites: Sites) -> Array: ...

    @abstractmethod
    def _moments(self, sites: Sites) -> Array: ...

    @abstractmethod
    def covariance_from(self, a: Sites) -> Callable[[Sites], Array]:
        """b ↦ the covariance (len(a), len(b)), with the work on a done once."""

    def covariance(self, a: Sites, b: Sites) -> Array:
        return self.covariance_from(a)(b)

    def run_variance(self, mean: Array, std: Array) -> Array:
        """The variance of a run about the field, where the field has these moments."""
        return np.full(len(mean), self.noise_std**2)

    @property
    def left_out_scores(self) -> Array:
        """Each run's error when foretold from the others, in standard deviations; 0 if unknown."""
        return np.zeros(len(self.runs))

    def to_margin(self, values: Array) -> Array:
        return values

    def from_margin(self, margins: Array) -> Array:
        return margins

    def mean(self, sites: Sites) -> Array:
        return self._in_blocks(self._mean, sites)

    def moments(self, sites: Sites) -> Array:
        """The mean and the standard deviation, as (2, len(sites))."""
        return self._in_blocks(self._moments, sites)

    def _in_blocks(self, function: Callable[[Sites], Array], sites: Sites) -> Array:
        return np.concatenate([function(block) for block in self._blocks(sites)], axis=-1)

    def _blocks(self, sites: Sites) -> Iterator[Sites]:
        size = max(BLOCK_ENTRIES // len(self.runs), SMALLEST_BLOCK)
        for start in range(0, max(len(sites), 1), size):
            yield sites[start : start + size]


class SingleProcess(Field):
    """A field that is one Gaussian process on some features of the sites."""

    process: GaussianProcess

    @abstractmethod
    def features(self, sites: Sites) -> Array: ...

    def covariance_from(self, a: Sites) -> Callable[[Sites], Array]:
        left = self.process.at(self.features(a))
        return lambda b: self.process.covariance(left, self.process.at(self.features(b)))

    def _mean(self, sites: Sites) -> Array:
        return self.process.mean(self.features(sites))

    def _moments(self, sites: Sites) -> Array:
        projection = self.process.at(self.features(sites))
        return np.array([projection.mean, np.sqrt(projection.variance)])
