"""The documents that a coordinator answers with, as the API and the client both know them."""

from datetime import datetime
from typing import Any, Generic, Literal, Self, TypeVar

from pydantic import BaseModel, Field, field_validator

from limen.results.answers import (
    Assumption,
    Estimate,
    HeldOutRun,
    LimitStateResult,
    Point,
    Prediction,
    Reading,
    StopReason,
    StudyWarning,
    TargetResult,
    Verdict,
    Verification,
)
from limen.results.arrays import ServiceLife, TimePoint
from limen.results.designs import DesignResult, Fragility, Optimum, PathPoint
from limen.results.evidence import EvidenceResult, Marginal
from limen.results.fidelities import FidelityResult
from limen.results.outputs import ArraySummary, ShownOutputs, arrays_of, numbers_of
from limen.results.responses import Interval, ResponseResult
from limen.results.reuse import ReusedRuns
from limen_simulators.protocol import Cause
from limen_syntax.names import FULL

API_PREFIX = "/api/v1"

StudyState = Literal["queued", "running", "paused", "finished", "failed", "cancelled"]
EvaluationState = Literal["pending", "running", "succeeded", "failed", "cancelled"]
Purpose = Literal["design", "verification"]
CorrectionKind = Literal["outputs", "means", "exclude", "repeat"]

ACTIVE: tuple[StudyState, ...] = ("queued", "running")
ENDED: tuple[StudyState, ...] = ("finished", "failed", "cancelled")
UNFINISHED: tuple[EvaluationState, ...] = ("pending", "running")

WAITS = {"unschedulable", "node-fault", "cluster-unavailable", "store-unavailable", "outage"}
WAITS |= {"waiting-for-slots", "waiting-for-planner", "waiting-in-queue"}
"""The warnings that say what a study waits for."""
HOLD_UPS = WAITS | {"node-aside", "idle-slots", "outlying-run"}
"""The warnings to show while a study runs. Any other may be gone by its end."""

PLANNER_FIELDS: tuple[str, ...] = ("limit_states", "checking", "verdict", "targets")
PLANNER_FIELDS += ("optimum", "nearest", "design_path", "assumptions", "responses", "evidence")
"""The fields of a result, besides its estimate and warnings, that a planner has by that name."""

Item = TypeVar("Item")


class EvaluationCounts(BaseModel):
    """The runs that count against the budget, so without those of a verification."""

    succeeded: int
    failed: int
    running: int
    meant_failure: int = Field(0, description="Those of `failed` that count on the failing side.")
    meant_safe: int = Field(0, description="Those of `failed` that count on the safe side.")
    by_fidelity: dict[str, int] = Field(
        {},
        description="With `fidelities`: how many of `succeeded` and `failed` are of each level.",
        exclude_if=lambda counts: not counts,
    )


class VerificationProgress(BaseModel):
    requested: int
    finished: int


class StudyResult(BaseModel):
    """Where a study stands. What is unknown or infinite is null.

    Examples:
        >>> client.get(study_id).state
        'finished'
    """

    id: str
    """Names the study in every command and route."""
    name: str
    """The study's own."""
    state: StudyState
    """`queued`, `running`, `paused`, `finished`, `failed` or `cancelled`."""
    stop_reason: StopReason | None
    """Why it finished, such as `converged` or `budget`."""
    rounds: int
    """How often the surrogate was updated. The initial design counts as one."""
    evaluations: EvaluationCounts
    """How many runs have `succeeded`, have `failed` to give a value, or are `running`."""
    max_evaluations: int
    """The budget of runs. With `fidelities`, it counts full runs' worth."""
    cost: float | None = None
    """With `fidelities`: what the runs that it has learnt from are worth, in full runs."""
    fidelities: dict[str, FidelityResult] = {}
    """What each cheaper level has cost, how well it follows the full model, and its own Pf."""
    estimate: Estimate | None
    """The `probability` of failure, its 95% `interval`, and the `reliability_index`."""
    limit_states: dict[str, LimitStateResult] | None = Field({}, description="Null for a curve.")
    verdict: Verdict | None = Field(None, description="Of all targets together; null with none.")
    targets: list[TargetResult] = []
    """Each target with its own verdict."""
    optimum: Optimum | None = None
    """With `minimize`: the cheapest `design` that meets the targets, and its `cost`."""
    nearest: DesignResult | None = Field(None, description="While no design meets the targets.")
    design_path: list[PathPoint] = Field([], description="The best design after each round.")
    curve: list[DesignResult] | None = Field(None, description="Only some points, until the end.")
    fragility: list[Fragility] = []
    """The `median` and the `dispersion` of a lognormal that is fitted to each curve."""
    over_time: list[TimePoint] | None = None
    """With `time`, once it has finished: Pf by each time, and the `hazard`. Null in a list."""
    service_life: ServiceLife | None = None
    """With `time` and a target, once it has finished: when Pf reaches the target."""
    annual_rate: dict[str, Interval] | None = None
    """With `hazard`: the yearly rate of failure of the `system`, and of each limit state."""
    responses: dict[str, ResponseResult] = {}
    """The quantiles, moments and Sobol indices that the study asks for, by output."""
    evidence: list[EvidenceResult] = []
    """With `given`: the `probability` and the `surprise` of each piece."""
    prior_estimate: Estimate | None = None
    """With `given`, once it has finished: the estimate without the evidence."""
    posterior: dict[str, Marginal] = {}
    """With `given`, once it has finished: each input's distribution given the evidence."""
    checking: str | None = Field(None, description="Why it goes on, though within its tolerance.")
    warnings: list[StudyWarning]
    """Reasons to read the result with care, each with a `code` and a `message`."""
    assumptions: list[Assumption] = []
    """What the answer rests on, each with a `code`, a `state` and a `message`."""
    error: str | None
    """Why the study failed, if it did."""
    verification: Verification | None
    """An estimate from true runs alone, if one was asked for, and whether it `agrees`."""
    verification_progress: VerificationProgress | None
    """How many of those runs were `requested`, and how many have `finished`."""
    seed: int
    """The study's own, or the one that was drawn for it."""
    outliers: list[int] = []
    """The ids of runs that disagree wildly with all the others, as after a slip."""
    reused: list[ReusedRuns] = []
    """With `reuse`: each `study` that it took `runs` from."""
    created_by: str | None = None
    """The user who submitted it, where the coordinator asks for a token."""
    created_at: datetime
    """When it was submitted."""
    updated_at: datetime
    """When it last changed."""
    revision: int = Field(description="Grows with any change to the study, its rounds or its runs.")


class RunAnswer(BaseModel):
    """A run's result on one side of a correction."""

    state: EvaluationState
    outputs: ShownOutputs | None = None
    arrays: dict[str, ArraySummary] | None = None
    means: Literal["failure", "safe"] | None = None
    error: str | None = None
    inputs: Point = Field({}, description="Only those that the correction changed.")

    def __str__(self) -> str:
        values = self.inputs | (self.outputs or {}) | (self.arrays or {})
        words = [f"{name} = {value}" for name, value in values.items()]
        if self.outputs is None:
            words.append("excluded" if self.state == "cancelled" else self.means or "no value")
        return ", ".join(words)

    def brief(self) -> Self:
        return self.model_copy(update={"outputs": numbers_of(self.outputs)})


class Correction(BaseModel):
    """One change that a person made to a run's result."""

    at: datetime
    user: str | None
    kind: CorrectionKind
    reason: str
    before: RunAnswer
    after: RunAnswer = Field(description="Pending for a `repeat`, and cancelled for an `exclude`.")

    def brief(self) -> Self:
        return self.model_copy(update={"before": self.before.brief(), "after": self.after.brief()})


class Evaluation(BaseModel):
    """One point and what became of it.

    Once it has succeeded or failed, only a correction, `retry` and new rules change it.
    An infinite output or margin is given as the largest number, ±1.7976931348623157e308.
    """

    id: int
    round: int | None = Field(description="The round that chose it; null in a verification.")
    purpose: Purpose
    state: EvaluationState
    inputs: Point
    fidelity: str | None = Field(None, description="With `fidelities`: its level, or `full`.")
    outputs: ShownOutputs | None = Field(None, description="Over HTTP, those that are numbers.")
    arrays: dict[str, ArraySummary] | None = Field(
        None, description="The other outputs. The run's route `outputs` gives them whole."
    )
    margin: float | None = Field(None, description="Below zero, the run is on the failing side.")
    margins: dict[str, float] | None = Field(
        None, description="Of each named limit state, in its own unit."
    )
    means: Literal["failure", "safe"] | None = Field(
        None, description="The side on which a run counts that has no outputs."
    )
    cause: Literal["rule"] | Cause | None = Field(
        None, description="Why it has no outputs. `no_value` covers only `simulator`."
    )
    exit_status: int | None = None
    weight: float | None = Field(None, description="A verification run's importance weight.")
    attempts: int = Field(0, description="Attempts that ran to their end.")
    error: str | None = None
    log: str = Field("", description="The tail of what the simulator printed.")
    folder: str | None = Field(None, description="Where a failed run's files are, on its node.")
    node: str | None = None
    worker: str | None = None
    queued_at: datetime | None = Field(None, description="When a batch system took it.")
    started_at: datetime | None = None
    finished_at: datetime | None = None
    corrections: list[Correction] = Field([], description="Oldest first.")

    @field_validator("corrections", mode="before")
    @classmethod
    def _none_is_empty(cls, corrections: Any) -> Any:
        return corrections or []

    @property
    def level(self) -> str:
        """Its `fidelity`. Every run of a study with no cheaper level is `full`."""
        return self.fidelity or FULL

    def brief(self) -> Self:
        """The same, with no more of its arrays than their summaries."""
        corrections = [each.brief() for each in self.corrections]
        changes = {"outputs": numbers_of(self.outputs), "corrections": corrections}
        return self.model_copy(update=changes)

    def columns(self) -> dict[str, Any]:
        """What a store writes of it. Only a correction writes `corrections`."""
        apart = {
            "outputs": numbers_of(self.outputs),
            "array_values": arrays_of(self.outputs) or None,
        }
        return self.model_dump(exclude={"corrections", "outputs"}) | apart


class Round(BaseModel):
    """One update of the surrogate."""

    round: int
    evaluations: int = Field(description="Runs used up to and including this round.")
    evaluation_ids: list[int] = Field(description="The runs that this round added.")
    estimate: Estimate | None
    limit_states: dict[str, Reading] | None = Field(None, description="Of each named one.")
    started_at: datetime
    finished_at: datetime
    simulation_seconds: float = Field(description="From its first run's start to its last's end.")
    inference_seconds: float


class Changes(BaseModel, Generic[Item]):
    """What is new since a cursor. Ask again with `after` set to `next`."""

    items: list[Item]
    next: int


class StudyPage(BaseModel):
    """Studies, newest first. `next` is the `after` of the following page, or null on the last."""

    items: list[StudyResult]
    next: int | None


class Predictions(BaseModel):
    items: list[Prediction]


class Diagnostics(BaseModel):
    """What a reviewer needs to judge the surrogate and to repeat the study."""

    held_out: list[HeldOutRun]
    method: dict[str, str | int | float]
    seed: int
    versions: dict[str, str]


class SimulatorInfo(BaseModel):
    """`name` is null for a built-in kind. `outputs` is null where only a run can tell."""

    kind: str
    name: str | None
    outputs: list[str] | None


class Simulators(BaseModel):
    items: list[SimulatorInfo]


class ClusterNode(BaseModel):
    id: str
    address: str
    hostname: str
    resources: dict[str, float]


class ClusterStatus(BaseModel):
    """A slot is one CPU. `free_slots` are those that this coordinator's runs do not hold."""

    state: Literal["starting", "ready", "unavailable"]
    error: str | None = None
    nodes: list[ClusterNode] = []
    slots: float = 0
    free_slots: float = 0


class FieldError(BaseModel):
    field: str
    message: str


class ProblemDocument(BaseModel):
    """An error, as RFC 9457 describes."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[FieldError] = []
