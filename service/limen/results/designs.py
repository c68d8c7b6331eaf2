"""The answers of a study with design variables."""

from typing import Literal

from pydantic import Field

from limen.results.answers import (
    Answer,
    Estimate,
    LimitStateResult,
    Point,
    TargetResult,
    Value,
    Verdict,
)


class DesignResult(Answer):
    """One design's probabilities. `verdict` is that of all its targets, and None with none."""

    design: Point
    estimate: Estimate
    limit_states: dict[str, LimitStateResult]
    verdict: Verdict | None = None
    targets: list[TargetResult] = Field(default=[])
    cost: float | None = None


class ActiveConstraint(Answer):
    """What keeps the optimum from being cheaper: a target, a constraint, or a variable's bound."""

    kind: Literal["target", "constraint", "lower", "upper"]
    name: str | None
    """Of the limit state, None for the system; or the constraint's text; or the variable's."""
    cost_of_a_tenth: float | None = None
    """What a tenth more of this target's reliability index adds to the cost."""


class Optimum(Answer):
    """The cheapest design whose targets are met."""

    design: Point
    cost: float
    least_cost: float
    """Of any design that the runs have not ruled out."""
    active: list[ActiveConstraint] = Field(default=[])
    cost_of_a_tenth: float | None = None
    """What a tenth more of every target's index adds to the cost. None if no design has it."""


class PathPoint(Answer):
    """The best design after so many runs. `least_cost` is None if every design is ruled out."""

    runs: int
    design: Point
    cost: float
    least_cost: float | None
    is_feasible: bool


class Fragility(Answer):
    """Pf ≈ Φ(± ln(x / median) / dispersion), with + if it `rises`. None is the system."""

    limit_state: str | None
    median: float
    dispersion: float
    rises: bool
    misfit: float
    """The fit's largest departure from the curve, in the reliability index."""


class DesignMap(Answer):
    """Designs on a grid over two variables, as [y][x], or one row over the only one.

    The others stay at `through`. `slack` is the least by which a limit state's index exceeds its
    target, to first order; the other two are the ends of its 95% band.
    """

    x_name: str
    y_name: str | None
    x: list[Value]
    y: list[Value]
    through: Point
    slack: list[list[float]]
    least_slack: list[list[float]]
    most_slack: list[list[float]]
    cost: list[list[float]]
    allowed: list[list[bool]]
