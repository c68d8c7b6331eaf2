"""The assumption that the simulator gives the same outputs at the same inputs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from limen.assumptions.check import AssumptionState, Check
from limen.assumptions.twins import HAIR, Twin
from limen.estimation.margins import quantities_of
from limen.problem.policy import CONFIRMING_RUNS, HARMLESS_ERROR
from limen.problem.runs import Run
from limen.results.answers import Point, StudyWarning, point_text


@dataclass(frozen=True)
class Repeatable(Check):
    """Sharp predictions of new runs prove it at no cost. Otherwise one run is repeated."""

    code: ClassVar[str] = "repeatable"

    @property
    def applies(self) -> bool:
        return self.basis.problem.scatter is None

    @property
    def is_blocking(self) -> bool:
        return self._needs_a_run

    def describe(self) -> tuple[AssumptionState, str]:
        screening = self.basis.screening
        if self.basis.problem.is_repeatable:
            return (
                "stated",
                "The simulator is one of Limen's own, or the study says `scatter: none`.",
            )
        if screening.has_scatter:
            return "tested", f"It does not. {self._finding} That scatter counts as real."
        if not self._is_tested:
            return "open", "No run has yet been repeated, to see whether it gives the same result."
        if self._twins:
            place = point_text(self._twins[0].original.point)
            return "tested", f"The run at {place} was repeated, and gave the same result."
        return "tested", (
            f"The surrogate predicted {CONFIRMING_RUNS} runs in a row to better than "
            f"{HARMLESS_ERROR:.1%} of a typical margin, which scatter would not allow."
        )

    def runs(self, pending: Sequence[Point], room: int) -> list[Point]:
        screening, space = self.basis.screening, self.basis.problem.space
        if not (self._needs_a_run and self.basis.has_found_the_boundary):
            return []
        if not self._originals or screening.attempts("repeat", pending)[1]:
            return []
        x, designs = np.array([space.row(self._originals[0].point)]), self.basis.problem.designs
        # Toward the medians, so that it stays inside the inputs' bounds.
        nudge = np.where(space.stepped, 0.0, HAIR * space.spreads) * np.sign(space.centre - x)
        if designs:
            nudge[:, designs.random :] = 0.0
        return space.points(x + nudge)

    def warnings(self) -> list[StudyWarning]:
        if not self.basis.screening.has_scatter:
            return []
        advice = (
            " That scatter counts toward Pf. Resume with `scatter: real` if it is part of the "
            "world, or with `scatter: numerical` if it is the solver's own error."
        )
        return [StudyWarning(code="scatter-found", message=self._finding + advice)]

    @property
    def _originals(self) -> list[Run]:
        return self.basis.screening.originals(~self.basis.screening.runs.is_earlier)

    @property
    def _twins(self) -> list[Twin]:
        """An observation that came out just the same again is as good as a repeat."""
        twins = self.basis.screening.twins
        return twins("repeat") or [each for each in twins("observation") if each.gap == 0]

    @property
    def _needs_a_run(self) -> bool:
        if self.basis.problem.is_repeatable or self.basis.screening.has_scatter or self._is_tested:
            return False
        # With only observations so far, a run of its own is still to come.
        return bool(self._originals) or bool(self.basis.screening.runs.is_earlier.all())

    @property
    def _is_tested(self) -> bool:
        problem, models = self.basis.problem, self.basis.models
        if gaps := [each.gap or 0.0 for each in self._twins]:
            # Wide scatter gives a small difference now and then, so that one is tried again.
            return len(gaps) > 1 or not 20 * HAIR < gaps[0] <= HARMLESS_ERROR
        choices = [quantities_of(each, models.runs) for each in problem.failure.limit_states]
        are_sharp = [any(models.state(q.name).is_sharp for q in each) for each in choices]
        return bool(are_sharp) and all(are_sharp)

    @property
    def _finding(self) -> str:
        twin = max(self.basis.screening.twins("repeat"), key=lambda each: each.gap or 0.0)
        return (
            f"The run at {point_text(twin.original.point)} was repeated, and its margin differed "
            f"by {np.nanmax(np.abs(twin.differences)):.2g}."
        )
