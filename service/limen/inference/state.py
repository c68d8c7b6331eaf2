"""What a planner carries from round to round, besides the runs. Stores keep it as JSON."""

from pydantic import BaseModel

from limen.inference.results import Estimate, HeldOutRun, StudyWarning
from limen.inference.surrogate.selection import Tuning


class MarginState(BaseModel):
    """One comparison's surrogate. `misses` are its latest errors on new runs, in its own σ."""

    tuning: Tuning | None = None
    misses: list[float] = []


class Step(BaseModel):
    """A round, as the stopping rules see it."""

    runs: int
    probability: float
    reach: float | None  # of the interval, as a share of the estimate; None if it may not stop
    searching: bool = False  # the known boundary is settled, but a probe is still worth a run
    untraced: bool = False  # a stray failing run could change Pf by more than the tolerance


class State(BaseModel):
    rounds: int = 0
    margins: list[MarginState] = []
    steps: list[Step] = []
    held_out: list[HeldOutRun] = []
    estimate: Estimate | None = None
    warnings: list[StudyWarning] = []
