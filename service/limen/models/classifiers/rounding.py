"""Outputs that are rounded or counted: each run tells an interval of a smooth latent value."""

import numpy as np

from limen.models.classifiers.classifier import Classifier
from limen.models.coordinates import Coordinates
from limen.numerics.arrays import TINY, Array
from limen.probability.points import Points
from limen.problem.policy import HARMLESS_ERROR

# Heuristic: a step of this many standard deviations of the inputs is too coarse to average out.
COARSE_STEP = 0.05


def step_of(values: Array) -> float | None:
    """The spacing of a lattice that holds three or more distinct values, unless it is harmless."""
    distinct = np.unique(values)
    if len(distinct) < 3:
        return None
    offsets, least = distinct - distinct[0], float(np.diff(distinct).min())
    finest = max(HARMLESS_ERROR * float(np.median(np.abs(distinct))), least / 100)
    decimals = 10.0 ** (np.floor(np.log10(least + TINY)) - np.arange(2))
    # Few values lie near some lattice by chance, so they must lie on it exactly.
    tolerance = 1e-3 if len(distinct) > 5 else 1e-8
    for step in sorted([*(least / np.arange(1, 7)), *decimals], reverse=True):
        if step > finest and np.abs(offsets / step - np.round(offsets / step)).max() < tolerance:
            return float(step)
    return None


def cells_of(margins: Array, step: float) -> Array:
    """The index k of each margin's cell. Its latent value is from k to k + 1 steps."""
    cells = np.round((margins - margins[0]) / step)
    if (margins >= 0).any():
        safest = margins[margins >= 0].argmin()
        above = margins[margins >= 0][safest] / step
        # A tie that counts as safe has the first cell. One that fails is a little below zero.
        first = np.floor(above + 1e-6)
        if (margins < 0).any():
            first = min(first, cells[margins >= 0][safest] - cells[margins < 0].max() - 1)
        return cells - cells[margins >= 0][safest] + first
    return cells - cells.max() + min(np.floor(margins.max() / step + 1e-6), -1)


def slope_of(coordinates: Coordinates, runs: Points, values: Array) -> float:
    """How fast the values change for each standard deviation of the inputs."""
    x = coordinates(coordinates.names[0], runs)
    spread = np.sqrt(np.mean(x.var(axis=0))) + TINY
    return float(np.std(values) / spread)


def latent_model(coordinates: Coordinates, runs: Points, cells: Array, step: float) -> Classifier:
    """The latent margin, given that each run's lies in its cell."""
    slope = slope_of(coordinates, runs, cells)
    # Cells far from the boundary are widened, so that a bend out there need not be followed.
    slack = 0.2 * np.maximum(np.abs(cells + 0.5) - 1, 0)
    # The outermost cells are open-ended, since a count may be cut off at either end.
    has_floor, has_ceiling = cells > min(cells.min(), -1), cells < max(cells.max(), 0)
    bounds = np.append((cells - slack)[has_floor], (cells + 1 + slack)[has_ceiling]) / slope
    is_below = np.arange(len(bounds)) >= has_floor.sum()
    model = Classifier(coordinates, runs[has_floor] + runs[has_ceiling], is_below, bounds=bounds)
    model.scale = slope * step
    return model
