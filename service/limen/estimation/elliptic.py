"""A proposal for a posterior, which measurements make very narrow in some directions."""

from dataclasses import dataclass

import numpy as np

from limen.estimation.event import Event
from limen.estimation.importance import SAMPLE_SIZE, ImportanceSample
from limen.estimation.mixture import NormalMixture, NormalSequence
from limen.numerics.arrays import TINY, Array

# The share of the points that the round normals keep, in case the posterior has several parts.
ROUND_SHARE = 0.3
# Only directions this much narrower than the inputs are narrowed, and then left wider by a margin.
NARROW, MARGIN = 0.7, 1.25
REFITS = 2


@dataclass(frozen=True)
class EllipticProposal:
    """A `mixture`, and a normal about `centre` with `widths` along orthonormal `axes` (d, k)."""

    mixture: NormalMixture
    centre: Array
    axes: Array
    widths: Array

    def sample(self, normals: Array) -> tuple[Array, Array]:
        """As for a `NormalMixture`."""
        count = int(ROUND_SHARE * len(normals))
        own = normals[count:] + (normals[count:] @ self.axes * (self.widths - 1)) @ self.axes.T
        u = np.vstack([self.mixture.sample(normals[:count])[0], self.centre + own])
        offsets = u - self.centre
        squares = np.vecdot(offsets, offsets) + (offsets @ self.axes) ** 2 @ (self.widths**-2 - 1)
        logs = (np.vecdot(u, u) - squares) / 2 - np.log(self.widths).sum()
        round_ = self.mixture.density_ratios(u) @ self.mixture.counts(count)
        return u, 1 / (round_ + len(own) * np.exp(logs.clip(-300, 300)))


def narrowed(sample: ImportanceSample, rng: np.random.Generator) -> ImportanceSample:
    """The sample drawn again, from a normal that has the spread of its own mass."""
    event: Event = sample.view.event
    mixture, normals = sample.proposal, NormalSequence(event.dimension, SAMPLE_SIZE, rng)
    for _ in range(REFITS if isinstance(mixture, NormalMixture) else 0):
        assert isinstance(mixture, NormalMixture)
        u, masses = sample.view.points.u, sample.weights * sample.view.probability + TINY
        masses /= masses.sum()
        # Few effective points would show narrow directions by chance.
        trust = 1 / (1 + 3 * event.dimension * (masses @ masses))
        centre = masses @ u
        variances, axes = np.linalg.eigh((u - centre).T * masses @ (u - centre))
        widths = np.sqrt(trust * variances.clip(min=0.0) + 1 - trust)
        is_narrow = widths < NARROW
        proposal = EllipticProposal(mixture, centre, axes[:, is_narrow], MARGIN * widths[is_narrow])
        u, weights = proposal.sample(normals.draw())
        sample = ImportanceSample(proposal, event.view(event.locate(u)), weights)
    return sample
