"""Importance sampling stratified by a list of scenarios, so that no rare value is missed."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from limen.estimation.event import Event
from limen.estimation.importance import SAMPLE_SIZE, SCOUT_WIDTHS, ImportanceSample, proposal_for
from limen.estimation.mixture import NormalMixture, NormalSequence
from limen.numerics.arrays import TINY, Array
from limen.problem.scenarios import Scenarios

# Each stratum needs a few points of the sample.
MOST_STRATA = 256


@dataclass(frozen=True)
class StratifiedProposal:
    """For each value of a list, a mixture over the other inputs and its share of the sample."""

    scenarios: Scenarios
    mixtures: list[NormalMixture]
    shares: Array

    def sample(self, normals: Array) -> tuple[Array, Array]:
        """As for a `NormalMixture`."""
        ends = np.round(np.cumsum(self.shares) * len(normals)).astype(int)
        blocks = np.split(normals[:, : self.mixtures[0].centres.shape[1]], ends[:-1])
        drawn = [each.sample(block) for each, block in zip(self.mixtures, blocks, strict=True)]
        which = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
        u = _with_list(
            self.scenarios, np.vstack([u for u, _ in drawn]), self.scenarios.normals[which]
        )
        return u, self.scenarios.probabilities[which] * np.hstack([w for _, w in drawn])


def stratified_sample(
    event: Event, scenarios: Scenarios, rng: np.random.Generator
) -> ImportanceSample:
    """A pilot shows how much each value fails, and where. The few that fail most get a search."""
    count, others = len(scenarios.values), event.dimension - scenarios.normals.shape[1]

    def given(value: int) -> NormalMixture:
        landmarks = np.delete(event.landmarks, scenarios.span, axis=1)
        own = scenarios.normals[value]
        locate = lambda u: event.locate(_with_list(scenarios, u, own))  # noqa: E731
        part = replace(event, dimension=others, locate=locate, landmarks=landmarks)
        return proposal_for(part, NormalSequence(others, SAMPLE_SIZE, rng), rng)

    usual, normals = given(scenarios.likeliest), NormalSequence(event.dimension, SAMPLE_SIZE, rng)
    wide = usual.blend(NormalMixture.centred(others, SCOUT_WIDTHS), 0.5)
    u, weights = StratifiedProposal(scenarios, [wide] * count, np.full(count, 1 / count)).sample(
        normals.draw()
    )
    view = event.view(event.locate(u))
    which = np.searchsorted(
        np.round(np.arange(1, count + 1) / count * len(u)), np.arange(len(u)), "right"
    )
    failing = weights * ndtr(-view.score) + TINY
    masses, free = np.bincount(which, failing), np.delete(u, scenarios.span, axis=1)
    searched = {*np.argsort(-masses)[:3].tolist()} & {*np.flatnonzero(masses > 0.1 * masses.sum())}
    mixtures = []
    for value in range(count):
        own = which == value
        centre = NormalMixture(
            (failing[own] @ free[own] / masses[value])[None], np.ones(1), np.ones(1)
        )
        is_searched = value in searched and value != scenarios.likeliest
        mixtures.append((given(value) if is_searched else usual).blend(centre, 0.25))
    shares = 0.75 * masses**0.7 / (masses**0.7).sum() + 0.25 / count
    proposal = StratifiedProposal(scenarios, mixtures, shares)
    u, weights = proposal.sample(normals.draw())
    return ImportanceSample(proposal, event.view(event.locate(u)), weights)


def _with_list(scenarios: Scenarios, others: Array, normals: Array) -> Array:
    """u, from the other inputs' columns and the list's own."""
    start, own = scenarios.span.start, np.broadcast_to(normals, (len(others), normals.shape[-1]))
    return np.hstack([others[:, :start], own, others[:, start:]])
