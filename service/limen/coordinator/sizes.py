"""Limits on the products of a study's sizes, for a coordinator that others share.

They are no part of a study's validation, so that any study that was once stored still opens.
"""

from collections.abc import Mapping
from typing import Any

from limen.problem.levels import MOST_LEVEL_RUNS
from limen.study import Study, StudyError
from limen.study.limits import MAX_FITTED_RESULTS

# Of all inputs of all runs together: in one round, in one verification, and in the whole budget.
MAX_ROUND_VALUES = 4_000_000
MAX_VERIFICATION_VALUES = 20_000_000
MAX_STUDY_VALUES = 50_000_000


def check_sizes(study: Study) -> None:
    """Raise StudyError if sizes that are each allowed are too much together."""
    values, design, budget = values_per_run(study), study.design, study.stop.max_evaluations
    initial, batch = min(design.initial_points or 0, budget), min(design.runs_at_once, budget)
    what = "input values"
    _check("design.initial_points", initial, values, what, MAX_ROUND_VALUES)
    _check("design.batch_size", batch, values, what, MAX_ROUND_VALUES)
    check_budget(study, budget)
    comparisons = len(study.failure_criterion().limit_states)
    observed = len(study.observations) if isinstance(study.observations, list) else 0
    field = "observations" if observed > initial else "design.initial_points"
    _check(field, max(initial, observed), comparisons, "comparisons", MAX_FITTED_RESULTS)


def check_changes(study: Study, changes: Mapping[str, Any]) -> None:
    budget = changes.get("stop", {}).get("max_evaluations", 0)
    if budget > study.stop.max_evaluations:
        check_budget(study, budget)


def check_budget(study: Study, budget: int) -> None:
    runs = budget + MOST_LEVEL_RUNS * len(study.fidelities)
    _check("stop.max_evaluations", runs, values_per_run(study), "input values", MAX_STUDY_VALUES)


def check_verification(study: Study, count: int) -> None:
    _check("evaluations", count, values_per_run(study), "input values", MAX_VERIFICATION_VALUES)


def values_per_run(study: Study) -> int:
    point = study.input_space().medians()
    return sum(len(value) if isinstance(value, list) else 1 for value in point.values())


def _check(field: str, runs: int, each: int, what: str, most: int) -> None:
    if runs * each > most:
        message = (
            f"{runs:,} runs of {each:,} {what} are more than a shared coordinator takes; "
            f"the product may be {most:,}, which is {most // each:,} runs"
        )
        raise StudyError.about(field, message)
