"""What a run that gave no value had to say, and what it takes to show that its solver works."""

import re

from limen_workers.messages import Outcome
from limen_workers.transcript import phrases_in

# A failure of a kind that has proved the point's own is believed, until so many come in a row.
SEVERAL = 3
# Where a run can fail by chance, only so many failed control runs in a row show an outage. Points
# that fail every other time then pass for one in 0.4% of cases.
CONTROLS_WITH_SCATTER = 8
_LONGEST = 300


def complaint(outcome: Outcome, phrase: str | None = None) -> str:
    """The solver's own words: the line that holds a phrase that was found, or else its last."""
    if phrase := phrase or next(iter(outcome.phrases), None):
        lines = f"{outcome.log}\n{outcome.raised}".splitlines()[::-1]
        return next((x for x in lines if phrases_in(x, [phrase])), phrase).strip()[:_LONGEST]
    printed = outcome.log.partition("Traceback (most recent call last)")[0].strip()
    words = [printed.rpartition("\n")[2].strip(), outcome.error or ""]
    return "; ".join(each[:_LONGEST] for each in words if each) or "the simulator said nothing"


def kind_of(failure: Outcome) -> str:
    """The same for failures that differ only in the numbers that they print."""
    return f"{failure.exit_status} " + re.sub(r"[-+.]*\d[-+.\deE]*", "", complaint(failure))


def outlived_after(seconds: float) -> float:
    """A run that lasts so long has got past what ended one after `seconds`, even on a busy node."""
    return 1.25 * seconds + 5
