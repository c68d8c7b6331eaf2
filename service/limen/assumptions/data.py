"""The assumption that the uncertainty of fitted parameters does not change the verdict."""

from dataclasses import dataclass
from typing import ClassVar

from limen.assumptions.check import AssumptionState, Check
from limen.problem.policy import FEW_DATA_RATIO


@dataclass(frozen=True)
class DataSufficient(Check):
    """No run can settle it, so it holds nothing up. It stands beside the verdict."""

    code: ClassVar[str] = "data-sufficient"

    @property
    def applies(self) -> bool:
        return bool(self._names) and self.basis.problem.has_failure

    def describe(self) -> tuple[AssumptionState, str]:
        counted = f"With the uncertainty of the parameters of {self._names} counted, "
        answers = [each for goal in self.basis.goals for each in goal.answers()]
        if not any(own.with_parameter_uncertainty for _, own in answers):
            return "open", counted + "the other inputs do not allow Pf to be given."
        for query, own in answers:
            uncertain, target = own.with_parameter_uncertainty, query.target
            if uncertain is None:
                continue
            finding = f"Pf is {uncertain.probability:.2e}, not {own.probability:.2e}"
            if target and (own.probability <= target) != (uncertain.probability <= target):
                return "open", f"{counted}{finding}, and so on the other side of the target."
            is_larger = uncertain.probability > max(FEW_DATA_RATIO * own.probability, 1e-9)
            if is_larger and not query.problem.targets:
                return "open", f"{counted}{finding}."
        if self.basis.problem.targets:
            return "tested", counted + "Pf stays on its side of each target."
        return "tested", f"{counted}Pf rises by less than a factor of {FEW_DATA_RATIO:g}."

    @property
    def _names(self) -> str:
        refits = self.basis.problem.refits
        return ", ".join(name for each in refits if each.family is None for name in each.inputs)
