"""The U function: run where the sign is least sure, at the smallest |m| / s."""

import numpy as np

from limen.acquisition.criteria._greedy import Lookahead
from limen.acquisition.criteria._situation import Situation, Target
from limen.variables.sites import Sites


def select(situation: Situation, count: int) -> Sites:
    """Each choice shrinks s around it, as if it had been run, so that a batch spreads out."""
    options = situation.pending + situation.candidates(count)
    view = situation.belief.event.view(options)
    fields = view.event.fields
    lookaheads = [Lookahead(Target(f, options, np.ones(len(options))), options) for f in fields]
    odds = situation.odds_of_a_value(fields[0], options) + 1e-9
    chosen = list(range(len(situation.pending)))
    for index in range(len(situation.pending) + count):
        if index == len(chosen):
            scores = [s / np.sqrt(a.left) for s, a in zip(view.scores, lookaheads, strict=True)]
            certainty = np.abs(view.event.combine(scores)) - np.log(odds)
            certainty[chosen] = np.inf
            chosen.append(int(np.argmin(certainty)))
        for lookahead in lookaheads:
            lookahead.assume_run(chosen[index])
    return options[np.array(chosen[len(situation.pending) :])]
