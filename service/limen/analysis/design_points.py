"""The separate failure regions, each by its most probable point."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import fcluster, ward
from scipy.optimize import minimize

from limen.estimation.event import Event
from limen.numerics.arrays import Array, resample

# So many descents, from clusters of so many failing points. Each descent costs a few milliseconds.
STARTS, SEEDS = 12, 400
SAME_POINT = 0.5  # in u
# Of Pf. A smaller region is within the sampling's error, and is not listed.
LEAST_SHARE = 0.005
MOST_STEPS = 8  # of a discrete input toward its median, each of which costs a search
STEP = 1e-4  # of central differences, in u
# Two points belong to one region if the boundary between them is nowhere this much farther out.
LEAST_RIDGE = 0.02

# For a point's discrete values, the u nearest zero that keeps each of them; NaN for the others.
Steps = Callable[[Array], Array]


@dataclass(frozen=True)
class Region:
    u: Array
    direction: Array  # the unit vector along which failure lies
    share: float

    def among(self, dimension: int) -> "Region":
        """In the first so many coordinates. The direction keeps its cosines."""
        return Region(self.u[:dimension], self.direction[:dimension], self.share)


def find_regions(
    event: Event, u: Array, masses: Array, rng: np.random.Generator, steps: Steps
) -> list[Region]:
    """From failing points u (n, d) with their masses; by falling share."""
    origin = np.zeros(event.dimension)
    if event.level(origin[None])[0] < 0:
        return [Region(origin, _unit(masses @ u), 1.0)]
    found: list[Array] = []
    descents = [_descend(event, start, steps) for start in _starts(u, masses, rng)]
    for point in sorted(descents, key=lambda each: float(each @ each)):
        if not any(_same_region(event, point, other) for other in found):
            found.append(point)
    points = np.array(found)
    points = points[_shares(points, u, masses) >= LEAST_SHARE]
    shares = _shares(points, u, masses)
    return [Region(points[i], _unit(points[i]), float(shares[i])) for i in np.argsort(-shares)]


def _unit(vector: Array) -> Array:
    length = np.linalg.norm(vector)
    return vector / length if length > 0 else np.full(len(vector), len(vector) ** -0.5)


def _starts(u: Array, masses: Array, rng: np.random.Generator) -> list[Array]:
    """The point nearest the origin in each cluster of failing points."""
    seeds = u[resample(np.sqrt(masses), SEEDS, rng)[0]]
    if len(seeds) <= STARTS:
        return list(seeds)
    labels = fcluster(ward(seeds), STARTS, "maxclust")
    groups = [seeds[labels == label] for label in np.unique(labels)]
    return [group[np.linalg.norm(group, axis=1).argmin()] for group in groups]


def _descend(event: Event, start: Array, steps: Steps) -> Array:
    """The failing point nearest the origin that can be reached from `start`.

    A discrete input has no slope to follow, so it is held, and then tried at likelier values.
    """
    best = _slide(event, start, steps(start))
    for index in np.flatnonzero(np.abs(steps(best)) > 0):
        for _ in range(MOST_STEPS):
            inward = best.copy()
            inward[index] -= np.sign(best[index]) * STEP
            trial = _slide(event, inward, steps(inward), must_fail=True)
            if not trial @ trial < best @ best - STEP:
                break
            best = trial
    return best


def _slide(event: Event, start: Array, held: Array, must_fail: bool = False) -> Array:
    """Along the continuous inputs. With `must_fail`, the result is infinite if nothing fails."""
    free = np.isnan(held)
    start, offsets = np.where(free, start, held), STEP * np.diag(free)
    fallback = np.full_like(start, np.inf) if must_fail else start
    if not free.any():
        return start if event.level(start[None])[0] < 0 else fallback

    def slope(u: Array) -> Array:
        ahead, behind = np.split(event.level(np.vstack([u + offsets, u - offsets])), 2)
        return (ahead - behind) / (2 * STEP)

    unit = float(np.linalg.norm(slope(start))) + 1e-12
    failing = {
        "type": "ineq",
        "fun": lambda u: -event.level(u[None]) / unit,
        "jac": lambda u: -slope(u)[None] / unit,
    }
    best = minimize(
        lambda u: (0.5 * u @ u, u),
        start,
        jac=True,
        method="SLSQP",
        bounds=np.column_stack([start - 4 * free, start + 4 * free]),
        constraints=failing,
        options={"maxiter": 60, "ftol": 1e-7},
    ).x
    # Within a hundredth of a σ.
    on_boundary = event.level(best[None])[0] / unit < 1e-2
    return best if on_boundary and best @ best < fallback @ fallback else fallback


def _same_region(event: Event, farther: Array, nearer: Array) -> bool:
    """They nearly coincide, or the arc between them at the farther radius fails all along."""
    if np.linalg.norm(farther - nearer) < SAME_POINT:
        return True
    if farther @ nearer <= 0:
        return False
    chord = nearer + np.linspace(0, 1, 9)[1:-1, None] * (farther - nearer)
    radius = np.linalg.norm(farther) + LEAST_RIDGE
    arc = radius * chord / np.linalg.norm(chord, axis=1, keepdims=True)
    return bool((event.level(arc) < 0).all())


def _shares(points: Array, u: Array, masses: Array) -> Array:
    """Each failing point goes to the region beyond whose tangent plane it lies deepest."""
    distances = np.linalg.norm(points, axis=1) + 1e-12
    owners = (u @ points.T / distances - distances).argmax(axis=1)
    return np.bincount(owners, masses, len(points)) / masses.sum()
