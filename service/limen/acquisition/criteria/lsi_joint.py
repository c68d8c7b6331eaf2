"""Limit-state inference that looks ahead: points are chosen together, and for the next round too.

A greedy point is the best one alone, though it may sit between two that would serve better. So a
plan is improved by Fedorov's exchange, and its most useful points are run now.
"""

from collections.abc import Sequence
from copy import deepcopy

import numpy as np

from limen.acquisition.criteria._context import AcquisitionContext
from limen.acquisition.criteria._greedy import Lookahead
from limen.acquisition.criteria.lsi import information
from limen.numerics.arrays import Array
from limen.probability.points import Points

# The results of this round change the surrogate, so a longer plan would not be kept anyway.
ROUNDS_AHEAD = 2
# A sweep costs the square of the plan's length, and later ones seldom change a point.
MOST_SWEEPS, LONGEST_PLAN = 3, 16


def select(context: AcquisitionContext, count: int) -> Points:
    """The `count` most useful points of a plan that is as long as the budget allows."""
    options = context.pending + context.candidates(count)
    observed, first = context.observed(options), len(context.pending)
    start = [Lookahead(z, options, observed[z.surrogate]) for z in context.integration_points()]

    def gains(chosen: Sequence[int]) -> Array:
        total, taken = np.zeros(len(options)), [*range(first), *chosen]
        for lookahead in deepcopy(start):
            for index in taken:
                lookahead.assume_run(index)
            total += lookahead.gains(information)
        total[taken] = -np.inf
        return total

    length = max(count, min(ROUNDS_AHEAD * count, context.runs_left, LONGEST_PLAN))
    plan: list[int] = []
    for _ in range(length):
        plan.append(int(gains(plan).argmax()))
    for _ in range(MOST_SWEEPS if length <= LONGEST_PLAN else 0):
        before = set(plan)
        for _ in range(length):
            plan = [*plan[1:], int(gains(plan[1:]).argmax())]
        if set(plan) == before:
            break
    now: list[int] = []
    for _ in range(count):
        now.append(plan[int(gains(now)[plan].argmax())])
    return options[np.array(now)]
