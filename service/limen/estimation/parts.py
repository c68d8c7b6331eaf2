"""Parts of an event, each through `estimate`: failure by some time, or of one member."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from limen.estimation.estimate import Finding, estimate
from limen.estimation.failure_model import FailureModel
from limen.estimation.intervals import indices
from limen.estimation.margins import difference
from limen.models.model_set import ModelSet
from limen.problem.failure import FailureCriterion, LimitState
from limen.problem.policy import FARTHEST_U
from limen.results.answers import Estimate


@dataclass(frozen=True)
class Parts:
    """The events that lie within one `model`'s. Its runs were chosen for the whole."""

    model: FailureModel

    def estimate(
        self, failure: FailureCriterion, models: ModelSet | None = None, is_final: bool = False
    ) -> tuple[Finding, Estimate]:
        """On the study's models, or on `models` of its own that no run has tested.

        With `is_final`, the sampling's error is pressed down.
        """
        own, whole = self.model.query, self._whole
        problem = replace(own.problem, failure=failure, targets={}, refits=())
        query = replace(own, problem=problem, limit_state=None, tolerance=0.0, is_final=is_final)
        if models is None or models is self.model.models:
            # Every run tests the members' model, so no more can hide in a part than in the whole.
            near_runs = self.model.runs.has_both_sides
            found = estimate(self.model.models, query, near_runs, whole.isolated_mass)
        else:
            found = estimate(models, query)
        # The runs lie on the whole's boundary, and a rarer part's lies so much farther out.
        beyond = indices(found.raw)[0] - indices(whole.raw)[0]
        distance = float(np.clip(beyond, 0.0, FARTHEST_U))
        found = replace(found, untried_mass=whole.untried_mass, distance=distance)
        return found, found.answer()

    def with_own_models(self, parts: Iterable[LimitState]) -> ModelSet:
        """The models, and one for each part's margin, which starts from that of its whole."""
        models, new = self.model.models, {each.text: each for each in parts}
        states = dict(models.states)
        for name, part in new.items():
            state = models.state(part.whole.text)
            tuning = state.tuning and state.tuning.model_copy(update={"runs": 0})
            states[name] = state.model_copy(update={"tuning": tuning, "members": None})
        quantities = {**models.quantities, **{n: difference(each) for n, each in new.items()}}
        return replace(models, quantities=quantities, states=states).retuned(new) if new else models

    @cached_property
    def _whole(self) -> Finding:
        return estimate(self.model.models, replace(self.model.query, tolerance=0.0))
