"""What a planner can tell of evidence, and of the outputs themselves."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from limen.analysis import evidence
from limen.estimation.estimate import estimate
from limen.estimation.failure_model import FailureModel, failure_model
from limen.goals.curve import CurveGoal
from limen.goals.moments import MomentsGoal
from limen.goals.quantile import QuantileGoal
from limen.numerics.arrays import one_thread
from limen.planner.snapshot import Snapshot
from limen.problem.problem import Query
from limen.results.answers import Estimate, StudyWarning
from limen.results.evidence import EvidenceResult, Marginal, Update
from limen.results.responses import ResponseResult


class OtherAnswers:
    """A part of `Planner`. Without `given` or `responses`, each answer is None or empty."""

    _now: Snapshot

    @property
    def prior_estimate(self) -> Estimate | None:
        """With `given`, the probability of failure without it. No run was chosen for this.

        Examples:
            >>> planner.prior_estimate, planner.evidence, planner.posterior
            (None, [], {})
        """
        now = self._now
        if (model := self._given) is None or now.goal.estimate is None:
            return None
        query = Query(replace(now.problem, given=(), targets={}), tolerance=0.0, is_final=True)
        with one_thread():
            return model.models.derived(
                "prior", lambda: estimate(model.models, query, isolated=0.0).answer()
            )

    @property
    def evidence(self) -> list[EvidenceResult]:
        """How likely each piece of `given` was under the model."""
        if (model := self._given) is None:
            return []
        with one_thread():
            return model.models.derived("likelihoods", lambda: evidence.likelihoods(model))

    @property
    def posterior(self) -> dict[str, Marginal]:
        """The distribution of each input that is one number, given the evidence."""
        with one_thread():
            return evidence.marginals(model) if (model := self._given) else {}

    def update(self) -> Update | None:
        """All that the evidence did, with the inputs' distributions before it.

        Examples:
            >>> print(planner.update())
            None
        """
        if (model := self._given) is None:
            return None
        with one_thread():
            prior = evidence.marginals(model, is_given=False)
        own = {"evidence": self.evidence, "prior": prior, "posterior": self.posterior}
        return Update(prior_estimate=self.prior_estimate, **own)

    @property
    def responses(self) -> dict[str, ResponseResult]:
        """The quantiles, moments and Sobol indices that the study asks for, by output.

        Examples:
            >>> planner.responses
            {}
        """
        found: dict[str, ResponseResult] = {}
        for goal in self._now.goals if self._now.models else ():
            if isinstance(goal, MomentsGoal):
                found[goal.response.output] = goal.progress.result
            elif isinstance(goal, QuantileGoal) and (quantile := goal.progress.quantile):
                own = found.get(goal.response.output, ResponseResult())
                changes = {"quantiles": [*own.quantiles, quantile]}
                found[goal.response.output] = own.model_copy(update=changes)
        return found

    def _about_evidence(self) -> list[StudyWarning]:
        return evidence.about_evidence(model, self.evidence) if (model := self._given) else []

    @property
    def _given(self) -> FailureModel | None:
        """On a curve the evidence is of inputs alone, and is taken at the middle design."""
        now = self._now
        if not (now.problem.given and now.models):
            return None
        design: Mapping[str, Any] | None = None
        if isinstance(now.goal, CurveGoal):
            design = {name: each.at(0.5) for name, each in now.goal.designs.variables.items()}
        return failure_model(now.models, Query(now.problem, design=design))
