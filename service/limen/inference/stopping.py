"""When a study has converged."""

from collections.abc import Sequence

from limen.inference.state import Step

# An interval counts once this many further runs have left it standing.
CONFIRMING_RUNS = 4
REMEMBERED_STEPS = 16


def interval_holds(steps: Sequence[Step], tolerance: float) -> bool:
    for step in reversed(steps if tolerance > 0 else []):
        if step.reach is None or step.reach > tolerance:
            return False
        if abs(step.probability - steps[-1].probability) > tolerance * steps[-1].probability:
            return False
        if steps[-1].runs - step.runs >= CONFIRMING_RUNS:
            return True
    return False


def change_is_small(steps: Sequence[Step], change: float | None) -> bool:
    """The published rule. Two estimates of zero, before any failure is seen, do not count."""
    if change is None or len(steps) < 2 or any(step.reach is None for step in steps[-2:]):
        return False
    return abs(steps[-1].probability - steps[-2].probability) < change
