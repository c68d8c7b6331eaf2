"""A study as the numerical packages take it, and the probabilities that can be asked of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from limen.probability import InputSpace
from limen.problem.designs import DesignSpace
from limen.problem.evidence import Given
from limen.problem.failure import FailureCriterion
from limen.problem.hazard import Hazard
from limen.problem.levels import Level
from limen.problem.policy import NARROW_HALF_WIDTH
from limen.problem.responses import Response
from limen.problem.runs import Quantity, Run

ScatterKind = Literal["real", "numerical"]


@dataclass(frozen=True)
class ModelSettings:
    """The user's choice of surrogate."""

    kernel: str = "auto"
    trend: str = "auto"
    alpha: float | None = None
    beta: float | None = None

    @property
    def is_published(self) -> bool:
        """Whether it is the paper's isotropic kernel, which is not calibrated."""
        return self.kernel == "isotropic" or self.alpha is not None


@dataclass(frozen=True)
class Refit:
    """Another reading of the data that inputs were fitted to.

    Args:
        inputs: The inputs that it changes.
        family: Another family for them; or None, to count their parameters' uncertainty.
        space_at: The inputs' distribution at a design, or None if the others do not allow it.
    """

    inputs: tuple[str, ...]
    family: str | None
    space_at: Callable[[Mapping[str, Any]], InputSpace | None]


@dataclass(frozen=True, eq=False)
class ReliabilityProblem:
    """A compiled study. Most fields are the study's own, under the same names."""

    space: InputSpace
    """The inputs, followed by any design variables."""
    space_at: Callable[[Mapping[str, Any]], InputSpace]
    """The inputs alone, at one design."""
    designs: DesignSpace | None
    costs: tuple[Quantity, ...]
    """The outputs that `minimize` names."""
    refits: tuple[Refit, ...]
    lists: tuple[str, ...]
    """The discrete inputs whose values may be labels, with no smoothness between them."""
    is_repeatable: bool
    scatter: ScatterKind | None
    """As the study states it."""
    failure: FailureCriterion
    no_value: str
    targets: Mapping[str | None, float]
    """The largest probability allowed, by limit state. The system's key is None."""
    observations: tuple[Run, ...]
    """Those of the full model."""
    levels: tuple[Level, ...]
    surrogate: ModelSettings
    criterion: str
    batch_size: int
    max_evaluations: int
    tolerance: float
    cost_tolerance: float | None
    change: float | None
    on_verdict: bool
    given: Given
    responses: tuple[Response, ...]
    hazard: Hazard | None
    has_failure: bool
    """False if the study asks only for responses."""

    @property
    def names(self) -> frozenset[str]:
        """The outputs and inputs that its answers are about."""
        given = (each.formula.names for each in self.given)
        return self.failure.names.union(*given, (each.output for each in self.responses))


@dataclass(frozen=True)
class Query:
    """One probability: an event, a measure, and a precision. Queries are equal but for the last.

    Args:
        problem: It has the events.
        limit_state: The event's name, or None for the system.
        design: The design variables' values, if the problem has any.
        inputs: The measure, if it is not the problem's own at that design.
        tolerance: The relative half-width within which sampling error is pressed down.
        is_final: Whether to press it down in any case.
    """

    problem: ReliabilityProblem
    limit_state: str | None = None
    design: Mapping[str, Any] | None = field(default=None, hash=False)
    inputs: InputSpace | None = None
    tolerance: float = field(default=NARROW_HALF_WIDTH, compare=False)
    is_final: bool = field(default=False, compare=False)

    @property
    def target(self) -> float | None:
        return self.problem.targets.get(self.limit_state)
