"""Finding the one run that disagrees wildly with all the others, as a typing slip does."""

import numpy as np

from limen.models.classifiers.plateaus import stand_ins
from limen.models.gp.selection import normalised, typical_size
from limen.models.model_set import ModelSet
from limen.models.pieces.piece import PieceFitter
from limen.numerics.arrays import inverse_factor

# Heuristics: the run is this many standard deviations from what the others predict, and without it
# they are this many nats likelier.
WILD_MISS, LEAST_GAIN = 25.0, 20.0


def outlier(models: ModelSet, name: str) -> int | None:
    """The index of such a run for one margin, or None. It stays in the fit: it may be right."""
    values = models.runs.values(models.quantities[name])
    kept = np.flatnonzero(np.isfinite(values))
    kept = kept[~stand_ins(values[kept])][:250]
    points, scale = models.runs.points[kept], typical_size(values[kept])
    if len(np.unique(values[kept])) < points.u.shape[1] + 8:
        return None
    y, everyone = normalised(values[kept], scale), np.arange(len(kept))
    fitter = PieceFitter(models.coordinates, points, y, scale)
    whole = fitter.fit(everyone)
    whitener = inverse_factor(fitter.grams(whole.prior) + whole.noise * np.eye(len(y)))
    precision = whitener.T @ whitener
    worst = int(np.argmax(np.abs(precision @ y) / np.sqrt(np.diag(precision))))
    rest = fitter.fit(np.delete(everyone, worst))
    piece = fitter.build(rest)
    mean, std = piece.moments(points[worst : worst + 1])[:, 0]
    is_wild = abs(y[worst] - mean) > WILD_MISS * np.hypot(std, piece.noise_std)
    # A safe run out at the edge may simply lie on another branch of the response.
    distances = np.linalg.norm(points.u - points.u.mean(axis=0), axis=1)
    is_odd = y[worst] * mean < 0 or distances[worst] <= np.quantile(distances, 0.75)
    is_alone = rest.evidence - whole.evidence > LEAST_GAIN
    return int(kept[worst]) if is_wild and is_odd and is_alone else None
