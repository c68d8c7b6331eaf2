"""What a planner carries from round to round, besides the runs. Stores keep it as JSON."""

from pydantic import BaseModel

from limen.results.answers import Estimate, HeldOutRun, StudyWarning
from limen.surrogates.runs import Runs
from limen.surrogates.state import MarginState


class Step(BaseModel):
    """A round, as the stopping rules see it. The fields' names are those that stores hold."""

    runs: int
    probability: float
    reach: float | None  # the interval's relative half-width; None if the study may not stop
    searching: bool = False  # the known boundary is settled, but exploration is still worth a run
    untraced: bool = False  # an isolated failure could change Pf by more than the tolerance
    unaudited: bool = False  # too few runs lie inside a region whose runs tell only that they fail


class State(BaseModel):
    rounds: int = 0
    margins: list[MarginState] = []
    steps: list[Step] = []
    held_out: list[HeldOutRun] = []
    estimate: Estimate | None = None
    warnings: list[StudyWarning] = []
    seed: int | None = None
    meanings: tuple[int, int] = (0, 0)  # of the runs that the estimate was made from


def meanings_of(runs: Runs) -> tuple[int, int]:
    """How many runs mean failure, and how many safety, without a number."""
    return int(runs.means_failure.sum()), int(runs.means_safe.sum())
