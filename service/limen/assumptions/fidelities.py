"""The assumption that no cheaper level misleads the answer."""

from dataclasses import dataclass
from typing import ClassVar

from limen.assumptions.check import AssumptionState, Check
from limen.estimation.levels import Pairs


@dataclass(frozen=True)
class FidelitiesChecked(Check):
    """Only full runs confirm an answer and search for other regions, so the goals wait for them."""

    code: ClassVar[str] = "fidelities-checked"

    @property
    def applies(self) -> bool:
        return bool(self.basis.problem.levels)

    def describe(self) -> tuple[AssumptionState, str]:
        models, problem, lines = self.basis.models, self.basis.problem, []
        for name in (each.name for each in problem.levels):
            pairs = Pairs.of(models, problem, name)
            use = "is used" if name in models.levels_in_use else "is not used"
            lines.append(
                f"The level {name} is on the full model's side at {pairs.agreeing} of "
                f"{len(pairs)} points, and {use}."
            )
        if self.basis.is_settled:
            lines.append(f"The answer was tested by the {len(models.runs)} full runs alone.")
            return "tested", " ".join(lines)
        return "open", " ".join([*lines, "Full runs have not yet confirmed the answer."])
