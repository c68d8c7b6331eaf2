"""Failing runs away from every boundary that runs have traced.

A surrogate can explain such a run by a sliver of failure, or by a vast region, and be sure of
either. The run may as well lie in a half-space, or in next to nothing.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from limen.estimation.system import SystemSurrogate
from limen.numerics.arrays import Array, Mask, squared_distances

AT_BOUNDARY = 0.05  # of the surrogate
# An isolated failure's region may begin this share of the way from the origin. A run that far
# toward the plane through a run at the boundary is not isolated.
BEHIND = 0.8
# The first gives the half-space's safe share to 3%. The others place an edge to 1e-4 of the way.
HALF_SPACE_POINTS, WAY_POINTS, ZOOMS = 256, 32, 3
# In u: another run this close would trace nothing new.
LEAST_GAP = 1e-3
# In u: clear of that gap, and still at the boundary.
SIDESTEP = 0.01


def isolated_failures(system: SystemSurrogate) -> Array:
    """(n, d), the nearest to the origin first."""
    failing = system.runs.points.u[system.runs.is_failing]
    found = failing[~_is_traced(system, failing)]
    return found[np.argsort((found**2).sum(axis=1))]


def isolated_mass(system: SystemSurrogate) -> float:
    """The mass thought safe, in the half-space that the nearest isolated failure may lie in."""
    if (nearest := _nearest(system)) is None:
        return 0.0
    distance, rng = np.linalg.norm(nearest), system.rng("strays")
    bearing, mass = nearest / distance, ndtr(-BEHIND * distance)
    u = rng.standard_normal((HALF_SPACE_POINTS, len(nearest)))
    depths = -ndtri(mass * (1 - rng.random(HALF_SPACE_POINTS)))
    u += np.outer(depths - u @ bearing, bearing)
    return float(mass * np.mean(system.event.level(u) > 0))


def edge_point(system: SystemSurrogate, pending: Array) -> Array:
    """(0 or 1, d): the boundary toward the nearest isolated failure, unless a run is there."""
    if (nearest := _nearest(system)) is None:
        return pending[:0]
    start, end = 0 * nearest, nearest
    for _ in range(ZOOMS):
        way = np.linspace(start, end, WAY_POINTS)
        first_failing = int(np.argmax(system.event.level(way) <= 0)) or WAY_POINTS - 1
        start, end = way[first_failing - 1], way[first_failing]
    point = end[None]
    if _has_run(point, np.vstack([_tracing_runs(system), pending])):
        return point[:0]
    if _has_run(point, system.runs.points.u):
        # That run crashed by chance, and might again at the very same point.
        return point + SIDESTEP * system.rng("sidestep", len(pending)).standard_normal(point.shape)
    return point


def _has_run(point: Array, runs: Array) -> bool:
    return bool((squared_distances(point, runs) <= LEAST_GAP**2).any())


def _tracing_runs(system: SystemSurrogate) -> Array:
    """Where no run gives a value, to have tried is all that can be done."""
    return (system.runs.known if system.unknown_region is None else system.runs).points.u


def _is_traced(system: SystemSurrogate, points: Array) -> Mask:
    u = _tracing_runs(system)
    edge = u[np.abs(system.event.level(u)) < AT_BOUNDARY]
    # Discrete values may lie nowhere near the boundary, yet have it between them.
    safe = system.runs.points.u[system.runs.system_margins > 0]
    edge = np.vstack([edge, points[system.space.have_neighbours(points, safe)]])
    behind: Mask = (points @ edge.T >= BEHIND * (edge**2).sum(axis=1)).any(axis=1)
    return behind


def _nearest(system: SystemSurrogate) -> Array | None:
    """Where the origin itself fails, a failing run near it is no surprise."""
    found = isolated_failures(system)
    if not len(found) or system.event.level(0 * found[:1])[0] <= 0 or not found[0].any():
        return None
    nearest: Array = found[0]
    return nearest
