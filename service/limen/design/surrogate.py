"""One surrogate over inputs and design variables together, and its view at a single design."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from limen.estimation.part import Part, seen_in
from limen.estimation.system import SystemSurrogate
from limen.models.coordinates import Coordinates
from limen.models.formula import Formula
from limen.numerics.arrays import Array
from limen.probability.at_design import SpaceAtDesign
from limen.probability.points import Points
from limen.results.errors import PlanningError
from limen.study.design_space import DesignSpace

WITHOUT_PARAMETERS = " input"
# A run stands for the designs within this share of each variable's range.
NEARBY = 0.1
# A failing run farther out than this, in u, lies where there is no probability to lose.
FARTHEST_FAILURE = 8.0


@dataclass(frozen=True)
class DesignCoordinates(Coordinates):
    """Each system is also offered without the columns in `parameters`.

    A variable that sets an input's mean is seldom read by the simulator itself. It is nearly
    collinear with that input, so length scales alone would need many runs to find this out.
    """

    parameters: tuple[int, ...] = ()

    @cached_property
    def names(self) -> list[str]:
        full = Coordinates(self.space, self.physical_only).names
        return full + [name + WITHOUT_PARAMETERS for name in full if self.parameters]

    def __call__(self, name: str, points: Points) -> Array:
        features = super().__call__(name.removesuffix(WITHOUT_PARAMETERS), points)
        if name.endswith(WITHOUT_PARAMETERS):
            features[:, self.parameters] = 0.0
        return features


@dataclass(frozen=True)
class DesignSurrogate(SystemSurrogate):
    """It is fitted in physical units, since u means something else at each design."""

    designs: DesignSpace = field(kw_only=True)

    def __post_init__(self) -> None:
        # Only the random inputs have a u, so that runs and the points of any design go together.
        points = Points(self.runs.points.u[:, : self.designs.random], self.runs.points.x)
        object.__setattr__(self, "runs", replace(self.runs, points=points))

    def at(self, design: Mapping[str, Any]) -> Part:
        """The system's failure at one design. Each run has the u that its inputs have there."""
        return seen_in(SpaceAtDesign(self.designs.study.input_space_at(design), self.space), self)

    def witnessed(self, part: Part, with_weaker: bool = False) -> Part:
        """A part at one design, with just the runs that say where it fails.

        `with_weaker` is for the safest of the designs: what was safe at another is safe there too.
        """
        x, (own,) = self.runs.points.x, part.space.to_physical(part.runs.points.u[:1])
        columns = np.setdiff1d(np.arange(self.designs.random, x.shape[1]), self._parameters)
        ranges = [np.ptp(self.space.marginals[column].support) for column in columns]
        is_near = (np.abs(x - own)[:, columns] <= NEARBY * np.array(ranges)).all(axis=1)
        u, failing = part.runs.points.u, part.runs.is_failing
        kept = is_near & ~(failing & (np.linalg.norm(u, axis=1) > FARTHEST_FAILURE))
        if with_weaker:
            u, kept = np.where(is_near[:, None], u, self.runs.points.u), kept | ~failing
        # A run at the medians tests nothing, and stands in where there is no other.
        if not kept.any():
            u, kept = 0 * u, np.arange(len(u)) == failing.argmin()
        runs = replace(part.runs, points=Points(u, x))[kept]
        fields = part.space, part.failure, part.settings, runs, part.states, part.seed
        return _Witnessed(*fields, whole=self)

    @cached_property
    def cost_models(self) -> dict[str, Formula]:
        """For each output that the cost names."""
        models = {
            e.text: m.formula for e, m in zip(self.failure.limit_states, self.models, strict=False)
        }
        names = self.designs.study.cost_outputs()
        if names and not models:
            raise PlanningError(f"no run has given {names[0]}, which minimize names")
        return {name: models[f"{name} < 0"] for name in names}

    @cached_property
    def _parameters(self) -> tuple[int, ...]:
        spans = [self.space.spans[name] for name in self.designs.parameters]
        return tuple(column for span in spans for column in range(span.start, span.stop))

    @cached_property
    def _coordinates(self) -> Coordinates:
        return DesignCoordinates(self.space, True, self._parameters)


class _Witnessed(Part):
    @property
    def has_seen_failure(self) -> bool:
        """A design that is far from failure needs no search for a smaller Pf than its target."""
        return self.whole.has_seen_failure
