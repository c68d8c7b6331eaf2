"""Pf under other readings of the inputs' data, and of scatter. They cost no run."""

from dataclasses import replace

from limen.estimation.estimate import estimate
from limen.estimation.failure_model import failure_model
from limen.estimation.margins import quantities_for
from limen.models.model_set import ModelSet
from limen.problem.policy import NARROW_HALF_WIDTH, USUAL_TOLERANCE
from limen.problem.problem import Query, Refit, ReliabilityProblem, ScatterKind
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
    return answer.model_copy(
        update=changes | {"if_numerical": _if_numerical(models, query, answer)}
    )


def _if_numerical(models: ModelSet, query: Query, answer: Estimate) -> Reading | None:
    """Pf of the mean response, where the study has not said what its scatter is, and it matters."""
    if not models.has_scatter or query.problem.scatter:
        return None
    means = with_scatter(models, query.problem, "numerical")
    has_failure = failure_model(models, query).has_seen_failure
    found = estimate(means, replace(query, is_final=False), near_runs=has_failure).answer()
    gap = abs(found.probability - answer.probability)
    if gap <= (query.problem.tolerance or USUAL_TOLERANCE) * answer.probability:
        return None
    return Reading(probability=found.probability, interval=found.interval)


def with_scatter(
    models: ModelSet, problem: ReliabilityProblem, scatter: ScatterKind | None
) -> ModelSet:
    """Models of the same runs, for the problem's events under that kind of scatter."""
    needed = quantities_for(problem, models.runs, scatter)
    if scatter == models.scatter:
        return models.including(needed)
    quantities = {each.name: each for each in (*needed, *problem.costs)}
    other = replace(models, scatter=scatter, quantities=quantities, states={})
    return models.derived(("scatter", scatter, *quantities), other.retuned)
