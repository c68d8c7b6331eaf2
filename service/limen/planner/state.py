"""What a planner carries from round to round, besides the runs. Stores keep it as JSON."""

from typing import Any

from pydantic import BaseModel

from limen.models.output import ModelState
from limen.results.answers import HeldOutRun

VERSION = 2


class PlannerState(BaseModel):
    """A state of another `version` goes through `limen.planner.upgrade` first."""

    version: int = VERSION
    seed: int | None = None
    rounds: int = 0
    models: dict[str, ModelState] = {}  # by the quantity's name
    goals: dict[str, dict[str, Any]] = {}  # each goal's progress; empty until the first fit
    has_foreign_observations: bool = False  # they were found to be of another simulator
    scatter: str | None = None  # the kind that the models are of
    thresholds: dict[str, float] = {}  # at which each quantile is modelled, by its goal's key
    levels: dict[str, dict[str, ModelState]] = {}  # the models of each cheaper level
    seconds: dict[str, list[float]] = {}  # the first durations of each level's runs
    costs: dict[str, float] = {}  # of the levels, as measured
    held_out: list[HeldOutRun] = []
    # What the progress was made from. If one of these differs, it is worked out again.
    values: str | None = None  # a digest of the runs' numbers
    meanings: tuple[int, int] = (0, 0)  # how many runs mean failure without one, and safety
    rules: str | None = None  # the study's tolerances
