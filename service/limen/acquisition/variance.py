"""Runs for an output as a whole: those that most lessen its surrogate's mean variance."""

import numpy as np

from limen.acquisition.criteria._context import CANDIDATES, INTEGRATION_POINTS, IntegrationPoints
from limen.acquisition.criteria._greedy import Lookahead, greedy_choice
from limen.models.surrogate import Surrogate
from limen.probability import InputSpace
from limen.probability.points import Points

# Candidates are drawn this much wider than the inputs, so that the tails have some.
WIDENING = 1.3


def variance_batch(
    surrogate: Surrogate, space: InputSpace, pending: Points, count: int, rng: np.random.Generator
) -> Points:
    def drawn(size: int, width: float) -> Points:
        return Points.from_standard(space, width * rng.standard_normal((size, space.dimension)))

    targets, options = drawn(INTEGRATION_POINTS, 1.0), drawn(max(CANDIDATES, 2 * count), WIDENING)
    mean, std = surrogate.moments(targets)
    # In the output's own unit, as its moments are.
    errors = surrogate.to_margin(mean + std, targets) - surrogate.to_margin(mean - std, targets)
    lookahead = Lookahead(IntegrationPoints(surrogate, targets, errors**2), pending + options)
    chosen = greedy_choice(
        [lookahead], len(pending + options), len(pending), count, lambda left, _: -left
    )
    return (pending + options)[chosen]
