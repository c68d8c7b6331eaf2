"""Finished runs: where each was made, and which outputs it gave."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeVar
from zlib import crc32

import numpy as np

from limen.numerics.arrays import Array, Mask
from limen.probability import InputSpace
from limen.probability.points import Points
from limen.problem.failure import FailureCriterion, LimitState
from limen.problem.histories import early_ends
from limen.results.errors import PlanningError
from limen_syntax.expression import ExpressionError
from limen_syntax.expression.entries import Entries, MissingEntry

Derived = TypeVar("Derived")

# None is a run that the simulator ended without a value, and follows the study's `no_value`.
# "unknown" is one that was ended from outside, as by a time limit.
ToldResult = Mapping[str, Any] | Literal["failure", "safe", "unknown"] | None
Told = tuple[Mapping[str, Any], ToldResult]
# The margin that stands for each meaning of a missing output.
MEANINGS = {"failure": -np.inf, "safe": np.inf, "unknown": np.nan}


class Run(NamedTuple):
    """One run. Its `id` counts from 1 as runs are told; the study's observations count from −1."""

    id: int
    point: Mapping[str, Any]
    result: ToldResult

    @classmethod
    def read(cls, number: int, told: Told, failure: FailureCriterion) -> "Run":
        """With its arrays labelled. Raises PlanningError if `failure` cannot read them."""
        point, result = told
        try:
            return cls(
                number, point, failure.read(result) if isinstance(result, Mapping) else result
            )
        except ExpressionError as error:
            raise PlanningError(f"the output {error}") from None

    @property
    def outputs(self) -> dict[str, float]:
        """Those that are numbers. An output that is NaN is missing."""
        given = self.result if isinstance(self.result, Mapping) else {}
        return {
            name: float(value)
            for name, value in given.items()
            if isinstance(value, int | float | np.number | np.bool_) and value == value
        }

    @property
    def arrays(self) -> dict[str, Entries]:
        """The outputs that are arrays with some number in them."""
        given = self.result if isinstance(self.result, Mapping) else {}
        return {n: x for n, x in given.items() if isinstance(x, Entries) and not x.missing.all()}

    @property
    def checksum(self) -> int:
        """Of its arrays to about six digits, so that another machine's rounding is no change."""
        with np.errstate(over="ignore"):
            rounded = (x.given.astype(np.float32) for _, x in sorted(self.arrays.items()))
            return sum(crc32(each.tobytes()) for each in rounded)


class Quantity(NamedTuple):
    """A named number that a run gives: an output, or a formula of outputs and inputs.

    The sign of a margin says on which side a run lies, so a margin may tell nothing else.
    """

    name: str
    names: frozenset[str]
    evaluate: Callable[[Mapping[str, Any]], Any]
    is_margin: bool = False
    comparison: LimitState | None = None
    """Whose margin it is; or else, whose response."""

    @classmethod
    def output(cls, name: str) -> "Quantity":
        return cls(name, frozenset([name]), lambda values: values[name])

    @classmethod
    def margin(cls, comparison: LimitState) -> "Quantity":
        return cls(comparison.text, comparison.names, comparison.margin, True, comparison)


@dataclass(frozen=True)
class RunSet:
    """Runs with their points, and what a missing output means: `no_value`, unless the run says."""

    space: InputSpace
    runs: tuple[Run, ...]
    points: Points
    no_value: str

    @classmethod
    def of(cls, space: InputSpace, runs: Iterable[Run], no_value: str) -> "RunSet":
        """The runs in the order given."""
        runs = tuple(runs)
        return cls(space, runs, Points.from_mappings(space, [run.point for run in runs]), no_value)

    def __len__(self) -> int:
        return len(self.runs)

    def __getitem__(self, which: Any) -> "RunSet":
        runs = tuple(self.runs[index] for index in np.arange(len(self))[which])
        return replace(self, runs=runs, points=self.points[which])

    def in_own_order(self) -> "RunSet":
        """Sorted by point and result, so that the order of arrival cannot alter a study.

        A point that gave nothing, and then a result when it was tried again, has only that result.
        """
        outputs = [self.values(Quantity.output(name)) for name in self.output_names]
        sums = np.array([run.checksum for run in self.runs], dtype=float)
        runs = self[np.lexsort([self.is_earlier, self.meanings, sums, *outputs, *self.points.x.T])]
        rows, is_void = [row.tobytes() for row in runs.points.x], ~runs.is_informative
        answered = {row for row, void in zip(rows, is_void, strict=True) if not void}
        return runs[~(is_void & np.array([row in answered for row in rows], dtype=bool))]

    def values(self, quantity: Quantity) -> Array:
        """Its value in each run, or NaN where an output that it needs is missing or cut short."""
        if quantity.name not in self._values:
            self._values[quantity.name] = np.array(
                [
                    quantity.evaluate(known) if known and quantity.names <= known.keys() else np.nan
                    for known in self.known
                ],
                dtype=float,
            )
            if (own := quantity.comparison) and self.array_names and self.no_value != "safe":
                self._values[quantity.name][self.early_ends(own.whole) < own.until] = np.nan
        return self._values[quantity.name]

    def early_ends(self, comparison: LimitState) -> Array:
        """When each run's history broke off short of failure, or infinity."""
        return self.derived(("ends", comparison.text), lambda: early_ends(comparison, self.known))

    def derived(self, key: Hashable, build: Callable[[], Derived]) -> Derived:
        """Something that follows from these runs, built once."""
        if key not in self._values:
            self._values[key] = build()
        return self._values[key]

    @cached_property
    def meanings(self) -> Array:
        """For each run, the margin that stands for an output which it lacks."""
        words = (run.result if isinstance(run.result, str) else self.no_value for run in self.runs)
        return np.array([MEANINGS[word] for word in words])

    @cached_property
    def has_outputs(self) -> Mask:
        return np.array([bool(known) for known in self.known], dtype=bool)

    @property
    def is_informative(self) -> Mask:
        """Whether each run gave a number, or else a side."""
        return self.has_outputs | ~np.isnan(self.meanings)

    @cached_property
    def is_earlier(self) -> Mask:
        """Whether each run is one of the study's observations."""
        return np.array([run.id < 0 for run in self.runs], dtype=bool)

    @cached_property
    def output_names(self) -> list[str]:
        return sorted({name for run in self.runs for name in run.outputs})

    @cached_property
    def array_names(self) -> set[str]:
        return {name for run in self.runs for name in run.arrays}

    @cached_property
    def known(self) -> list[dict[str, Any]]:
        """What a formula can read in each run. It is empty for a run with no number."""
        pairs = ((run.point, {**run.outputs, **run.arrays}) for run in self.runs)
        return [{**self.space.constants, **point, **own} if own else {} for point, own in pairs]

    @cached_property
    def _values(self) -> dict[Hashable, Any]:
        return {}


def require_outputs(
    space: InputSpace, names: Iterable[str], runs: Sequence[Run], field: str = "failure"
) -> None:
    """Raise PlanningError if one of the `names` in a `field` is in no run that gave outputs."""
    results = [run.result for run in runs if isinstance(run.result, Mapping)]
    present = set[str]().union(*results)
    missing = set(names) - present - {*space.constants}.union(*(run.point for run in runs))
    if results and missing:
        raise PlanningError(
            f"{field} names {', '.join(sorted(missing))}, which the simulator does not give; "
            f"its outputs are: {', '.join(sorted(present)) or 'none'}"
        )


def require_shapes(space: InputSpace, failure: FailureCriterion, runs: Sequence[Run]) -> None:
    """Raise PlanningError if a comparison misuses an array, or names an entry that no run has."""
    has_arrays = any(run.arrays for run in runs)
    for comparison in (each for each in failure.limit_states if has_arrays or "[" in each.text):
        errors: list[ExpressionError | None] = []
        for run in runs:
            known = {**space.constants, **run.point, **run.outputs, **run.arrays}
            if comparison.names <= known.keys():
                errors.append(_error_of(comparison, known))
        for error in filter(None, errors):
            if all(errors) or not isinstance(error, MissingEntry):
                raise PlanningError(f"failure cannot read {comparison.text[:200]}: {error}")


def _error_of(comparison: LimitState, values: Mapping[str, Any]) -> ExpressionError | None:
    try:
        comparison.left.evaluate(values), comparison.right.evaluate(values)
    except ExpressionError as error:
        return error
    return None
