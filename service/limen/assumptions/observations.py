"""The assumption that a study's earlier runs are of its simulator."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import ndtr
from scipy.stats import ks_2samp

from limen.assumptions.check import AssumptionState, Check
from limen.models.model_set import ModelSet
from limen.models.scatter.fits import LawFit
from limen.numerics.arrays import Mask
from limen.problem.policy import LEAST_SCATTER_RUNS, REFUTING_CHANCE
from limen.problem.runs import Run
from limen.results.answers import Point, StudyWarning


@dataclass(frozen=True)
class ObservationsAgree(Check):
    """One or two of them are run again. If one differs, all are set aside.

    With scatter any repeat differs, so their residuals are compared with those of new runs.
    """

    code: ClassVar[str] = "observations-agree"
    could_lower = True

    @property
    def applies(self) -> bool:
        return bool(self.basis.problem.observations)

    @property
    def is_blocking(self) -> bool:
        if self.basis.screening.has_scatter:
            runs = self.basis.models.runs
            return bool(runs.is_earlier.any() and (~runs.is_earlier).sum() < LEAST_SCATTER_RUNS / 2)
        return self._missing > 0

    def describe(self) -> tuple[AssumptionState, str]:
        twins = self.basis.screening.twins("observation")
        if self.basis.screening.has_foreign_observations:
            return "tested", self._finding
        if self.is_blocking:
            return "open", "The observations have not yet been checked, by running some again."
        if self.basis.screening.has_scatter:
            if not (laws := _laws(self.basis.models)):
                return "open", "No observation has a number that new runs could be compared with."
            count = (~laws[0][1]).sum()
            return "tested", f"They scatter about the fitted level as the {count} new runs do."
        if not twins:
            return "open", "No observation has a number that a new run could be compared with."
        rows = " and ".join(str(row) for row in sorted({-each.original.id for each in twins}))
        return "tested", f"Run again, observation {rows} gave the same result."

    def runs(self, pending: Sequence[Point], room: int) -> list[Point]:
        out = self.basis.screening.attempts("observation", pending)[1]
        constants = self.basis.problem.space.constants
        return [{**run.point, **constants} for run in self._originals[out : self._missing]]

    def warnings(self) -> list[StudyWarning]:
        if not self.basis.screening.has_foreign_observations:
            return []
        advice = (
            " They may be of another mesh, version or unit. The answer rests on new runs alone."
        )
        return [StudyWarning(code="observations-set-aside", message=self._finding + advice)]

    @property
    def _originals(self) -> list[Run]:
        """Those inside the inputs' bounds, where the simulator is known to be allowed to run."""
        runs = self.basis.screening.runs
        lowest, highest = np.array([each.support for each in runs.space.marginals]).T
        is_inside = ((lowest <= runs.points.x) & (runs.points.x <= highest)).all(axis=1)
        return self.basis.screening.originals(runs.is_earlier & is_inside)

    @property
    def _missing(self) -> int:
        """How many more are to be run again. Two simulators may cross at one point, so two are."""
        screening = self.basis.screening
        if screening.has_foreign_observations or screening.has_scatter:
            return 0
        available = len(self._originals) - screening.attempts("observation", [])[0]
        wanted = min(2 if available >= 8 else 1, available)
        return max(wanted - len(screening.twins("observation")), 0)

    @property
    def _finding(self) -> str:
        if self.basis.screening.has_scatter:
            return "The observations do not scatter as the new runs do, so they are set aside."
        twin = max(self.basis.screening.twins("observation"), key=lambda each: each.gap or 0.0)
        return (
            f"Run again, observation {-twin.original.id} gave a margin that differs by "
            f"{np.nanmax(np.abs(twin.differences)):.2g}. So all "
            f"{len(self.basis.problem.observations)} observations are set aside."
        )


def differ_from_new_runs(models: ModelSet) -> bool:
    """Whether, with scatter, the observations have another level or law than the new runs."""
    return any(_chance_if_alike(*each) < REFUTING_CHANCE for each in _laws(models))


def _chance_if_alike(law: LawFit, is_earlier: Mask) -> float:
    scores = law.scores(law.runs, law.values)
    of_level = 2 * ndtr(-abs(law.offset_score(is_earlier)))
    return float(min(of_level, ks_2samp(scores[is_earlier], scores[~is_earlier]).pvalue))


def _laws(models: ModelSet) -> list[tuple[LawFit, Mask]]:
    """Each law that is fitted to both observations and new runs, and which are the former."""
    found, runs = [], models.runs
    for name, quantity in models.quantities.items() if runs.is_earlier.any() else ():
        if (model := models.model(name)) and model.law:
            values = runs.values(quantity)
            is_earlier = runs.is_earlier[~(np.isnan(values) | np.isin(values, model.plateaus))]
            found.append((model.law, is_earlier))
    return [(law, own) for law, own in found if own.any() and not own.all()]
