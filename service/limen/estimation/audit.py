"""A check of a classifier's failure region from the inside, by stratified sampling.

Runs that place a boundary lie on it, and say nothing of the mass behind. Yet a solver past
collapse may still converge now and then. So the region is cut into layers by depth, one for each
run, and each run stands for its layer's mass.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from limen.estimation.event import LEAST_NOISE
from limen.estimation.importance import ImportanceSample
from limen.models.classifiers.classifier import Classifier
from limen.numerics.arrays import TINY, Array, Indices, resample
from limen.probability.points import Points

# The region reaches out to where a blurred boundary gives a run this chance to fail.
LEAST_CHANCE = 0.02
# Behind a blurred boundary, even the deepest run is taken to differ at this rate.
LEAST_SURPRISE = 0.02
CANDIDATES = 256  # resolves a layer to 0.4% of the region


@dataclass(frozen=True)
class Audit:
    """Of the part of the sample's event that turns on the `gate`."""

    sample: ImportanceSample
    gate: Classifier

    @property
    def is_blurred(self) -> bool:
        return self.gate.noise_std > 0

    @property
    def coarseness(self) -> float:
        """The root of the layers' summed squared masses: M / √n for n even layers of a mass M."""
        return float(np.linalg.norm(self._layers[0]))

    @property
    def correction(self) -> float:
        """The mass by which the runs' outcomes differ from what the classifier expects."""
        masses, chances, outcomes = self._layers
        return float(masses @ (outcomes - chances)) if self.is_blurred else 0.0

    @property
    def error(self) -> float:
        """The standard deviation of the corrected mass."""
        masses, chances, _ = self._layers
        return float(np.linalg.norm(masses * self._scatter(chances))) if self.is_blurred else 0.0

    def next_points(self, pending: Points, count: int, rng: np.random.Generator) -> Array:
        """u (count, d), or fewer: each splits the layer that adds the most to the error."""
        inside, depths, masses = self._region
        if not len(inside):
            return pending.u[:0]
        effort = masses * self._scatter(self._chance(depths))
        ranks = np.cumsum(effort) / effort.sum()
        taken = np.interp(self.gate.mean(self.gate.runs + pending), depths, ranks)
        candidates = resample(effort, CANDIDATES, rng)[0]
        gaps, chosen = np.abs(ranks[candidates, None] - taken).min(axis=1), []
        for _ in range(min(count, len(candidates))):
            chosen.append(candidates[gaps.argmax()])
            gaps = np.minimum(gaps, np.abs(ranks[candidates] - ranks[chosen[-1]]))
        return self.sample.view.points.u[inside[chosen]]

    def _chance(self, values: Array) -> Array:
        return ndtr(-values / max(self.gate.noise_std, LEAST_NOISE))

    def _scatter(self, chances: Array) -> Array:
        return np.sqrt(np.maximum(chances * (1 - chances), LEAST_SURPRISE))

    @cached_property
    def _region(self) -> tuple[Indices, Array, Array]:
        """The sample's points in the region, deepest first; the gate there; and their masses."""
        view = self.sample.view
        index = view.event.surrogates.index(self.gate)
        values, masses = view.means[index], self.sample.weights * view.decides(index)
        inside = np.flatnonzero((self._chance(values) > LEAST_CHANCE) & (masses > TINY))
        inside = inside[np.argsort(values[inside])]
        return inside, values[inside], masses[inside]

    @cached_property
    def _layers(self) -> tuple[Array, Array, Array]:
        """For each run: the mass nearest to it in depth, its mean chance, and the run's outcome."""
        _, depths, masses = self._region
        # A run's own outcome draws a blurred gate toward it, so deep layers would seem pure.
        values = self.gate.left_out_means if self.is_blurred else self.gate.mean(self.gate.runs)
        order = np.argsort(values)
        owners = np.searchsorted((values[order][1:] + values[order][:-1]) / 2, depths)
        layers = np.bincount(owners, masses, len(order))
        chances = np.bincount(owners, masses * self._chance(depths), len(order)) / (layers + TINY)
        return layers.astype(float), chances, self.gate.outcomes[order].astype(float)
