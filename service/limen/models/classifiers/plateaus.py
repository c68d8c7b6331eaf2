"""Margins that tell only a side: stand-ins such as 1e20, and values that many runs share."""

import numpy as np

from limen.models.coordinates import Coordinates
from limen.models.gp.selection import normalised, typical_size
from limen.models.pieces.piece import PieceFitter
from limen.numerics.arrays import Array, Mask
from limen.probability.points import Points

# Margins beyond a gap of this ratio are stand-ins. Smooth outputs leave no such gap, even when
# they span many decades.
STAND_IN_GAP = 1e6
# Runs at the boundary have margins near zero, so no gap among this share of the smallest counts.
NEAR_BOUNDARY = 0.25
LARGEST_NUMBER = 1e100  # its square is still far from overflow
TIE = 1e-300  # a margin this small is a tie, signed by whether ties count as failure
# A regression needs this many different values.
LEAST_VALUES = 3
# Each one tried costs a fit. Beyond the commonest few, repeats are rounding.
MOST_PLATEAUS = 3
# A shared value is a plateau if the other runs miss it by this many standard deviations.
SURPRISE = 3.0


def stand_ins(margins: Array) -> Mask:
    """Which margins are infinite, or far too large to belong with the rest."""
    sizes = np.abs(margins)
    distinct = np.unique(sizes[(sizes > TIE) & (sizes < LARGEST_NUMBER)])
    distinct = distinct[int(NEAR_BOUNDARY * len(distinct)) :]
    beyond = distinct[1:][distinct[1:] > STAND_IN_GAP * distinct[:-1]]
    return sizes >= (beyond[0] if len(beyond) else LARGEST_NUMBER)


def new_stand_ins(margins: Array, known: Array) -> Mask:
    """Which new margins are stand-ins, beside the `known` ones."""
    return stand_ins(np.append(margins, known))[: len(margins)]


def on_plateaus(coordinates: Coordinates, runs: Points, margins: Array) -> Mask:
    """Which runs a smooth surrogate must leave out; all, if too few would be left."""
    flat = stand_ins(margins)
    for _ in range(MOST_PLATEAUS):
        values, counts = np.unique(margins[~flat], return_counts=True)
        if len(values) < LEAST_VALUES or counts.max() < 2:
            break
        shared = margins == values[counts.argmax()]
        if not _is_plateau(coordinates, runs, margins, shared, ~flat & ~shared):
            break
        flat |= shared
    return flat | (len(np.unique(margins[~flat])) < LEAST_VALUES)


def _is_plateau(
    coordinates: Coordinates, runs: Points, margins: Array, shared: Mask, others: Mask
) -> bool:
    """Rounding, a repeated run or an unused input also give one value twice, but no surprise."""
    if len(np.unique(runs.x[shared], axis=0)) < 2:
        return False
    value, scale = margins[shared][0], typical_size(margins[others])
    fitter = PieceFitter(coordinates, runs[others], normalised(margins[others], scale), scale)
    piece = fitter.build(fitter.fit(np.arange(others.sum())))
    mean, std = piece.moments(runs[shared])
    distinct = np.unique(margins[others | shared])
    rounding = np.diff(distinct).min() / scale
    spread = np.sqrt(std**2 + piece.noise_std**2 + rounding**2 / 12)
    if (np.abs(mean - value / scale) > SURPRISE * spread).any():
        return True
    # A vague fit is never surprised, but then it is a surprise to hit one value several times.
    odds = np.log(rounding / (np.sqrt(2 * np.pi) * spread)).clip(max=0.0)
    return bool(np.sort(odds)[1:].sum() < -(SURPRISE**2) / 2)
