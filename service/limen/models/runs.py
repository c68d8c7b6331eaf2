"""Finished runs as arrays: where they were, and what each says about failure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from limen.numerics.arrays import Array, Indices, Mask
from limen.probability import InputSpace
from limen.probability.points import Points
from limen.problem.failure import FailureCriterion
from limen.results.errors import PlanningError

# None is a run that the simulator ended without a value, and follows the study's `no_value`.
# "unknown" is one that was ended from outside, as by a time limit.
Result = Mapping[str, float] | Literal["failure", "safe", "unknown"] | None
Run = tuple[Mapping[str, float], Result]
SIDES = {"failure": -np.inf, "safe": np.inf, "unknown": np.nan}
# Outputs that `failure` does not name may still tell how near a collapse is. Each costs a fit.
MOST_OTHER_OUTPUTS = 3


@dataclass(frozen=True)
class Runs:
    """A run gave numbers, or only a side, or nothing."""

    points: Points
    margins: Array  # (limit states, runs); NaN without numbers
    system_margins: Array  # (runs,); infinite for a side alone, and NaN for nothing
    has_value: Mask
    others: Array  # (outputs, runs) that `failure` does not name

    @classmethod
    def tabulate(
        cls, space: InputSpace, failure: FailureCriterion, no_value: str, runs: Sequence[Run]
    ) -> "Runs":
        """In an order of their own, so that the order of arrival cannot alter the study."""
        table = cls.in_order(space, failure, no_value, runs)
        table = table[
            np.lexsort(np.vstack([table.system_margins, table.margins, table.points.x.T]))
        ]
        # A point that gave nothing, and then a result when it was tried again, has that result.
        answered = {row.tobytes() for row in table.known.points.x}
        again = np.array([row.tobytes() in answered for row in table.points.x], dtype=bool)
        return table[~(table.is_unknown & again)]

    @classmethod
    def in_order(
        cls, space: InputSpace, failure: FailureCriterion, no_value: str, runs: Sequence[Run]
    ) -> "Runs":
        margins = np.full((len(failure.limit_states), len(runs)), np.nan)
        system, has_value = np.empty(len(runs)), np.zeros(len(runs), dtype=bool)
        for index, (point, result) in enumerate(runs):
            if isinstance(result, Mapping):
                own = failure.margins({**space.constants, **point, **result})
                if not np.isnan(own).any():
                    margins[:, index], system[index] = own, failure.combine(own)
                    has_value[index] = True
                    continue
            system[index] = SIDES[result if isinstance(result, str) else no_value]
        rows = [result if isinstance(result, Mapping) else {} for _, result in runs]
        names = sorted(set[str]().union(*rows) - failure.names)[:MOST_OTHER_OUTPUTS]
        others = np.array([[_number(row.get(name)) for row in rows] for name in names])
        points = Points.from_mappings(space, [point for point, _ in runs])
        return cls(points, margins, system, has_value, others.reshape(len(names), len(runs)))

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, which: Indices | Mask) -> "Runs":
        columns = self.margins[:, which], self.system_margins[which], self.has_value[which]
        return Runs(self.points[which], *columns, self.others[:, which])

    @cached_property
    def is_unknown(self) -> Mask:
        return np.isnan(self.system_margins)

    @cached_property
    def is_failing(self) -> Mask:
        return self.system_margins < 0

    @cached_property
    def means_failure(self) -> Mask:
        return ~self.has_value & self.is_failing

    @cached_property
    def means_safe(self) -> Mask:
        return ~self.has_value & (self.system_margins > 0)

    @cached_property
    def known(self) -> "Runs":
        """Those whose side is known."""
        return self[~self.is_unknown]

    @cached_property
    def valued(self) -> "Runs":
        return self[self.has_value]


def _number(value: object) -> float:
    return float(value) if isinstance(value, int | float) else np.nan


def require_outputs(space: InputSpace, failure: FailureCriterion, runs: Sequence[Run]) -> None:
    """Refuse a `failure` that names an output which no run has."""
    given = [{*point, *result} for point, result in runs if isinstance(result, Mapping)]
    missing = failure.names - {*space.constants}.union(*given)
    if given and missing:
        present = set[str]().union(*(result for _, result in runs if isinstance(result, Mapping)))
        raise PlanningError(
            f"failure names {', '.join(sorted(missing))}, which the simulator does not give; "
            f"its outputs are: {', '.join(sorted(present)) or 'none'}"
        )
