"""The U function: run where the sign is least sure, at the smallest |m| / s."""

import numpy as np

from limen.acquisition.criteria._context import AcquisitionContext, IntegrationPoints
from limen.acquisition.criteria._greedy import Lookahead
from limen.probability.points import Points


def select(context: AcquisitionContext, count: int) -> Points:
    """Each choice shrinks s around it, as if it had been run, so that a batch spreads out."""
    options = context.pending + context.candidates(count)
    view = context.model.event.view(options)
    surrogates = view.event.surrogates
    lookaheads = [
        Lookahead(IntegrationPoints(f, options, np.ones(len(options))), options) for f in surrogates
    ]
    observed = context.observed(options)
    # Above zero, for the logarithm.
    odds = np.max([observed[each] for each in surrogates], axis=0) + 1e-9
    chosen = list(range(len(context.pending)))
    for index in range(len(context.pending) + count):
        if index == len(chosen):
            scores = [s / np.sqrt(a.left) for s, a in zip(view.scores, lookaheads, strict=True)]
            certainty = np.abs(view.event.combine(scores)) - np.log(odds)
            certainty[chosen] = np.inf
            chosen.append(int(np.argmin(certainty)))
        for lookahead in lookaheads:
            lookahead.assume_run(chosen[index])
    return options[np.array(chosen[len(context.pending) :])]
