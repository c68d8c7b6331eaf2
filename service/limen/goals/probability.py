"""The goal of a probability: an interval within the tolerance, confirmed, and no region missed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from limen.acquisition import criteria
from limen.acquisition.allocator import Aim
from limen.acquisition.exploration import Exploration
from limen.estimation.estimate import Finding, estimate
from limen.estimation.failure_model import FailureModel, failure_model
from limen.estimation.limit_states import Name, bounded_by_parts
from limen.estimation.refits import with_refits
from limen.estimation.warnings import about_surrogates
from limen.goals.confirmation import Step, tested_steps, with_step
from limen.goals.goal import Goal, Progress, RoundContext
from limen.models import calibration
from limen.models.model_set import ModelSet
from limen.problem import policy
from limen.problem.problem import Query
from limen.results.answers import Estimate, StopReason, Verdict


class ProbabilityProgress(Progress):
    """How far the runs have settled one probability."""

    estimate: Estimate | None = None
    rounds: int = 0
    is_exact: bool = False  # the runs at discrete points prove the answer
    predictions_held: bool = False  # each margin is one smooth surrogate, which the last runs fit
    exploration_open: bool = False  # the known boundary is settled, but exploration is worth a run
    exploration_runs: int = 0
    has_scatter: bool = False  # so exploration does not wait for the interval to be narrow
    is_untraced: bool = False  # an isolated failure could change Pf by more than the tolerance
    is_unaudited: bool = False  # too few runs lie in a region whose runs tell only that they fail
    verdict: Verdict = "undecided"
    target_search_open: bool = False  # an untested region could carry Pf over its target
    target_search_runs: int = 0

    @property
    def confirmed_half_width(self) -> float:
        """The largest relative half-width, or move of the estimate, over the confirming runs."""
        steps = tested_steps(self.steps)
        widths = [step.half_width for step in steps if step.half_width is not None]
        if not steps or len(widths) < len(steps):
            return math.inf
        allowance = policy.PREDICTED_ALLOWANCE if self.predictions_held else 1.0
        moves = [abs(step.value / steps[-1].value - 1) for step in steps]
        return max(widths[-1], max(widths[:-1]) / allowance, *moves)

    def is_within(self, tolerance: float) -> bool:
        """Whether the latest interval is, before any run has tested it."""
        half_width = self.steps[-1].half_width if self.steps else None
        return half_width is not None and half_width <= tolerance

    def has_converged(self, tolerance: float) -> bool:
        if tolerance == 0 or self.confirmed_half_width > tolerance:
            return False
        return not (self.exploration_open or self.is_untraced or self.is_unaudited)


@dataclass(frozen=True)
class ProbabilityGoal(Goal[ProbabilityProgress]):
    """The probability of one `limit_state`, or for None of the system."""

    limit_state: Name = None

    def advance(self, models: ModelSet, context: RoundContext) -> ProbabilityProgress:
        return self._measured(models, context)[0]

    def open_queries(self, models: ModelSet, sent: int) -> list[Aim]:
        return [self._aim(models, sent, self.problem.tolerance)]

    @property
    def is_settled(self) -> bool:
        return self.progress.is_exact or self.progress.has_converged(self.problem.tolerance)

    @property
    def stop_reason(self) -> StopReason:
        return "no-value" if self.estimate and self.estimate.readings else "converged"

    @property
    def estimate(self) -> Estimate | None:
        return self.progress.estimate

    @property
    def exploration_runs(self) -> int:
        return max(self.progress.exploration_runs, self.progress.target_search_runs)

    @property
    def is_searched(self) -> bool:
        own = self.progress
        is_over = (
            not own.exploration_open
            if own.has_scatter
            else own.has_converged(self.problem.tolerance)
        )
        return is_over and criteria.explores(self.problem.criterion)

    @property
    def is_needed(self) -> bool:
        """A study that stops on its verdicts needs no probability that lacks a target."""
        return self.limit_state in self.problem.targets or not self.problem.on_verdict

    def answers(self) -> list[tuple[Query, Estimate]]:
        return [(Query(self.problem, self.limit_state), self.estimate)] if self.estimate else []

    @property
    def has_stopped_changing(self) -> bool:
        """The published rule. Two estimates of zero, before any failure is seen, do not count."""
        steps, change = self.progress.steps[-2:], self.problem.change
        if change is None or len(steps) < 2 or any(step.half_width is None for step in steps):
            return False
        return abs(steps[1].value - steps[0].value) < change

    @property
    def checking(self) -> str | None:
        if not self.progress.is_within(self.problem.tolerance):
            return None
        if self.progress.is_untraced:
            return "a run that failed away from the known boundary"
        if self.progress.is_unaudited:
            return "that every run inside the failure region does fail"
        if self.progress.exploration_open:
            return "whether the design can also fail somewhere else"
        return "that further runs leave the interval standing"

    def _measured(
        self, models: ModelSet, context: RoundContext
    ) -> tuple[ProbabilityProgress, Finding]:
        problem, tolerance = self.problem, self.problem.tolerance
        # The last two rounds both bear on the final interval.
        is_final = context.runs_left <= max(policy.CONFIRMING_RUNS, problem.batch_size)
        query = Query(problem, self.limit_state, tolerance=tolerance, is_final=is_final)
        explores = criteria.explores(problem.criterion)
        # A study that never explores could not trace an isolated failure.
        finding = estimate(models, query, isolated=None if explores else 0.0)
        model, is_refuted = finding.model, finding.model.is_refuted
        # A run with no value tests the interval only where it is part of a region.
        runs = len(model.runs if model.unknown_region else model.runs.known)
        half_width = None if is_refuted else finding.half_width
        step = Step(
            runs=runs, value=finding.probability, half_width=half_width, is_refuted=is_refuted
        )
        made = self._exploration_runs_after(runs, model)
        progress = ProbabilityProgress(
            steps=with_step(self.progress.steps, step),
            rounds=context.number,
            is_exact=finding.is_exact,
            predictions_held=_predictions_held(model),
            exploration_open=explores and _is_worth_exploring(finding, made),
            exploration_runs=made,
            has_scatter=models.has_scatter,
            is_untraced=finding.isolated_mass > 0,
            is_unaudited=explores and not finding.is_audited,
        )
        # No run has tested the last narrowing of the interval, so the result does not claim it.
        # Wider intervals were narrowed by what the runs since have shown, and not by luck.
        confirmed = progress.confirmed_half_width
        least = confirmed if confirmed <= max(tolerance, policy.NARROW_HALF_WIDTH) else 0.0
        if models.levels_in_use and progress.is_within(tolerance):
            # A level draws stretches of boundary where no full run has tested a finer claim.
            least = max(least, min(tolerance, policy.USUAL_TOLERANCE))
        # With scatter no run proves a model wrong, and only a verdict needs the wider interval.
        is_sampled = models.has_scatter and runs >= policy.LEAST_SCATTER_RUNS
        is_tested = progress.has_converged(tolerance) or (is_sampled and query.target is None)
        answer = finding.answer(is_tested, least)
        if self.limit_state is None:
            answer = bounded_by_parts(problem, answer, context.estimates)
        answer = with_refits(models, query, answer)
        warnings = about_surrogates(model) if self.limit_state else finding.warnings(answer)
        return progress.model_copy(update={"estimate": answer, "warnings": warnings}), finding

    def _exploration_runs_after(self, runs: int, model: FailureModel) -> int:
        """A search starts afresh once the interval is wide again, as when it has found a region."""
        before = self.progress
        if not before.steps:
            return 0
        last = before.steps[-1]
        if model.models.has_scatter:
            shares = int(runs * policy.EAGER_SHARE) - int(last.runs * policy.EAGER_SHARE)
            return before.exploration_runs + (shares if before.exploration_open else 0)
        if self._is_large and not _has_widened(before.steps):
            return before.exploration_runs + int((runs - last.runs) * policy.EAGER_SHARE)
        if last.runs <= model.space.dimension and not before.exploration_open:
            # While the runs are fewer than the inputs, some explore however wide the interval is.
            shares = int(runs * policy.EAGER_SHARE) - int(last.runs * policy.EAGER_SHARE)
            return before.exploration_runs + shares
        if _has_widened(before.steps):
            return 0
        return before.exploration_runs + (runs - last.runs if before.exploration_open else 0)

    def _aim(self, models: ModelSet, sent: int, tolerance: float) -> Aim:
        """Isolated failures and the inside of a region wait until the boundary is settled."""
        progress, query = self.progress, Query(self.problem, self.limit_state, tolerance=tolerance)
        if not criteria.explores(self.problem.criterion):
            return Aim(query, progress.steps[-1].value)
        if models.has_scatter:
            share = policy.EAGER_SHARE if progress.exploration_open else 0.0
            return Aim(query, progress.steps[-1].value, exploration_share=share)
        return Aim(
            query,
            progress.steps[-1].value,
            exploration_share=self._exploration_share(
                failure_model(models, query), sent, tolerance
            ),
            traces=progress.is_untraced and progress.is_within(tolerance),
            audits=progress.is_unaudited and progress.is_within(tolerance),
            # Many slots could take more exploration runs than are worth making.
            exploration_runs=progress.exploration_runs if self._is_large else None,
            exploration_tolerance=self.problem.tolerance,
        )

    @property
    def _is_large(self) -> bool:
        return self.problem.batch_size >= policy.LARGE_BATCH

    def _exploration_share(self, model: FailureModel, sent: int, tolerance: float) -> float:
        progress = self.progress
        is_open, is_within = progress.exploration_open, progress.is_within(tolerance)
        if progress.confirmed_half_width <= tolerance and (is_open or not progress.is_unaudited):
            return 1.0
        if progress.is_unaudited and is_within and not is_open:
            return 0.0
        if is_open and tolerance > policy.NARROW_HALF_WIDTH and progress.is_within(tolerance / 2):
            return policy.PRIORITY_SHARE
        is_fruitless = not model.has_seen_failure and progress.rounds >= policy.FRUITLESS_ROUNDS
        # Until the runs can fix a plane, a far one tells the surrogate as much as any.
        is_early = sent <= model.space.dimension
        if is_fruitless or is_early or is_open or is_within or self._is_large:
            return policy.EAGER_SHARE
        return policy.PATIENT_SHARE if sent * policy.PATIENT_SHARE >= 2 else 0.0


def _predictions_held(model: FailureModel) -> bool:
    return model.is_smooth and all(calibration.is_ordinary(m.state.misses) for m in model.margins)


def _has_widened(steps: Sequence[Step]) -> bool:
    are_wide = [(step.half_width or math.inf) > policy.NARROW_HALF_WIDTH for step in steps[-2:]]
    return are_wide == [False, True]


def _is_worth_exploring(finding: Finding, runs_made: int) -> bool:
    half_width, tolerance = finding.half_width, finding.query.tolerance
    is_wide = half_width is None or half_width > max(tolerance, policy.USUAL_TOLERANCE)
    if is_wide and not finding.model.models.has_scatter:
        return False
    search = Exploration(finding.model, finding.probability, tolerance=tolerance)
    return search.is_worthwhile(runs_made)
