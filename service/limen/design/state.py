"""What a study with design variables carries from round to round. Stores keep it as JSON."""

from pydantic import BaseModel

from limen.results.answers import Point
from limen.results.designs import DesignResult, Optimum, PathPoint


class Aim(BaseModel):
    """A probability that the next runs are to narrow. None is the system's."""

    design: Point
    limit_state: str | None


class Search(Aim):
    """For regions of failure that would matter beside this probability."""

    probability: float


class DesignState(BaseModel):
    rules: str = ""  # the study's tolerances, by which it was judged
    aims: list[Aim] = []
    searches: list[Search] = []  # where a region that no run has tested could change the answer
    is_searched: bool = False
    runs: int = 0
    search_runs: int = 0  # in a row, that have found nothing
    is_narrow: bool = False  # the answer is within its tolerance
    is_settled: bool = False  # and runs have confirmed it, and the search is over
    needs_meaning: bool = False  # what is left open turns on the runs with no value
    # Of a curve: those of its designs that the round has looked at, and each round's widest band.
    outline: list[DesignResult] = []
    widths: list[tuple[int, float]] = []
    # Of an optimisation. The best design is the nearest, if none meets the targets.
    best: DesignResult | None = None
    optimum: Optimum | None = None
    rival: Point | None = None  # the cheapest design that the runs have not ruled out
    is_hopeless: bool = False  # there is no such
    path: list[PathPoint] = []
    # What sampling adds to each first-order index, for the best design. The system's key is "".
    corrections: dict[str, float] = {}
    cost_runs: list[Point] = []  # designs at which an output in the cost is still too uncertain

    def search_runs_after(self, runs: int) -> int:
        """Once there are so many runs in all. Until the answer is narrow, only half search."""
        new = max(runs - self.runs, 0) // (1 if self.is_narrow else 2)
        return self.search_runs + new if self.searches or self.is_searched else 0
