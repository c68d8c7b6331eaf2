"""The goal of a verdict: on which side of its target a probability lies.

The interval is looked at after every round, and a plain one would cross the target by chance
sooner or later. So a verdict before convergence needs the wider interval of an untested estimate,
whose ends lie 2.9 standard deviations out, and a few runs that have tested it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from limen.acquisition.allocator import Aim
from limen.acquisition.exploration import Exploration
from limen.estimation.limit_states import Name
from limen.goals.confirmation import Step, has_stood, tested_steps
from limen.goals.goal import RoundContext
from limen.goals.probability import ProbabilityGoal, ProbabilityProgress
from limen.models.model_set import ModelSet
from limen.problem import policy
from limen.results.answers import Estimate, Verdict


@dataclass(frozen=True)
class VerdictGoal(ProbabilityGoal):
    """A probability with a target. It is settled by a verdict, or else by converging."""

    def advance(self, models: ModelSet, context: RoundContext) -> ProbabilityProgress:
        progress, finding = self._measured(models, context)
        assert progress.estimate is not None
        has_converged = progress.has_converged(self.problem.tolerance)
        side = finding.side(progress.estimate, has_converged)
        if progress.is_exact:
            return progress.model_copy(update={"verdict": side})
        steps = [*progress.steps[:-1], progress.steps[-1].model_copy(update={"side": side})]
        made, is_open = 0, False
        # A region that no run has found can only add to Pf, so `met` alone waits for a search.
        if side == "met":
            made = self.progress.target_search_runs
            if self.progress.target_search_open:
                made += steps[-1].runs - self.progress.steps[-1].runs
            scale = room_under(self._target, progress.estimate.probability)
            is_open = Exploration(finding.model, scale).is_worthwhile(made)
        is_confirmed = has_converged or _is_confirmed(steps, progress.estimate, self._target)
        changes = {
            "steps": steps,
            "verdict": side if is_confirmed and not is_open else "undecided",
            "target_search_open": is_open,
            "target_search_runs": made,
        }
        return progress.model_copy(update=changes)

    def open_queries(self, models: ModelSet, sent: int) -> list[Aim]:
        """Above the target no run need explore. Below it, most do once the interval is clear."""
        progress, tolerance, target = self.progress, self.problem.tolerance, self._target
        last = progress.steps[-1]
        is_too_near = last.side == "undecided" and progress.is_within(tolerance)
        may_end_early = self._may_end_early and not models.has_scatter
        if is_too_near or not (may_end_early or progress.target_search_open):
            return super().open_queries(models, sent)
        share = 0.0
        if progress.target_search_open:
            share = 1.0 if progress.steps[-2:][0].side == "met" else policy.PRIORITY_SHARE
        elif last.value < target and last.side != "met":
            is_long = progress.rounds >= policy.FRUITLESS_ROUNDS or self._is_large
            share = policy.EAGER_SHARE if is_long else policy.PATIENT_SHARE
        # The boundary counts as settled once its half-width is half the way to the target.
        gap = abs(target / max(last.value, target / 2) - 1)
        aim = self._aim(models, sent, max(tolerance, gap / 2))
        scale = room_under(target, last.value)
        # The search that `met` waits for is never a rough one, and takes its whole share.
        aim = replace(aim, exploration_runs=None, exploration_tolerance=policy.USUAL_TOLERANCE)
        return [replace(aim, exploration_share=share, exploration_scale=scale)]

    @property
    def is_settled(self) -> bool:
        if self._may_end_early and self.progress.verdict != "undecided":
            return True
        return super().is_settled and not self.progress.target_search_open

    @property
    def is_searched(self) -> bool:
        if self.progress.verdict == "met":
            return True
        return super().is_searched and not self.progress.target_search_open

    def verdicts(self) -> dict[Name, Verdict]:
        return {self.limit_state: self.progress.verdict}

    @property
    def _target(self) -> float:
        return self.problem.targets[self.limit_state]

    @property
    def _may_end_early(self) -> bool:
        """The tolerance is the system's, so a named limit state needs only its verdict."""
        return self.limit_state is not None or self.problem.on_verdict


def room_under(target: float, probability: float) -> float:
    """The size of region to search for: the room left under the target, or else Pf itself."""
    return max(target - probability, probability)


def _is_confirmed(steps: Sequence[Step], estimate: Estimate, target: float) -> bool:
    """Whether the confirming runs left the interval on its side.

    It will also do if the interval would be there at twice the width, and after moving again by as
    much as those runs moved the estimate.
    """
    side, values = steps[-1].side, [step.value for step in tested_steps(steps)]
    if has_stood(steps, lambda step: step.side == side):
        return True
    if not values or min(estimate.probability, *values) == 0:
        return False
    move, (lower, upper) = max(values) / min(values), estimate.interval
    if side == "met":
        return upper**2 / estimate.probability * move <= target
    return lower**2 / estimate.probability / move > target
