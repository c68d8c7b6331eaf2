"""Probes: runs spent where the surrogate is sure of safety, but far from any run.

A criterion looks only where the surrogate has doubts, so it cannot find the region that the
surrogate is wrong to rule out. A probe asks a sceptic, who grants only that the margin changes no
faster than it has between the runs.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from limen.inference.arrays import Array, squared_distances
from limen.inference.belief import Belief
from limen.inference.sites import Sites
from limen.inference.state import State

CANDIDATES = 1024
# A half-space beyond the probes' radius holds less than this share of Pf.
NEGLIGIBLE_SHARE = 0.005
LEAST_RADIUS, FARTHEST, BLIND_RADIUS = 2.5, 8.0, 6.0
# The interval's reach below which the known boundary is settled enough to look elsewhere.
SETTLING_REACH = 0.15
# One run in this many is a probe: at first after settling, later on, and while nothing fails.
EAGER_PERIOD, EAGER_RUNS, PATIENT_PERIOD, BLIND_PERIOD = 4, 16, 12, 2
FRUITLESS_ROUNDS = 3


def probe_count(belief: Belief, state: State, sent: int, count: int) -> int:
    """How many of the `count` runs after the first `sent` are probes."""
    if not (belief.run_margins < 0).any() and state.rounds >= FRUITLESS_ROUNDS:
        period = BLIND_PERIOD
    elif state.settling_since is not None and sent - state.settling_since < EAGER_RUNS:
        period = EAGER_PERIOD
    elif sent >= 2 * PATIENT_PERIOD:
        period = PATIENT_PERIOD
    else:
        return 0
    return (sent + count) // period - sent // period


def probes(
    belief: Belief, probability: float, pending: Sites, count: int, rng: np.random.Generator
) -> Sites:
    if count == 0:
        return pending[:0]
    candidates = belief.event.locate(_ball(belief, probability, max(CANDIDATES, 2 * count), rng))
    taken = np.vstack([belief.runs.sites.u, pending.u])
    gaps = np.sqrt(squared_distances(candidates.u, taken).min(axis=1))
    slopes = [_usual_slope(field.runs.u, field.mean(field.runs)) for field in belief.fields]
    means = belief.event.means(candidates)
    # How far the margin could fall, at its usual slope, before it reached zero.
    clearance = belief.failure.combine([m / slope for m, slope in zip(means, slopes, strict=True)])
    appeal = np.where(clearance > 0, 1.0, 0.05)
    if belief.crashes is not None:
        appeal *= ndtr(np.divide(*belief.crashes.moments(candidates))) + 1e-6
    chosen = []
    for _ in range(count):
        suspicion = ndtr(-np.abs(clearance) / (gaps + 1e-9)) + 0.01
        chosen.append(int(np.argmax(appeal * suspicion * gaps)))
        gaps = np.minimum(gaps, np.linalg.norm(candidates.u - candidates.u[chosen[-1]], axis=1))
    return candidates[np.array(chosen, dtype=int)]


def _ball(belief: Belief, probability: float, count: int, rng: np.random.Generator) -> Array:
    """Points out to the radius past which a missed region would not matter."""
    radius = float(np.clip(-ndtri(NEGLIGIBLE_SHARE * probability), LEAST_RADIUS, FARTHEST))
    if not (belief.run_margins < 0).any():
        radius = max(radius, BLIND_RADIUS)
    directions = rng.standard_normal((count, belief.space.dimension))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return directions * radius * rng.random((count, 1)) ** (1 / min(belief.space.dimension, 3))


def _usual_slope(u: Array, values: Array) -> float:
    """The upper range of |Δvalue| / |Δu| between pairs of runs."""
    step = -(-len(u) // 200)
    u, values = u[::step], values[::step]
    slopes = np.abs(values - values[:, None]) / np.sqrt(squared_distances(u, u) + 1e-6)
    return float(np.quantile(slopes, 0.9)) + 1e-9
