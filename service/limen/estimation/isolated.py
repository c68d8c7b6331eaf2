"""Failing runs away from every boundary that runs have traced.

A surrogate can explain such a run by a sliver of failure, or by a vast region, and be sure of
either. The run may as well lie in a half-space, or in next to nothing.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from limen.estimation.failure_model import FailureModel
from limen.numerics.arrays import TINY, Array, Mask, squared_distances
from limen.problem.policy import FARTHEST_U

AT_BOUNDARY = 0.05  # heuristic: a share of a typical margin
# An isolated failure's region may begin this share of the way from the origin. A run that far
# toward the plane through a run at the boundary is not isolated.
BEHIND = 0.8
# Three searches of so many points place an edge to 1e-4 of the way.
WAY_POINTS = 32
# In u: another run this close would trace nothing new.
LEAST_GAP = 1e-3


def isolated_failures(model: FailureModel) -> Array:
    """The u (n, d) of the failing runs that no traced boundary explains, the nearest first."""
    failing = model.runs.points.u[model.runs.is_failing & model.is_nearby]
    if model.query.design and len(failing):
        # A run at a weaker design may be no failure at this one.
        failing = failing[model.event.level(failing) < AT_BOUNDARY]
    if not len(failing):
        return failing
    found = failing[~_is_traced(model, failing)]
    return found[np.argsort((found**2).sum(axis=1))]


def isolated_mass(model: FailureModel) -> float:
    """The mass thought safe, in the half-space that the nearest isolated failure may lie in."""
    if (nearest := _nearest(model)) is None:
        return 0.0
    distance, rng = np.linalg.norm(nearest), model.rng("strays")
    bearing, mass = nearest / distance, ndtr(-BEHIND * distance)
    u = rng.standard_normal((256, len(nearest)))
    depths = -ndtri(mass * (1 - rng.random(len(u))))
    u += np.outer(depths - u @ bearing, bearing)
    return float(mass * np.mean(model.event.level(u) > 0))


def edge_point(model: FailureModel, pending: Array) -> Array:
    """(0 or 1, d): the boundary toward the nearest isolated failure, unless a run is there."""
    if (nearest := _nearest(model)) is None:
        return pending[:0]
    start, end = 0 * nearest, nearest
    for _ in range(3):
        way = np.linspace(start, end, WAY_POINTS)
        first_failing = int(np.argmax(model.event.level(way) <= 0)) or WAY_POINTS - 1
        start, end = way[first_failing - 1], way[first_failing]
    point = end[None]
    if _has_run(point, np.vstack([_tracing_runs(model), pending])):
        return point[:0]
    if _has_run(point, model.runs.points.u):
        # That run crashed by chance, and might again at the very same point.
        return point + 10 * LEAST_GAP * model.rng("sidestep", len(pending)).normal(size=point.shape)
    return point


def _has_run(point: Array, runs: Array) -> bool:
    return bool((squared_distances(point, runs) <= LEAST_GAP**2).any())


def _tracing_runs(model: FailureModel) -> Array:
    """Where no run gives a value, to have tried is all that can be done."""
    return (model.runs.known if model.unknown_region is None else model.runs).points.u


def _traced_boundary(model: FailureModel) -> Array:
    """The u of runs at the boundary. One at another design's traces this one's on its bearing."""
    u = _tracing_runs(model)
    edge = u[np.abs(model.event.level(u)) < AT_BOUNDARY]
    if not model.query.design:
        return edge
    runs = model.own_runs.known.points
    others = runs.u[np.abs(model.event.combine(model.event.means(runs))) < AT_BOUNDARY]
    bearings = others / (np.linalg.norm(others, axis=1, keepdims=True) + TINY)
    rays = bearings[:, None] * np.linspace(0, FARTHEST_U, WAY_POINTS)[:, None]
    fails = model.event.level(rays.reshape(-1, u.shape[1])).reshape(rays.shape[:2]) < 0
    crossings = rays[np.arange(len(rays)), fails.argmax(axis=1)]
    return np.vstack([edge, crossings[fails.any(axis=1)]])


def _is_traced(model: FailureModel, points: Array) -> Mask:
    edge = _traced_boundary(model)
    # Discrete values may lie nowhere near the boundary, yet have it between them.
    safe = model.runs.points.u[model.runs.margins > 0]
    edge = np.vstack([edge, points[model.space.have_neighbours(points, safe)]])
    behind: Mask = (points @ edge.T >= BEHIND * (edge**2).sum(axis=1)).any(axis=1)
    return behind


def _nearest(model: FailureModel) -> Array | None:
    """Where the origin itself fails, a failing run near it is no surprise."""
    found = isolated_failures(model)
    if not len(found) or model.event.level(0 * found[:1])[0] <= 0 or not found[0].any():
        return None
    nearest: Array = found[0]
    return nearest
