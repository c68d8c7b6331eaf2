"""Failing runs away from every boundary that runs have traced.

A surrogate can explain such a run by a sliver of failure, or by a vast region, and be sure of
either. The run may as well lie in a half-space, or in next to nothing.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from limen.estimation.failure_model import FailureModel
from limen.numerics.arrays import TINY, Array, Mask, squared_distances
from limen.problem.policy import FARTHEST_U, NEGLIGIBLE_SHARE
from limen.problem.scenarios import Scenarios

AT_BOUNDARY = 0.05  # heuristic: a share of a typical margin
# An isolated failure's region may begin this share of the way from the origin. A run that far
# toward the plane through a run at the boundary is not isolated.
BEHIND = 0.8
# Three searches of so many points place an edge to 1e-4 of the way.
WAY_POINTS = 32
# In u: another run this close would trace nothing new.
LEAST_GAP = 1e-3


def isolated_failures(model: FailureModel) -> Array:
    """The u (n, d) of the failing runs that no traced boundary explains, the weightiest first."""
    failing = model.runs.points.u[model.runs.is_failing & model.is_nearby]
    if model.query.design and len(failing):
        # A run at a weaker design may be no failure at this one.
        failing = failing[model.event.level(failing) < AT_BOUNDARY]
    # With scatter a run may fail anywhere by chance, and the law of the scatter answers for it.
    if not len(failing) or model.models.has_scatter:
        return failing[:0]
    # No run is chosen to trace a boundary where the evidence rules out all mass.
    failing = failing[model.event.weight(failing) > NEGLIGIBLE_SHARE]
    found = failing[~_is_traced(model, failing)]
    return found[np.argsort(-_half_space_masses(model, found), kind="stable")]


def isolated_mass(model: FailureModel) -> float:
    """The mass thought safe, in the half-space that the weightiest isolated failure may lie in."""
    if (nearest := _nearest(model)) is None:
        return 0.0
    origin, rng = _origins(model, nearest), model.rng("strays")
    distance = np.linalg.norm(nearest - origin)
    bearing = (nearest - origin) / distance
    u = np.where(_list_columns(model), origin, rng.standard_normal((256, len(nearest))))
    depths = -ndtri(ndtr(-BEHIND * distance) * (1 - rng.random(len(u))))
    u += np.outer(depths - u @ bearing, bearing)
    thought_safe = np.mean((model.event.level(u) > 0) * model.event.weight(u))
    return float(_half_space_masses(model, nearest[None])[0] * thought_safe)


def edge_point(model: FailureModel, pending: Array) -> Array:
    """(0 or 1, d): the boundary toward the weightiest isolated failure, unless a run is there."""
    if (nearest := _nearest(model)) is None:
        return pending[:0]
    start, end = _origins(model, nearest), nearest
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
    # A blurred boundary is as wide as its blur.
    width = max([AT_BOUNDARY, *(each.noise_std for each in model.collapses)])
    edge = u[np.abs(model.event.level(u)) < width]
    if not model.query.design:
        return edge
    runs = model.own_runs.known.points
    others = runs.u[np.abs(model.event.combine(model.event.means(runs))) < AT_BOUNDARY]
    origins = _origins(model, others)
    bearings = (others - origins) / (np.linalg.norm(others - origins, axis=1, keepdims=True) + TINY)
    rays = origins[:, None] + bearings[:, None] * np.linspace(0, FARTHEST_U, WAY_POINTS)[:, None]
    fails = model.event.level(rays.reshape(-1, u.shape[1])).reshape(rays.shape[:2]) < 0
    crossings = rays[np.arange(len(rays)), fails.argmax(axis=1)]
    return np.vstack([edge, crossings[fails.any(axis=1)]])


def _is_traced(model: FailureModel, points: Array) -> Mask:
    edge = _traced_boundary(model)
    # Discrete values may lie nowhere near the boundary, yet have it between them.
    safe = model.runs.points.u[model.runs.margins > 0]
    edge = np.vstack([edge, points[model.space.have_neighbours(points, safe)]])
    origins, edge_origins = _origins(model, points), _origins(model, edge)
    along = edge - edge_origins
    is_behind = (points - origins) @ along.T >= BEHIND * (along**2).sum(axis=1)
    # A boundary is traced for its own scenario, and if that is the likeliest, for all.
    usual = np.zeros((1, points.shape[1]))
    for each in _lists(model):
        usual = each.with_values(usual, each.likeliest)
    is_alike = squared_distances(np.vstack([usual, origins]), edge_origins) < 1e-9
    return np.asarray((is_behind & (is_alike[:1] | is_alike[1:])).any(axis=1))


def _nearest(model: FailureModel) -> Array | None:
    """Where the origin itself fails, a failing run near it is no surprise."""
    if not len(found := isolated_failures(model)):
        return None
    origins = _origins(model, found)
    is_surprise = (model.event.level(origins) > 0) & (found != origins).any(axis=1)
    return found[is_surprise.argmax()] if is_surprise.any() else None


def _lists(model: FailureModel) -> list[Scenarios]:
    """Labels have no bearing or distance, so each of their values is a space of its own."""
    return list(filter(model.can_stratify, model.lists))


def _list_columns(model: FailureModel) -> Mask:
    is_list = np.zeros(model.space.dimension, dtype=bool)
    for each in _lists(model):
        is_list[each.span] = True
    return is_list


def _origins(model: FailureModel, u: Array) -> Array:
    """The medians of the other inputs, in the scenario of each u."""
    return np.where(_list_columns(model), u, 0.0)


def _half_space_masses(model: FailureModel, u: Array) -> Array:
    """The probability of each point's scenario, and of the half-space that the point may lie in."""
    masses = ndtr(-BEHIND * np.linalg.norm(u - _origins(model, u), axis=1))
    for each in _lists(model):
        masses *= each.probabilities[each.indices(model.space, model.space.to_physical(u))]
    return masses
