"""The one rule of confirmation: an answer counts once further runs have left it standing."""

from collections.abc import Callable, Sequence

from pydantic import BaseModel

from limen.problem.policy import CONFIRMING_RUNS
from limen.results.answers import Verdict


class Step(BaseModel):
    """One goal's answer after one round.

    Args:
        runs: How many runs have tested the answers so far.
        value: The answer: a probability, or a cost.
        half_width: Of its interval or band, or None while the study may not stop on it.
        side: The side of a target on which the answer lies.
        is_refuted: Whether the last runs were so far off that the surrogates meant nothing.
    """

    runs: int
    value: float = 0.0
    half_width: float | None = None
    side: Verdict = "undecided"
    is_refuted: bool = False


def with_step(steps: Sequence[Step], step: Step) -> list[Step]:
    """The latest steps and this one, which replaces any of the same runs."""
    # Enough for the confirming runs, even if they come one a round and some give no value.
    return [*(each for each in steps if each.runs < step.runs), step][-4 * CONFIRMING_RUNS :]


def tested_steps(steps: Sequence[Step]) -> Sequence[Step]:
    """The steps since before the confirming runs; or none, if those are too few or refute one."""
    for start in reversed(range(len(steps))):
        if steps[start].is_refuted:
            break
        if steps[-1].runs - steps[start].runs >= CONFIRMING_RUNS:
            return steps[start:]
    return []


def has_stood(steps: Sequence[Step], holds: Callable[[Step], bool]) -> bool:
    """Whether something held before the confirming runs, and after each round since."""
    tested = tested_steps(steps)
    return bool(tested) and all(map(holds, tested))
