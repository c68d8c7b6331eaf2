"""Failing runs away from every boundary that runs have traced.

A surrogate can explain such a run by a sliver of failure, or by a vast region, and be sure of
either. The run may as well lie in a half-space, or in next to nothing.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from limen.numerics.arrays import Array, Mask, squared_distances
from limen.reliability.belief import Belief

AT_BOUNDARY = 0.05  # of the field
# A stray's region may begin this share of the way from the origin. A run that far toward the plane
# through a run at the boundary is no stray.
BEHIND = 0.8
HALF_SPACE_POINTS, WAY_POINTS, ZOOMS = 256, 32, 3
# In u: another run this close would trace nothing new.
LEAST_GAP = 1e-3


def strays(belief: Belief) -> Array:
    """(n, d), the nearest to the origin first."""
    failing = belief.runs.succeeded.sites.u[belief.run_margins < 0]
    found = failing[~_is_traced(belief, failing)]
    return found[np.argsort((found**2).sum(axis=1))]


def has_stray(belief: Belief) -> bool:
    return _nearest(belief) is not None


def traced_share(belief: Belief) -> float:
    """The share of Pf that lies behind runs at the boundary."""
    view = belief.population.view
    masses = belief.population.weights * view.event.chance(list(view.means))
    if not masses.any():
        return 1.0
    return float(masses[_is_traced(belief, view.sites.u)].sum() / masses.sum())


def untraced_mass(belief: Belief) -> float:
    """The mass that is thought safe, in the half-space that the nearest stray may lie in."""
    if (nearest := _nearest(belief)) is None:
        return 0.0
    distance, rng = np.linalg.norm(nearest), belief.rng("strays")
    bearing, mass = nearest / distance, ndtr(-BEHIND * distance)
    u = rng.standard_normal((HALF_SPACE_POINTS, len(nearest)))
    depths = -ndtri(mass * (1 - rng.random(HALF_SPACE_POINTS)))
    u += np.outer(depths - u @ bearing, bearing)
    return float(mass * np.mean(belief.event.level(u) > 0))


def edge_point(belief: Belief, taken: Array) -> Array:
    """(0 or 1, d): the boundary on the way to the nearest stray, unless a run is there already."""
    if (nearest := _nearest(belief)) is None:
        return taken[:0]
    start, end = 0 * nearest, nearest
    for _ in range(ZOOMS):
        way = np.linspace(start, end, WAY_POINTS)
        first_failing = int(np.argmax(belief.event.level(way) <= 0)) or WAY_POINTS - 1
        start, end = way[first_failing - 1], way[first_failing]
    point = end[None]
    return point[squared_distances(point, taken).min(axis=1) > LEAST_GAP**2]


def _is_traced(belief: Belief, points: Array) -> Mask:
    # Where no run gives a value, to have tried is all that can be done.
    u = (belief.runs.succeeded if belief.crashes is None else belief.runs).sites.u
    edge = u[np.abs(belief.event.level(u)) < AT_BOUNDARY]
    behind: Mask = (points @ edge.T >= BEHIND * (edge**2).sum(axis=1)).any(axis=1)
    return behind


def _nearest(belief: Belief) -> Array | None:
    """Where the origin itself fails, a failing run near it is no surprise."""
    found = strays(belief)
    if not len(found) or belief.event.level(0 * found[:1])[0] <= 0 or not found[0].any():
        return None
    nearest: Array = found[0]
    return nearest
