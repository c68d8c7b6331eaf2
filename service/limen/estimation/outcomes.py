"""What each run says about one event."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from limen.estimation.margins import difference
from limen.numerics.arrays import Array, Indices, Mask
from limen.probability.points import Points
from limen.problem.failure import FailureCriterion
from limen.problem.runs import RunSet


@dataclass(frozen=True)
class Outcomes:
    """Runs with the event's margin: a number, infinite for a side alone, or NaN for nothing."""

    points: Points
    margins: Array
    has_value: Mask

    @classmethod
    def of(cls, runs: RunSet, failure: FailureCriterion, limit_state: str | None) -> "Outcomes":
        """A missing output stands for its meaning, in just the comparisons that need it."""
        event = failure.part(limit_state)
        # The limit state `no_value` has no comparison. It is where missing outputs fail the system.
        joined = event if event.limit_states else failure.part(None)
        if not joined.limit_states:
            return cls(
                runs.points, np.where(runs.has_outputs, np.inf, runs.meanings), runs.has_outputs
            )
        values = np.array([runs.values(difference(each)) for each in joined.limit_states])
        is_missing = np.isnan(values)
        margins = np.where(is_missing, runs.meanings, values if event.limit_states else np.inf)
        low, high = (
            joined.combine(list(np.where(np.isnan(margins), side, margins)))
            for side in (-np.inf, np.inf)
        )
        known = np.where(high < 0, high, np.where(low >= 0, low, np.nan))
        return cls(runs.points, known, ~is_missing.any(axis=0))

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, which: Indices | Mask) -> "Outcomes":
        return Outcomes(self.points[which], self.margins[which], self.has_value[which])

    @cached_property
    def is_unknown(self) -> Mask:
        return np.isnan(self.margins)

    @cached_property
    def is_failing(self) -> Mask:
        return self.margins < 0

    @cached_property
    def known(self) -> "Outcomes":
        """Those whose side is known."""
        return self[~self.is_unknown]

    @property
    def has_both_sides(self) -> bool:
        return bool(self.is_failing.any() and not self.known.is_failing.all())
