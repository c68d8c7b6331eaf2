"""Pf under another question, from the runs already made."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic_core import to_jsonable_python

from limen.acquisition import criteria
from limen.acquisition.exploration import Exploration
from limen.analysis.evidence import about_evidence, likelihoods
from limen.analysis.subject import Subject
from limen.estimation.errors import rough_probability
from limen.estimation.estimate import Finding, estimate
from limen.estimation.failure_model import FailureModel, failure_model
from limen.estimation.intervals import bounded
from limen.estimation.isolated import isolated_mass
from limen.estimation.limit_states import Name, refitted, result_of, without_met
from limen.estimation.outcomes import Outcomes
from limen.estimation.refits import with_scatter
from limen.goals.verdict import room_under
from limen.models.model_set import ModelSet
from limen.numerics.arrays import TINY
from limen.optimisation.optimiser import cost_of
from limen.problem import policy
from limen.problem.problem import Query, ReliabilityProblem
from limen.problem.runs import require_outputs
from limen.results.answers import Estimate, StudyWarning, WhatIf
from limen.results.designs import DesignResult
from limen.results.errors import PlanningError
from limen.results.study_error import StudyError
from limen.study.problem import compile_study, with_inputs

# Heuristic: a boundary whose Pf is within this factor of the study's lies close to its runs.
NEAR_RATIO = 5.0


def what_if(subject: Subject, inputs: Mapping[str, Any], changes: Mapping[str, Any]) -> WhatIf:
    """The result at the subject's design, under other `inputs` and other fields of the study."""
    study, own, design = subject.study, subject.query.problem, subject.query.design
    fields = to_jsonable_python({k: v for k, v in changes.items() if v is not None})
    other = with_inputs(study, inputs, **fields, responses={})
    if design and all(
        getattr(other, each) == getattr(study, each) for each in (*changes, "inputs")
    ):
        result, finding = subject.result, estimate(subject.models, subject.query)
    else:
        problem = replace(
            compile_study(other), space=own.space, space_at=own.space_at, designs=own.designs
        )
        is_moved = (other.inputs, other.correlations) != (study.inputs, study.correlations)
        moved = other.input_space_at(design or {}) if is_moved else None
        query = Query(problem, None, design, moved)
        finding, answer = estimate_beside(subject.model(), subject.estimate(), query)
        known: dict[Name, Finding] = {None: finding}
        result = result_of(
            finding.model.models, finding.query, known, answer, finding.isolated_mass
        )[0]
        result = refitted(finding.model.models, finding.query, result)
        result = result if _is_searched(subject, finding, result) else without_met(result)
    warnings = finding.warnings(result.estimate)
    if not is_reliable(result.estimate) or finding.distance > policy.FAR_DISTANCE:
        warnings.append(_far_from_the_runs(finding.distance))
    if changes.get("given"):
        warnings += about_evidence(finding.model, likelihoods(finding.model))
    cost = None
    if design and own.designs and own.designs.cost:
        cost = float(cost_of(subject.models, own, own.designs.shares(design)[None])[0])
    return WhatIf(
        estimate=result.estimate,
        warnings=warnings,
        limit_states=result.limit_states if other.limit_states or design else {},
        verdict=result.verdict,
        design=result.design or None,
        cost=cost,
    )


def estimate_beside(
    own: FailureModel, own_estimate: Estimate, query: Query, precision: float | None = None
) -> tuple[Finding, Estimate]:
    """A query that runs were not chosen for, beside the study's `own`, which may bound it."""
    query = replace(query, tolerance=0.0, is_final=True)
    models = _models_for(own.models, query.problem)
    # The runs hug the old boundary, so even a small step may leave them all on one side.
    ratio = rough_probability(failure_model(models, query).sample)
    ratio /= own_estimate.probability + TINY
    is_near = own.runs.has_both_sides and 1 / NEAR_RATIO < ratio < NEAR_RATIO
    # Runs traced the study's own boundary, so only there can a failure be told to be isolated.
    isolated = isolated_mass(own) if criteria.explores(query.problem.criterion) else 0.0
    finding = estimate(models, query, is_near, isolated * min(ratio, NEAR_RATIO), precision)
    is_inside, is_around = _nesting(own, finding.model)
    inside, around = [own_estimate] if is_inside else [], [own_estimate] if is_around else []
    return finding, bounded(finding.answer(), inside, around)


def is_reliable(answer: Estimate) -> bool:
    """Whether the runs say enough of a question that they were not chosen for."""
    probability, (lower, upper) = answer.probability, answer.interval
    return max(probability - lower, upper - probability) <= policy.RELIABLE_HALF_WIDTH * probability


def _far_from_the_runs(distance: float) -> StudyWarning:
    message = (
        "The runs were chosen for another question and say little about this one. Read the "
        "interval, or run a new study with these runs as its observations."
    )
    if distance > policy.FAR_DISTANCE:
        message = (
            f"This question lies {distance:.2g} standard deviations beyond every run, where "
            "nothing has tested the surrogate. The interval widens with that distance, but a new "
            "mode of failure could lie there. Run a new study with these runs as its observations."
        )
    return StudyWarning(code="far-from-the-runs", message=message)


def _models_for(models: ModelSet, problem: ReliabilityProblem) -> ModelSet:
    """The study's models, with any that another event needs."""
    runs = models.runs
    for field, names in (("failure", problem.failure.names), ("given", problem.names)):
        try:
            require_outputs(runs.space, names, runs.runs, field)
        except PlanningError as error:
            raise StudyError.about(field, str(error).removeprefix(f"{field} ")) from None
    if problem.no_value != runs.no_value:
        models = replace(models, runs=replace(runs, no_value=problem.no_value))
    if len(Outcomes.of(models.runs, problem.failure, None).known) < 2:
        raise StudyError.about("failure", "fewer than two runs give it a value")
    found = None if problem.is_repeatable else models.scatter
    return with_scatter(models, problem, problem.scatter or found)


def _is_searched(subject: Subject, finding: Finding, result: DesignResult) -> bool:
    """Whether the study's runs have also looked where a region would overturn this `met`."""
    if subject.exploration_runs is None or finding.distance > policy.FAR_DISTANCE:
        return False
    if finding.model.models.scatter != subject.models.scatter:
        return False
    # The study's own search ended just at the limit, so any other question is allowed a margin.
    made = max(subject.exploration_runs, policy.PATIENCE) + 2 * policy.DOUBLING
    for each in (each for each in result.targets if each.verdict == "met"):
        name = each.limit_state
        own = result.limit_states[name].estimate if name else result.estimate
        model = failure_model(finding.model.models, replace(finding.query, limit_state=name))
        if Exploration(model, room_under(each.probability, own.probability)).is_worthwhile(made):
            return False
    return True


def _nesting(own: FailureModel, asked: FailureModel) -> tuple[bool, bool]:
    """Whether the asked event lies inside the study's own, and whether around it.

    It does if it is about the same quantities, and its margin is no smaller, or larger, in any run.
    """
    meanings = {
        (e.models.runs.no_value, e.models.scatter, e.query.problem.given) for e in (own, asked)
    }
    if asked.measure.is_moved or len(meanings) > 1:
        return False, False
    before, after = own.runs.margins, asked.runs.margins
    known = ~(np.isnan(before) & np.isnan(after))
    return (
        asked.failure.names <= own.failure.names and bool((after >= before)[known].all()),
        asked.failure.names >= own.failure.names and bool((after <= before)[known].all()),
    )
