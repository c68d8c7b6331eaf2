"""The cheaper levels of a simulator, and which level a point belongs to."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from limen.problem.runs import Run
from limen_syntax.names import FIDELITY, FULL

__all__ = ["FIDELITY", "FULL", "MOST_LEVEL_RUNS", "Level", "level_of"]

# Of one level. A run that costs nothing still costs planning, and none is needed beyond this.
MOST_LEVEL_RUNS = 400


@dataclass(frozen=True)
class Level:
    """One cheaper model. Its `cost` is a share of a full run's, or None if it is to be measured."""

    name: str
    constants: Mapping[str, float]
    cost: float | None
    observations: tuple[Run, ...]

    def point(self, point: Mapping[str, Any]) -> dict[str, Any]:
        """The same inputs, as this level runs them."""
        return {**point, **self.constants, FIDELITY: self.name}


def level_of(point: Mapping[str, Any]) -> str:
    """The level's name. A study with levels has no input that could be mistaken for it."""
    return str(point.get(FIDELITY, FULL))
