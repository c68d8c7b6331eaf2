"""A distribution of the inputs, with its points in the columns that the models were fitted in."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from limen.numerics.arrays import Array
from limen.probability import InputSpace
from limen.probability.at_design import SpaceAtDesign
from limen.probability.points import Points
from limen.probability.space import InvalidValue
from limen.problem.problem import ReliabilityProblem
from limen.results.study_error import StudyError


@dataclass(frozen=True)
class Measure:
    """The inputs' distribution `space`. It is the study's `own` at a design, unless `is_moved`."""

    own: InputSpace
    space: InputSpace

    @classmethod
    def of(
        cls,
        problem: ReliabilityProblem,
        design: Mapping[str, Any] | None,
        inputs: InputSpace | None = None,
    ) -> "Measure":
        """Raises StudyError for other `inputs` about which the runs can say nothing."""
        own = SpaceAtDesign(problem.space_at(design), problem.space) if design else problem.space
        for name, value in own.constants.items():
            if inputs and inputs.constants.get(name) != value:
                message = f"was {value:g} in every run, so the runs say nothing about another value"
                raise StudyError.about(f"inputs.{name}", message)
        return cls(own, inputs or own)

    @property
    def is_moved(self) -> bool:
        return self.space is not self.own

    def locate(self, u: Array) -> Points:
        """The points at standard normals u (n, d)."""
        x = self.space.to_physical(u)
        return Points(u, self._convert(x) if self.is_moved else x)

    def place(self, points: Points) -> Points:
        """The same points with the u that they have here. An input of another shape is at zero."""
        if not self.is_moved:
            return Points.from_physical(self.own, points.x)
        x = np.tile(self.space.centre, (len(points), 1))
        for name, each in self.space.inputs.items():
            if name in self.own.inputs and each.columns == self.own.inputs[name].columns:
                x[:, self.space.spans[name]] = points.x[:, self.own.spans[name]]
        return Points(self.space.to_standard(x), points.x)

    @cached_property
    def _convert(self) -> Callable[[Array], Array]:
        try:
            return self.own.converter(self.space)
        except InvalidValue as error:
            raise StudyError.about(f"inputs.{error.name}", error.reason) from None
