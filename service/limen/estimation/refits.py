"""What Pf owes to the few tests that an input was fitted to. It costs no run."""

from dataclasses import replace

from limen.estimation.estimate import estimate
from limen.estimation.failure_model import failure_model
from limen.models.model_set import ModelSet
from limen.problem.policy import NARROW_HALF_WIDTH
from limen.problem.problem import Query, Refit
from limen.results.answers import Alternative, Estimate, Reading


def with_refits(models: ModelSet, query: Query, answer: Estimate) -> Estimate:
    """The query's answer, with Pf under uncertain parameters and under the runners-up of `auto`."""
    half_width = (answer.interval[1] - answer.interval[0]) / 2
    is_near_the_end = query.is_final or half_width <= 2 * NARROW_HALF_WIDTH * answer.probability

    def under(refit: Refit) -> Reading | None:
        if (inputs := refit.space_at(query.design or {})) is None:
            return None
        other = replace(query, inputs=inputs, tolerance=0.0, is_final=is_near_the_end)
        has_failure = failure_model(models, query).has_seen_failure
        found = estimate(models, other, near_runs=has_failure, isolated=0.0).answer()
        return Reading(probability=found.probability, interval=found.interval)

    uncertain, alternatives = None, []
    # Each costs an importance sample, so there are at most ten.
    for refit in query.problem.refits[:10]:
        if refit.family is None:
            uncertain = under(refit)
        elif is_near_the_end and (found := under(refit)):
            own = {"input": refit.inputs[0], "distribution": refit.family}
            alternatives.append(Alternative(**own, **dict(found)))
    changes = {"with_parameter_uncertainty": uncertain, "alternatives": tuple(alternatives)}
    return answer.model_copy(update=changes)
