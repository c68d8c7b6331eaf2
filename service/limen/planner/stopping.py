"""When a study has converged."""

import math
from collections.abc import Sequence

from limen.planner.state import Step

# An interval counts once this many further runs have left it standing.
CONFIRMING_RUNS = 4
# Where a smooth surrogate foresaw those runs, the interval before them may be this much wider.
FORESEEN_ALLOWANCE = 2.0
# Enough for the confirming runs, even if they come one a round and some give no value.
REMEMBERED_STEPS = 16


def interval_holds(steps: Sequence[Step], tolerance: float) -> bool:
    if tolerance == 0 or confirmed_half_width(steps) > tolerance:
        return False
    return not (steps[-1].searching or steps[-1].untraced or steps[-1].unaudited)


def confirmed_half_width(steps: Sequence[Step]) -> float:
    """The largest relative half-width, or move of the estimate, over the last few runs."""
    worst = 0.0
    for step in reversed(steps):
        if step.reach is None:
            break
        allowance = FORESEEN_ALLOWANCE if steps[-1].foreseen and step is not steps[-1] else 1.0
        move = abs(step.probability / steps[-1].probability - 1)
        worst = max(worst, step.reach / allowance, move)
        if steps[-1].runs - step.runs >= CONFIRMING_RUNS:
            return worst
    return math.inf


def still_checking(steps: Sequence[Step], tolerance: float) -> str | None:
    """Why a study goes on, if its interval is already within the tolerance."""
    if not steps or steps[-1].reach is None or steps[-1].reach > tolerance:
        return None
    if steps[-1].untraced:
        return "a run that failed away from the known boundary"
    if steps[-1].unaudited:
        return "that every run inside the failure region does fail"
    if steps[-1].searching:
        return "whether the design can also fail somewhere else"
    return "that further runs leave the interval standing"


def change_is_small(steps: Sequence[Step], change: float | None) -> bool:
    """The published rule. Two estimates of zero, before any failure is seen, do not count."""
    if change is None or len(steps) < 2 or any(step.reach is None for step in steps[-2:]):
        return False
    return abs(steps[-1].probability - steps[-2].probability) < change
