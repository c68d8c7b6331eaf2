"""Weighted points that stand for the input distribution, gathered where an event may hold."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.cluster.hierarchy import fcluster, ward
from scipy.special import log_ndtr

from limen.estimation.event import Event, View
from limen.estimation.mixture import NormalMixture, NormalSequence
from limen.numerics.arrays import TINY, Array, resample, squared_distances

# Each is paid for in every round. The sample gives Pf to a few per cent; a region with 1% of the
# scouts' score gets a particle or two.
SAMPLE_SIZE, SCOUTS, PARTICLES = 8192, 2048, 192
# Widths of the scouts' normals. The last puts a tenth of them beyond 4 σ on any bearing.
SCOUT_WIDTHS = [1.0, 1.6, 2.3, 3.2]
# Scouts are drawn evenly by their mass, by this power of it, and without it, so that a far region
# gets a particle too. If none has a chance of e⁻²⁰, the likeliest are taken.
TEMPERED, LEAST_LOG_CHANCE = 0.3, -20.0
# A step grows when accepted and shrinks when not, which keeps near half accepted. So many steps
# carry a particle from the scouts' edge to the boundary.
WALK_STEPS, FIRST_STEP, LONGEST_STEP, GROWTH, SHRINKAGE = 14, 0.45, 0.8, 1.3, 0.8
# Each adds to the cost of every weight. Few systems have more regions that matter.
MOST_CLUSTERS = 12
# A narrow component is this much wider than its particles, within these limits.
NARROW_MARGIN, LEAST_WIDTH, MOST_WIDTH = 1.5, 0.15, 0.8
# A projection costs d predictions a step. Two that end this close, in u, are one design point.
PROJECTED_PARTICLES, PROJECTIONS, DIFFERENCE_STEP, SAME_POINT = 24, 4, 0.05, 0.7
# Only a start: refocusing gives the centred component what it earns.
SHELL_SHARE = 0.1
# A proposal is refocused until this share of its points is effective.
MOST_REFOCUSINGS, GOOD_EFFICIENCY = 3, 0.05
# The share of the importance sample that ignores the surrogate, so that no weight can explode.
DEFENSIVE_SHARE, DEFENSIVE_WIDTHS = 0.25, (1.0, 1.8, 3.0)
# Up to this many inputs, narrow components pay: they fill wedges and thin regions.
FEW_INPUTS = 4
# Beyond this radius, past √d, no probability is left that a double can add to anything.
HORIZON = 9.0


class Proposal(Protocol):
    def sample(self, normals: Array) -> tuple[Array, Array]:
        """Points u (n, d) from standard normals, and weights whose sums estimate probabilities."""


@dataclass(frozen=True)
class ImportanceSample:
    """`weights` sum to about one; over a subset they estimate its probability."""

    proposal: Proposal
    view: View
    weights: Array

    @classmethod
    def gather(cls, event: Event, rng: np.random.Generator) -> "ImportanceSample":
        normals = NormalSequence(event.dimension, SAMPLE_SIZE, rng)
        proposal = proposal_for(event, normals, rng)
        u, weights = proposal.sample(normals.draw())
        return cls(proposal, event.view(event.locate(u)), weights)

    def larger(self, rng: np.random.Generator, shrink: int = 1) -> tuple[Array, Array]:
        """u (n, d) and weights (n,) of a sample of up to 32 MB, for answers that need more."""
        dimension = self.view.event.dimension
        size = 2 ** int(np.log2(min(2**22 / dimension, 2**18) / shrink))
        return self.proposal.sample(NormalSequence(dimension, max(size, 2**14), rng).draw())


def proposal_for(event: Event, normals: NormalSequence, rng: np.random.Generator) -> NormalMixture:
    """A mixture on each region where the event may hold, with a defensive part."""
    particles = _walk(event, _scout(event, normals.draw(SCOUTS), rng), rng)
    focus = _cluster(particles)
    if event.dimension > FEW_INPUTS:
        focus = _with_design_points(event, focus, particles)
        # Failure may lie all around, on a shell that no few centres cover.
        spread = max(float(np.sqrt(np.mean(particles**2))), LEAST_WIDTH)
        focus = focus.blend(NormalMixture.centred(event.dimension, [spread]), SHELL_SHARE)
    for _ in range(MOST_REFOCUSINGS):
        focus, efficiency = _refocus(event, focus, normals.draw(SCOUTS))
        if efficiency > GOOD_EFFICIENCY:
            break
    return focus.blend(defensive_mixture(event.dimension), DEFENSIVE_SHARE)


def defensive_mixture(dimension: int) -> NormalMixture:
    """Centred normals, which ignore the surrogate."""
    # In many dimensions a wide normal has all its mass on a far shell, so it widens less.
    share = min(1.0, np.sqrt(FEW_INPUTS / dimension))
    return NormalMixture.centred(dimension, [1 + share * (width - 1) for width in DEFENSIVE_WIDTHS])


def _log_chance(event: Event, u: Array) -> Array:
    inside = np.einsum("ij,ij->i", u, u) < (HORIZON + np.sqrt(u.shape[1])) ** 2
    view = event.view(event.locate(u))
    return np.where(inside, log_ndtr(-view.score) + view.log_weight, -np.inf)


def _scout(event: Event, normals: Array, rng: np.random.Generator) -> Array:
    """Starting points in every part of the event, whatever its mass: the runs are among them."""
    u, weights = NormalMixture.centred(event.dimension, SCOUT_WIDTHS).sample(normals)
    runs = event.landmarks
    u, weights = np.vstack([u, runs]), np.append(weights, np.zeros(len(runs)))
    # Finite, so that they can be compared and sorted.
    logs = np.maximum(_log_chance(event, u), -1e200)
    if logs.max() < LEAST_LOG_CHANCE:
        return u[np.argsort(-logs)[:PARTICLES]]
    chance = np.exp(logs)
    scores = [(weights**power + TINY) * chance for power in (1.0, TEMPERED)] + [chance]
    mixed = sum(score / max(score.sum(), TINY) for score in scores)
    indices, shares = resample(np.asarray(mixed), PARTICLES, rng)
    return np.repeat(u[indices], np.round(shares * PARTICLES).astype(int), axis=0)


def _walk(event: Event, u: Array, rng: np.random.Generator) -> Array:
    """Crank–Nicolson Metropolis steps, which carry each particle to the mass of its own region."""
    logs, steps = _log_chance(event, u), np.full((len(u), 1), FIRST_STEP)
    for _ in range(WALK_STEPS):
        proposed = np.sqrt(1 - steps**2) * u + steps * rng.standard_normal(u.shape)
        proposed_logs = _log_chance(event, proposed)
        accepted = (proposed_logs >= logs + np.log(rng.random(len(u))))[:, None]
        u, logs = np.where(accepted, proposed, u), np.where(accepted[:, 0], proposed_logs, logs)
        steps = np.minimum(steps * np.where(accepted, GROWTH, SHRINKAGE), LONGEST_STEP)
    return u


def _cluster(particles: Array) -> NormalMixture:
    """Unit normals on the clusters, merging those that only sampling noise keeps apart."""
    dimension = particles.shape[1]
    labels = fcluster(ward(particles), MOST_CLUSTERS, "maxclust")
    groups = [particles[labels == label] for label in np.unique(labels)]
    while dimension > FEW_INPUTS and len(groups) > 1:
        centres, sizes = _centres(groups), np.array([len(group) for group in groups])
        # Three times the squared gap that chance gives, and a unit that the normals span anyway.
        noise = 1 + 3 * dimension * np.add.outer(1 / sizes, 1 / sizes).clip(max=0.4)
        gaps = squared_distances(centres, centres) / noise + np.diag(np.full(len(sizes), np.inf))
        first, second = sorted(np.unravel_index(gaps.argmin(), gaps.shape))
        if gaps[first, second] > 1:
            break
        groups[first] = np.vstack([groups[first], groups.pop(second)])
    sizes = np.array([len(group) for group in groups], dtype=float)
    unit = NormalMixture(_centres(groups), np.ones(len(groups)), sizes)
    if dimension > FEW_INPUTS:
        return unit
    spreads = np.array([NARROW_MARGIN * np.sqrt(group.var(axis=0).mean()) for group in groups])
    return unit.blend(
        NormalMixture(unit.centres, spreads.clip(LEAST_WIDTH, MOST_WIDTH), sizes), 0.5
    )


def _centres(groups: list[Array]) -> Array:
    return np.array([group.mean(axis=0) for group in groups])


def _with_design_points(event: Event, mixture: NormalMixture, particles: Array) -> NormalMixture:
    """Add the boundary's points nearest the origin, by a few Hasofer–Lind steps from particles.

    In many dimensions a cluster's mean is mostly noise, but a gradient is not.
    """
    u, dimension = particles[:: len(particles) // PROJECTED_PARTICLES or 1], event.dimension
    offsets = np.vstack([np.zeros(dimension), DIFFERENCE_STEP * np.eye(dimension)])
    for _ in range(PROJECTIONS):
        levels = event.level((u[:, None] + offsets).reshape(-1, dimension)).reshape(len(u), -1)
        slopes = (levels[:, 1:] - levels[:, :1]) / DIFFERENCE_STEP
        steepness = np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-12
        normals = slopes / steepness
        distances = (normals * u).sum(axis=1, keepdims=True) - levels[:, :1] / steepness
        u = normals * distances.clip(-HORIZON, 0.0)
    close = squared_distances(u, u) < SAME_POINT**2
    distinct = u[~np.tril(close, -1).any(axis=1)][:MOST_CLUSTERS]
    return mixture.blend(
        NormalMixture(distinct, np.ones(len(distinct)), np.ones(len(distinct))), 0.5
    )


def _refocus(event: Event, mixture: NormalMixture, normals: Array) -> tuple[NormalMixture, float]:
    """One step of expectation–maximisation toward the ideal density, φ(u) · P(event at u).

    Also gives the effective share of the points that the old mixture drew.
    """
    u, weights = mixture.sample(normals)
    mass = weights * event.view(event.locate(u)).probability
    # The event has no mass to focus on. The other tiny floors here only prevent 0 / 0.
    if mass.sum() < 1e-30:
        return mixture, 1.0
    mass /= mass.sum()
    claims = mixture.density_ratios(u) * mixture.shares
    claims *= (mass / claims.sum(axis=1))[:, None]
    shares = claims.sum(axis=0) + 1e-30
    # A centre moves only as far as the effective number of its points can justify.
    support = shares**2 / ((claims**2).sum(axis=0) + 1e-50)
    trust = (support / (support + 5 + event.dimension / 2))[:, None]
    centres = trust * (claims.T @ u) / shares[:, None] + (1 - trust) * mixture.centres
    # Small regions get more than their share, but a component that others cover gets almost none.
    refocused = NormalMixture(centres, mixture.widths, (shares + 0.001) ** 0.8)
    return refocused, 1 / float(mass @ mass) / len(mass)
