"""The runs beside the law that was fitted to their scatter."""

import numpy as np
from scipy.special import ndtri

from limen.estimation.failure_model import FailureModel
from limen.results.scatter import FittedScatter, ScatteredRun

MOST_RUNS = 2000


def fitted_scatter(model: FailureModel) -> FittedScatter | None:
    """Of the event's first margin that has a law, or None if none has."""
    margin = next((each for each in model.margins if each.model.law), None)
    if margin is None or (fit := margin.model.law) is None or model.models.scatter is None:
        return None
    kept = slice(None, None, len(fit.values) // MOST_RUNS + 1)
    points, values, scores = fit.runs[kept], fit.values[kept], np.linspace(-3.5, 3.5, 29)
    low, median, high = (fit.quantiles(points, ndtri(level)) for level in (0.05, 0.5, 0.95))
    rows = zip(values, low, median, high, fit.law.quantile(fit.scores(points, values)), strict=True)
    return FittedScatter(
        kind=model.models.scatter,
        margin=margin.comparison.name,
        runs=[
            ScatteredRun(margin=y, median=m, interval=(a, b), residual=r) for y, a, m, b, r in rows
        ],
        quantiles=list(zip(scores, fit.law.quantile(scores), strict=True)),
    )
