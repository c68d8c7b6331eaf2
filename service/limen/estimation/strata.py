"""Importance sampling stratified by a list of scenarios, so that no rare value is missed."""

from dataclasses import dataclass, replace

import numpy as np

from limen.estimation.event import Event
from limen.estimation.importance import SAMPLE_SIZE, SCOUT_WIDTHS, ImportanceSample, proposal_for
from limen.estimation.mixture import NormalMixture, NormalSequence
from limen.numerics.arrays import TINY, Array, Indices
from limen.probability.points import Points
from limen.problem.scenarios import Scenarios

# Each stratum needs a few points of the sample.
MOST_STRATA = 256


@dataclass(frozen=True)
class StratifiedProposal:
    """For each value of a list, a mixture over the other inputs and its share of the sample."""

    scenarios: Scenarios
    mixtures: list[NormalMixture]
    shares: Array

    def values(self, size: int) -> Indices:
        """The value of each point in a sample of this size."""
        ends = np.round(np.cumsum(self.shares) * size)
        return np.searchsorted(ends, np.arange(size), side="right")

    def sample(self, normals: Array) -> tuple[Array, Array]:
        """As for a `NormalMixture`."""
        values, normals = self.values(len(normals)), normals[:, : self.mixtures[0].centres.shape[1]]
        drawn = [each.sample(normals[values == index]) for index, each in enumerate(self.mixtures)]
        others, weights = np.vstack([u for u, _ in drawn]), np.hstack([w for _, w in drawn])
        u = _with_list(self.scenarios, others, self.scenarios.normals[values])
        return u, self.scenarios.probabilities[values] * weights


def stratified_sample(
    event: Event, scenarios: Scenarios, rng: np.random.Generator
) -> ImportanceSample:
    """A pilot shows how much each value fails, and where. The few that fail most get a search."""
    count, others = len(scenarios.values), event.dimension - scenarios.normals.shape[1]

    def given(value: int) -> NormalMixture:
        def locate(u: Array) -> Points:
            return event.locate(_with_list(scenarios, u, scenarios.normals[value]))

        landmarks = np.delete(event.landmarks, scenarios.span, axis=1)
        part = replace(event, dimension=others, locate=locate, landmarks=landmarks)
        return proposal_for(part, NormalSequence(others, SAMPLE_SIZE, rng), rng)

    usual, normals = given(scenarios.likeliest), NormalSequence(event.dimension, SAMPLE_SIZE, rng)
    wide = usual.blend(NormalMixture.centred(others, SCOUT_WIDTHS), 0.5)
    pilot = StratifiedProposal(scenarios, [wide] * count, np.full(count, 1 / count))
    u, weights = pilot.sample(normals.draw())
    values, free = pilot.values(len(u)), np.delete(u, scenarios.span, axis=1)
    failing = weights * event.view(event.locate(u)).probability + TINY
    masses, mixtures = np.bincount(values, failing), []
    searched = [each for each in np.argsort(-masses)[:3] if masses[each] > 0.1 * masses.sum()]
    for value in range(count):
        centre = failing[values == value] @ free[values == value] / masses[value]
        own = given(value) if value in searched and value != scenarios.likeliest else usual
        mixtures.append(own.blend(NormalMixture(centre[None], np.ones(1), np.ones(1)), 0.25))
    # Heuristic: most points go by mass, tempered in case the pilot is wrong; the rest evenly.
    shares = 0.75 * masses**0.7 / (masses**0.7).sum() + 0.25 / count
    proposal = StratifiedProposal(scenarios, mixtures, shares)
    u, weights = proposal.sample(normals.draw())
    return ImportanceSample(proposal, event.view(event.locate(u)), weights)


def _with_list(scenarios: Scenarios, others: Array, normals: Array) -> Array:
    """u, from the other inputs' columns and the list's own."""
    start, own = scenarios.span.start, np.broadcast_to(normals, (len(others), normals.shape[-1]))
    return np.hstack([others[:, :start], own, others[:, start:]])
