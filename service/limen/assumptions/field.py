"""The assumption that the modes which a random field leaves out do not change the answer."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from scipy.stats import norm

from limen.assumptions.check import AssumptionState, Check
from limen.estimation.extrapolation import field_error
from limen.estimation.failure_model import failure_model
from limen.probability.inputs import Field
from limen.problem.policy import USUAL_TOLERANCE
from limen.results.answers import Point, StudyWarning, point_text

# With less of its variance left out at every point, a field is whole but for rounding.
LEAST_SHARE = 1e-6


@dataclass(frozen=True)
class FieldResolved(Check):
    """A run at the boundary is made again twice, with a draw of the left-out part added."""

    code: ClassVar[str] = "field-resolved"

    @property
    def applies(self) -> bool:
        return bool(self._fields)

    @property
    def is_blocking(self) -> bool:
        return self._missing > 0

    def describe(self) -> tuple[AssumptionState, str]:
        twins = self.basis.screening.twins("field")
        if self.is_blocking or not (twins or self._is_whole):
            return "open", f"No run has tested the part of {self._names} that the modes leave out."
        if not twins:
            return "tested", f"The modes hold all of {self._names}, at every point."
        message = (
            f"The run at {point_text(twins[0].original.point)} was made again, with the part of "
            f"{self._names} that the modes leave out. That part "
        )
        if self._matters:
            return "open", message + f"could raise Pf by a factor of {self._factor:.2g}."
        return "tested", message + "changes Pf by less than the tolerance."

    def runs(self, pending: Sequence[Point], room: int) -> list[Point]:
        screening, space = self.basis.screening, self.basis.problem.space
        void, out = screening.attempts("field", pending)
        originals = screening.originals(~screening.runs.is_earlier)
        if not (originals and self.basis.has_found_the_boundary):
            return []
        draws = (self.basis.models.rng("left out", void + k) for k in range(out, self._missing))
        return [
            space.with_left_out({**originals[0].point, **space.constants}, rng) for rng in draws
        ]

    def warnings(self) -> list[StudyWarning]:
        message = (
            f"What the modes of {self._names} leave out could raise Pf by a factor of "
            f"{self._factor:.2g}. The interval's upper end allows for that. Use more modes."
        )
        return [StudyWarning(code="field-unresolved", message=message)] if self._matters else []

    @property
    def _fields(self) -> list[Field]:
        return [
            each for each in self.basis.problem.space.inputs.values() if isinstance(each, Field)
        ]

    @property
    def _names(self) -> str:
        return " and ".join(each.name for each in self._fields)

    @property
    def _missing(self) -> int:
        """How many more runs it needs. It gives up after four that gave no value."""
        screening = self.basis.screening
        if self._is_whole or screening.attempts("field", [])[0] >= 4:
            return 0
        return max(2 - len(screening.twins("field")), 0)

    @property
    def _is_whole(self) -> bool:
        return all(each.left_out_share < LEAST_SHARE for each in self._fields)

    @property
    def _matters(self) -> bool:
        return self._factor > 1 + (self.basis.problem.tolerance or USUAL_TOLERANCE)

    @cached_property
    def _factor(self) -> float:
        """The most by which the left-out part could multiply one of the answer's probabilities."""
        factors = [1.0]
        for query, own in (each for goal in self.basis.goals for each in goal.answers()):
            if 1e-9 < own.probability < 0.5:
                error = field_error(failure_model(self.basis.models, query), own.probability)
                factors.append(norm.sf(norm.isf(own.probability) - error) / own.probability)
        return float(max(factors))
