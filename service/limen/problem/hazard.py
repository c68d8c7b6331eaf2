"""A hazard curve: how often in a year each intensity is exceeded."""

from dataclasses import dataclass

import numpy as np

from limen.numerics.arrays import Array

STEPS = 400


@dataclass(frozen=True)
class Hazard:
    """Rising `intensities` with their falling `rates`, joined by straight lines in logarithms."""

    intensities: tuple[float, ...]
    rates: tuple[float, ...]

    def exceedance(self, x: Array) -> Array:
        return np.exp(np.interp(np.log(x), np.log(self.intensities), np.log(self.rates)))

    def steps(self, lowest: float, highest: float) -> tuple[Array, Array]:
        """Intensities over the part of a range that the table covers, and the rate of each.

        The last stands for all that are stronger.
        """
        ends = max(lowest, self.intensities[0]), min(highest, self.intensities[-1])
        edges = np.geomspace(*ends, STEPS + 1)
        middles = np.append(np.sqrt(edges[1:] * edges[:-1]), ends[1])
        return middles, -np.diff(self.exceedance(edges), append=0.0)
