"""Twins: two runs at the same point, or a hair apart, which test that they give the same result.

Runs are screened before any model sees them. A twin that agrees teaches a model nothing, and
observations that disagree with their twins are of another simulator.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy.spatial import KDTree

from limen.estimation.margins import difference
from limen.models.classifiers.plateaus import stand_ins
from limen.models.gp.selection import typical_size
from limen.numerics.arrays import Array, Mask
from limen.probability.inputs import Field
from limen.problem.policy import HARMLESS_ERROR, OBSERVATION_ERROR
from limen.problem.problem import ReliabilityProblem, ScatterKind
from limen.problem.runs import Quantity, Run, RunSet
from limen.results.answers import Point

# In standard deviations. Points ten times as far apart are still twins.
HAIR = 1e-6

TwinKind = Literal["repeat", "observation", "field"]


@dataclass(frozen=True)
class Twin:
    """A run of this study's own, and the `original` whose point it has.

    Args:
        kind: Whether the original is the study's own, an observation, or lacks part of a field.
        original: The run that was repeated.
        repeat: The run that repeated it.
        differences: In each comparison's margin, in its own unit; NaN where either has no value.
        gap: The largest of those, as a share of a typical margin; or None if there is none.
    """

    kind: TwinKind
    original: Run
    repeat: Run
    differences: Array
    gap: float | None


@dataclass(frozen=True)
class Screening:
    """All the `runs` of a problem, and what their twins show.

    With scatter no twin can test an observation, so `has_rejected` says what their residuals did.
    """

    problem: ReliabilityProblem
    runs: RunSet
    has_rejected: bool = False

    def twins(self, kind: TwinKind) -> list[Twin]:
        """Those of a kind that could be compared."""
        return [each for each in self._twins if each.kind == kind and each.gap is not None]

    @property
    def twin_ids(self) -> set[int]:
        return {run.id for each in self._twins for run in (each.original, each.repeat)}

    @cached_property
    def scatter(self) -> ScatterKind | None:
        """As the study states it. Scatter that a repeat has found counts as real."""
        if self.problem.scatter or self.problem.is_repeatable:
            return self.problem.scatter
        gaps = (each.gap or 0.0 for each in self.twins("repeat"))
        return "real" if max(gaps, default=0.0) > HARMLESS_ERROR else None

    @property
    def has_scatter(self) -> bool:
        return self.scatter is not None

    @cached_property
    def has_foreign_observations(self) -> bool:
        if self.has_scatter:
            return self.has_rejected
        return any((each.gap or 0.0) > OBSERVATION_ERROR for each in self.twins("observation"))

    @cached_property
    def kept(self) -> RunSet:
        """The runs that models are fitted to."""
        left_out = set()
        for each in self._twins:
            agrees = each.gap is not None and each.gap <= HARMLESS_ERROR and not self.has_scatter
            if each.kind == "field" or (each.kind == "repeat" and agrees):
                left_out.add(each.repeat.id)
            elif each.kind == "observation" and each.gap is not None and not self.has_scatter:
                left_out.add(each.original.id)
        is_kept = np.array([run.id not in left_out for run in self.runs.runs], dtype=bool)
        if self.has_foreign_observations:
            is_kept &= ~self.runs.is_earlier
        return self.runs if is_kept.all() else self.runs[is_kept]

    @cached_property
    def field_errors(self) -> dict[str, float]:
        """By how much the part that fields leave out moves each comparison's margin."""
        if not (twins := self.twins("field")):
            return {}
        squares = np.mean([np.nan_to_num(each.differences) ** 2 for each in twins], axis=0)
        names = (each.text for each in self.problem.failure.limit_states)
        return dict(zip(names, np.sqrt(squares).tolist(), strict=False))

    def attempts(self, kind: TwinKind, pending: Sequence[Point]) -> tuple[int, int]:
        """How many twins of a kind gave nothing to compare, and how many are still out."""
        void = sum(each.kind == kind and each.gap is None for each in self._twins)
        space, out = self.runs.space, 0
        for point in pending:
            near = self._tree.query_ball_point(
                space.row(point) / space.spreads, 10 * HAIR, p=np.inf
            )
            out += any(self._kind(self.runs.runs[index], point) == kind for index in near)
        return void, out

    def originals(self, among: Mask) -> list[Run]:
        """Those runs that are worth repeating, the best first: near a boundary, on no plateau."""
        distances = np.full(len(self.runs), np.inf)
        for values, scale in zip(self._margins, self._scales, strict=True):
            _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
            own = np.minimum(np.abs(values) / scale, 1e3) + np.where(counts[places] > 1, 1e3, 0)
            distances = np.fmin(distances, own)
        # Of those at a boundary, the likeliest.
        costs = 10 * distances + np.linalg.norm(self.runs.points.u, axis=1)
        order = np.argsort(costs, kind="stable")
        usable, used = order[(among & np.isfinite(costs))[order]], self.twin_ids
        runs = [self.runs.runs[index] for index in usable]
        return sorted(runs, key=lambda run: run.id in used)

    @cached_property
    def _margins(self) -> Array:
        """(comparisons, runs). A study with no comparison has only each run's side."""
        runs, comparisons = self.runs, self.problem.failure.limit_states
        sides = np.where(runs.has_outputs, 1.0, np.sign(runs.meanings))
        outputs = (Quantity.output(each.output) for each in self.problem.responses)
        quantities = [*map(difference, comparisons), *outputs]
        values = np.array([runs.values(each) for each in quantities] or [sides])
        return values.clip(-1e150, 1e150)

    @cached_property
    def _scales(self) -> Array:
        """A typical margin of each comparison, among runs that were not chosen to have none."""
        given = (values[~np.isnan(values)] for values in self._margins)
        sizes = (np.abs(values[~stand_ins(values)]) for values in given)
        return np.array([typical_size(s[s >= np.median(s)]) if len(s) else 1.0 for s in sizes])

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.runs.points.x / self.runs.space.spreads)

    @cached_property
    def _twins(self) -> list[Twin]:
        runs, found = self.runs.runs, []
        own = np.flatnonzero(~self.runs.is_earlier)
        nearby = self._tree.query_ball_point(self._tree.data[own], 10 * HAIR, p=np.inf)
        for index, near in zip(own, nearby, strict=True):
            for other in sorted(near):
                kind = self._kind(runs[other], runs[index].point)
                if kind == "field":
                    is_repeat = self._is_whole(runs[index].point) and not self._is_whole(
                        runs[other].point
                    )
                else:
                    is_repeat = kind == "observation" or other < index
                if is_repeat:
                    differences = self._margins[:, index] - self._margins[:, other]
                    shares = np.abs(differences / self._scales)
                    gap = None if np.isnan(shares).all() else float(np.nanmax(shares))
                    found.append(Twin(kind, runs[other], runs[index], differences, gap))
                    break
        return found

    def _kind(self, original: Run, point: Mapping[str, Any]) -> TwinKind:
        if original.id < 0:
            return "observation"
        return "repeat" if self._has_same_fields(original.point, point) else "field"

    def _is_whole(self, point: Mapping[str, Any]) -> bool:
        """Whether the point's fields hold more than their modes."""
        space = self.runs.space
        return not self._has_same_fields(point, space.points(np.array([space.row(point)]))[0])

    def _has_same_fields(self, one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
        return all(
            np.allclose(one[name], other[name], rtol=0, atol=100 * HAIR * each.marginal.spread)
            for name, each in self.runs.space.inputs.items()
            if isinstance(each, Field)
        )
