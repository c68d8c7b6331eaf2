"""A cheaper level beside the full model, at the points where both have run."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from limen.estimation.outcomes import Outcomes
from limen.models.classifiers.plateaus import stand_ins
from limen.models.model_set import ModelSet
from limen.numerics.arrays import Array
from limen.problem.problem import ReliabilityProblem
from limen.problem.runs import Quantity, RunSet


@dataclass(frozen=True)
class Pairs:
    """The system's margins by the level and by the full model. One that is infinite is a side."""

    cheap: Array
    full: Array

    @classmethod
    def of(cls, models: ModelSet, problem: ReliabilityProblem, level: str) -> Self:
        own = _by_point(models.levels[level].runs, problem) if level in models.levels else {}
        found = [(own[x], y) for x, y in _by_point(models.runs, problem).items() if x in own]
        return cls(*np.array(found).reshape(-1, 2).T)

    def __len__(self) -> int:
        return len(self.full)

    @property
    def agreeing(self) -> int:
        return int(((self.cheap < 0) == (self.full < 0)).sum())

    @property
    def correlation(self) -> float | None:
        both = np.array([self.cheap, self.full])[:, ~(stand_ins(self.cheap) | stand_ins(self.full))]
        if both.shape[1] < 3 or not np.ptp(both, axis=1).all():
            return None
        return float(np.corrcoef(both)[0, 1])


def _by_point(runs: RunSet, problem: ReliabilityProblem) -> dict[bytes, float]:
    """A study with no failure has its first response in the margin's place."""
    if problem.has_failure:
        values = Outcomes.of(runs, problem.failure, None).margins
    else:
        values = runs.values(Quantity.output(problem.responses[0].output))
    rows = zip(runs.points.x, values.tolist(), strict=True)
    return {row.tobytes(): value for row, value in rows if not np.isnan(value)}
