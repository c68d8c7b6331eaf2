"""Finished runs as arrays: where they were, and each limit state's margin there."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from limen.numerics.arrays import Array, Mask
from limen.results.errors import PlanningError
from limen.study.failure import FailureCriterion
from limen.variables import InputSpace
from limen.variables.points import Points

Run = tuple[Mapping[str, float], Mapping[str, float] | None]


@dataclass(frozen=True)
class Runs:
    """`margins` is (limit states, runs), all NaN for a run that gave no value."""

    points: Points
    margins: Array

    @classmethod
    def tabulate(cls, space: InputSpace, failure: FailureCriterion, runs: Sequence[Run]) -> "Runs":
        """In an order of their own, so that the order of arrival cannot alter the study."""
        x = Points.from_mappings(space, [point for point, _ in runs]).x
        margins = margins_of(space, failure, runs)
        order = np.lexsort(np.vstack([margins, x.T]))
        return cls(Points.from_physical(space, x[order]), margins[:, order])

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def failed(self) -> Mask:
        return np.isnan(self.margins[0])

    @cached_property
    def succeeded(self) -> "Runs":
        return Runs(self.points[~self.failed], self.margins[:, ~self.failed])


def margins_of(space: InputSpace, failure: FailureCriterion, runs: Sequence[Run]) -> Array:
    """(limit states, runs), in the order given."""
    rows = [{} if out is None else {**space.constants, **point, **out} for point, out in runs]
    values = {
        name: np.array([row.get(name, np.nan) for row in rows], dtype=float)
        for name in failure.names
    }
    margins = np.array([np.broadcast_to(c.margin(values), len(rows)) for c in failure.limit_states])
    known = np.isfinite([*margins, *values.values()]).all(axis=0)
    return np.where(known, margins, np.nan)


def require_outputs(space: InputSpace, failure: FailureCriterion, runs: Sequence[Run]) -> None:
    """Refuse a `failure` that names an output which no run has."""
    given = [outputs for _, outputs in runs if outputs is not None]
    present = set[str]().union(*given)
    missing = failure.names - present - {*space.names, *space.constants}
    if given and missing:
        raise PlanningError(
            f"failure names {', '.join(sorted(missing))}, which the simulator does not give; "
            f"its outputs are: {', '.join(sorted(present)) or 'none'}"
        )
