"""What a planner carries from round to round, besides the runs. Stores keep it as JSON."""

from pydantic import BaseModel

from limen.design.state import DesignState
from limen.models.runs import Runs
from limen.models.state import MarginState
from limen.results.answers import Estimate, HeldOutRun, StudyWarning, Verdict


class Step(BaseModel):
    """A round, as the stopping rules see it. The fields' names are those that stores hold."""

    runs: int
    probability: float
    reach: float | None  # the interval's relative half-width; None if the study may not stop
    searching: bool = False  # the known boundary is settled, but exploration is still worth a run
    foreseen: bool = False  # every margin is one smooth surrogate, which foresaw the latest runs
    searched: int = 0  # runs since the search began
    untraced: bool = False  # an isolated failure could change Pf by more than the tolerance
    unaudited: bool = False  # too few runs lie inside a region whose runs tell only that they fail
    side: Verdict = "undecided"  # of the target, on which the whole interval lies
    unsearched: bool = False  # a region that no run has tested could carry Pf over the target
    sought: int = 0  # runs in a row that have looked for one


class Progress(BaseModel):
    """How far the runs have settled one limit state that has a target."""

    steps: list[Step] = []
    estimate: Estimate | None = None
    verdict: Verdict = "undecided"


class State(BaseModel):
    rounds: int = 0
    margins: list[MarginState] = []
    steps: list[Step] = []
    held_out: list[HeldOutRun] = []
    estimate: Estimate | None = None
    warnings: list[StudyWarning] = []
    verdict: Verdict = "undecided"  # of the system's own target
    targeted: dict[str, Progress] = {}
    design: DesignState = DesignState()
    seed: int | None = None
    meanings: tuple[int, int] = (0, 0)  # of the runs that the estimate was made from

    def progress(self, name: str | None) -> Progress:
        """Of a limit state with a target, or for None of the system."""
        if name is None:
            return Progress(steps=self.steps, estimate=self.estimate, verdict=self.verdict)
        return self.targeted.get(name, Progress())


def meanings_of(runs: Runs) -> tuple[int, int]:
    """How many runs mean failure, and how many safety, without a number."""
    return int(runs.means_failure.sum()), int(runs.means_safe.sum())
