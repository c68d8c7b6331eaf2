"""A check of real scatter's fitted law: how many runs failed, beside how many it says should."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.stats import binom

from limen.estimation.errors import SampledProbability
from limen.estimation.failure_model import FailureModel
from limen.problem.policy import REFUTING_CHANCE

# Most of Pf often comes from where a run seldom fails, so runs below these chances count apart too.
CHANCES = (1.0, 0.1, 0.01)


class Tally(NamedTuple):
    """Of some runs, those that failed and those that the law expects to."""

    runs: int
    failed: int
    expected: float

    @property
    def chance(self) -> float:
        """That of a count at least so far off. Unequal chances would only make it smaller."""
        law = binom(self.runs, self.expected / max(self.runs, 1))
        return float(min(law.cdf(self.failed), law.sf(self.failed - 1)))


@dataclass(frozen=True)
class FailureCounts:
    """The tallies of one event's runs."""

    model: FailureModel

    @cached_property
    def tallies(self) -> list[Tally]:
        """All the runs first."""
        runs, event = self.model.own_runs.known, self.model.event.without_evidence
        chances = event.chance(event.means(runs.points))
        kept = (chances <= most for most in CHANCES)
        return [Tally(int(k.sum()), int(runs.is_failing[k].sum()), chances[k].sum()) for k in kept]

    @cached_property
    def misfit(self) -> Tally | None:
        """The tally that refutes the law, if one does."""
        worst = min(self.tallies, key=lambda each: each.chance)
        return worst if worst.chance < REFUTING_CHANCE else None

    def allowed_for(self, found: SampledProbability) -> SampledProbability:
        """The probability with an interval that reaches what a refuting count suggests."""
        if self.misfit is None:
            return found
        ratio = (self.misfit.failed + 0.5) / (self.misfit.expected + 0.5)
        change = found.probability * (ratio - 1)
        above, below = np.hypot([found.above, found.below], [max(change, 0), min(change, 0)])
        return replace(found, above=float(above), below=float(below))
