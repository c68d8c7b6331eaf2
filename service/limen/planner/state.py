"""What a planner carries from round to round, besides the runs. Stores keep it as JSON."""

from pydantic import BaseModel

from limen.results.answers import Estimate, HeldOutRun, StudyWarning
from limen.surrogates.state import MarginState


class Step(BaseModel):
    """A round, as the stopping rules see it."""

    runs: int
    probability: float
    reach: float | None  # of the interval, as a share of the estimate; None if it may not stop
    searching: bool = (
        False  # the known boundary is settled, but an exploration run is still worth a run
    )
    untraced: bool = False  # an isolated failure could change Pf by more than the tolerance


class State(BaseModel):
    rounds: int = 0
    margins: list[MarginState] = []
    steps: list[Step] = []
    held_out: list[HeldOutRun] = []
    estimate: Estimate | None = None
    warnings: list[StudyWarning] = []
