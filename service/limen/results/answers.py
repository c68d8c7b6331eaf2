"""What inference tells its callers. Every number is finite or None, so it is strict JSON."""

from collections.abc import Mapping
from statistics import NormalDist
from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    GetPydanticSchema,
    WithJsonSchema,
    computed_field,
)

from limen_syntax.arrays import Output
from limen_syntax.documents import unless_given

# An input's value: a number, a count, a word, or the list of a vector or a field.
Value = Annotated[
    Any,
    GetPydanticSchema(lambda _, schema: schema(float | int | str | list[float])),
    BeforeValidator(lambda value: value.tolist() if hasattr(value, "tolist") else value),
    WithJsonSchema({"type": ["number", "string", "array"], "items": {"type": "number"}}),
]
Point = dict[str, Value]
Outputs = dict[str, Output]
StopReason = Literal["converged", "budget", "time", "no-value", "decided"]
Verdict = Literal["met", "not-met", "undecided"]


def index_of(probability: float) -> float | None:
    """The reliability index −Φ⁻¹(probability), or None where that is infinite."""
    return -NormalDist().inv_cdf(probability) if 0 < probability < 1 else None


def point_text(point: Mapping[str, Any]) -> str:
    """A point in a message, such as "width = 3.25, bolts = 6". A list is given by its length."""

    def text(value: Any) -> str:
        if isinstance(value, list):
            return f"({len(value)} values)"
        return value if isinstance(value, str) else f"{value:.6g}"

    return ", ".join(f"{name} = {text(value)}" for name, value in point.items())


class Answer(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Reading(Answer):
    """The failure probability and its 95% interval, under one meaning of the runs with no value."""

    probability: float
    interval: tuple[float, float]


class Readings(Answer):
    """Pf if the region where runs give no value is safe, and if it is failure."""

    safe: Reading
    failure: Reading


class Alternative(Reading):
    """Pf if one input were fitted by another family, which its data support nearly as well."""

    input: str
    distribution: str


class Estimate(Answer):
    """The failure probability, its 95% interval, and the expected mass of wrong signs."""

    probability: float
    interval: tuple[float, float]
    reliability_index: float | None
    misclassification: float
    # Given while a region with no value, and no stated meaning, outweighs the tolerance.
    readings: Readings | None = None
    # Given if an input is fitted to data. The estimate itself is at the likeliest parameters.
    with_parameter_uncertainty: Reading | None = None
    alternatives: tuple[Alternative, ...] = ()
    # Given while scatter that was found, and counts as real, changes Pf by more than the tolerance.
    if_numerical: Reading | None = unless_given()
    # With scatter: about how many runs in all the tolerance, or the verdict, would need.
    runs_needed: int | None = unless_given()

    @computed_field  # type: ignore[prop-decorator]
    @property
    def reliability_interval(self) -> tuple[float | None, float | None]:
        """The interval of the reliability index, from low to high. An infinite end is None."""
        return index_of(self.interval[1]), index_of(self.interval[0])


class LimitStateResult(Answer):
    """One limit state's own probability. `verdict` is None where it has no target."""

    estimate: Estimate
    verdict: Verdict | None = None


class TargetResult(Answer):
    """One target and its verdict. `limit_state` is None for the system's."""

    limit_state: str | None
    probability: float
    reliability_index: float
    verdict: Verdict


class StudyWarning(Answer):
    """A reason to read the result with care. Programs match on `code`."""

    code: str
    message: str


class Assumption(Answer):
    """What an answer rests on: `tested` by runs, `stated` by the user, or still `open`."""

    code: str
    state: Literal["tested", "stated", "open"]
    message: str


class LimitStatePrediction(Answer):
    """One limit state at one point, in its own unit. A margin below zero is failure."""

    margin: float
    std: float
    failure_probability: float


class Prediction(LimitStatePrediction):
    """The system at one point, and each named limit state."""

    limit_states: dict[str, LimitStatePrediction] = {}
    warnings: list[StudyWarning] = []


class HeldOutRun(Answer):
    """A run's true margin beside what the surrogate said before it saw the run."""

    round: int
    observed: float
    predicted: float
    std: float
    limit_state: str | None = None
    """Whose margin it is, in a study that names its limit states."""


class FailureRegion(Answer):
    """One separate failure region: its most probable point, and its share of Pf."""

    point: Point
    standard_point: dict[str, float]
    distance: float
    share: float
    limit_state: str | None = None
    """The named one on whose boundary the point lies."""


class InputSensitivity(Answer):
    """Importances sum to one. A derivative is None where the distribution has no such parameter."""

    name: str
    importance: float
    d_probability_d_mean: float | None
    d_probability_d_std: float | None
    alpha: float | None = None
    """At the likeliest region's point; as in EN 1990, positive for a resistance."""
    design_value: float | None = None
    characteristic_quantile: float | None = None
    characteristic_value: float | None = None
    partial_factor: float | None = None
    """Design over characteristic value for a load, and the inverse for a resistance."""
    first_order: float | None = None
    """Sobol's index of failure: the share of its variance that knowing this input would remove."""
    total: float | None = None
    """The share that would be left if every other input were known."""
    value_of_information: float | None = None
    """With `costs`: what knowing this input would save, in deciding on the repair."""


class Approximation(Answer):
    """A classical approximation of Pf, on the surrogate."""

    probability: float
    reliability_index: float | None


class ValueSensitivity(Answer):
    """One value of a discrete input: its own probability, Pf given it, and its share of Pf."""

    value: Value
    probability: float
    estimate: Estimate
    share: float
    runs: int


class MemberSensitivity(Answer):
    """One entry of an array that fails: its share of Pf, and the probability that it does."""

    output: str
    index: int | tuple[int, int] | None
    """From 1, as in a formula. It is a pair in a matrix, and None for a single number."""
    label: str
    share: float
    estimate: Estimate


class Sensitivity(Answer):
    """Regions by falling share, inputs by falling importance."""

    regions: list[FailureRegion]
    inputs: list[InputSensitivity]
    warnings: list[StudyWarning]
    form: Approximation | None = None
    sorm: Approximation | None = None
    by_value: dict[str, list[ValueSensitivity]] = {}
    members: list[MemberSensitivity] = []
    scatter_importance: float | None = None
    """Of real scatter. With those of the inputs, it sums to one."""


class WhatIf(Answer):
    estimate: Estimate
    warnings: list[StudyWarning]
    limit_states: dict[str, LimitStateResult] = {}
    # In a study with design variables.
    design: Point | None = None
    cost: float | None = None
    # In a study with targets.
    verdict: Verdict | None = None


class CurvePoint(Answer):
    threshold: float
    estimate: Estimate
    reliable: bool


class ThresholdCurve(Answer):
    """Pf of `quantity operator threshold`, for thresholds around the study's own."""

    quantity: str
    operator: str
    threshold: float
    items: list[CurvePoint]
    warnings: list[StudyWarning]
    at_target: CurvePoint | None = None
    """The threshold at which the estimate would just meet the target."""


class LimitStateVerification(Answer):
    """An importance-sampling estimate from true runs alone."""

    evaluations: int
    failed: int
    probability: float
    interval: tuple[float, float]
    coefficient_of_variation: float | None
    agrees: bool
    warnings: list[StudyWarning]


class Verification(LimitStateVerification):
    """Of the system, and of each named limit state from the same runs."""

    limit_states: dict[str, LimitStateVerification] = {}
    design: Point | None = None
    """The one that was checked, in a study with design variables."""


class LimitStateSlice(Answer):
    """The surrogate on a grid over two inputs, in physical units. Grids are [y][x].

    The other inputs stay at `through`. With one random input, `y_name` is None and each grid
    has one row. `distance` is the radius in standard normal space: its contours are the density's.
    """

    x_name: str
    y_name: str | None
    x: list[float]
    y: list[float]
    through: Point
    margin: list[list[float]]
    std: list[list[float]]
    failure_probability: list[list[float]]
    distance: list[list[float]]
    axes: list[str] = []
    """What `x` and `y` may be: an input, `loads[2]`, `clay mode 1` or `soil = sand`."""
    limit_state: str | None = None
    """The named one that is shown, or None for the system."""
    spreads: dict[str, float] = {}
    """About one standard deviation along each axis, to tell how far a run is from the slice."""
