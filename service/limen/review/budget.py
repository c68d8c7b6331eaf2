"""How many runs a study is likely to take, and whether its budget can be enough."""

import math
from collections.abc import Mapping

from limen.acquisition.initial_design import default_size
from limen.probability.inputs import Choice, Scalar
from limen.problem.policy import LARGE_BATCH, NARROW_HALF_WIDTH
from limen.study import Study
from limen.study.distribution import Law

# Heuristic: the runs of an ordinary study, and those that each listed value or input adds. Where
# all of many inputs matter, a plane takes a run for each, and any curvature as many again.
_USUAL_RUNS, _RUNS_EACH = 40, 2
# From the suite of engineering models: the inputs that those runs allow for, the share of them that
# a rough answer takes, and the batch from which two rounds will do and not three.
_USUAL_INPUTS, _ROUGH_SHARE, _TWO_ROUNDS = 3, 0.7, 128


def expected_runs(study: Study, batch: int) -> tuple[int, int]:
    """About how many runs and rounds the study takes in batches of this size, if it is smooth."""
    laws = (each for each in study.inputs.values() if isinstance(each, Law))
    budget, dimension = study.stop.max_evaluations, study.input_space().dimension
    runs = _USUAL_RUNS + _RUNS_EACH * sum(map(_listed, laws)) + max(dimension - _USUAL_INPUTS, 0)
    if study.has_run_seeds or study.stop.tolerance == 0:
        runs = budget
    elif study.stop.tolerance > NARROW_HALF_WIDTH:
        runs = round(_ROUGH_SHARE * runs)
    first = study.design.initial_points or default_size(dimension, min(batch, budget // 2))
    least = 1 + (LARGE_BATCH <= batch < _TWO_ROUNDS)
    runs = min(first + batch * max(math.ceil((runs - first) / batch), least), budget)
    return runs, 1 + max(math.ceil((runs - first) / batch), 0)


def about_budget(
    stated: Mapping[str, Law | float], built: Mapping[str, Scalar], budget: int, earlier: int = 0
) -> list[str]:
    """Warnings that there are too few runs.

    Args:
        stated: A study's inputs.
        built: The random ones among them, from their joint distribution.
        budget: Its `stop.max_evaluations`.
        earlier: The number of its observations.
    """
    laws = {name: law for name, law in stated.items() if isinstance(law, Law) and name in built}
    counts = {name: _listed(law) for name, law in laws.items()}
    lists = {name: count for name, count in counts.items() if count > 1}
    warnings = []
    needed = _USUAL_RUNS + _RUNS_EACH * sum(lists.values())
    if all(counts.values()):
        points = math.prod(count ** (laws[name].size or 1) for name, count in counts.items())
        needed = min(needed, points)
    if lists and budget + earlier < needed:
        named = " and ".join(f"the {count:,} values of {name}" for name, count in lists.items())
        warnings.append(
            f"{budget} runs are likely too few to cover {named}; raise stop.max_evaluations to "
            f"{needed - earlier:,} or more. A value that is left untried could hide a failure, so "
            "the interval's upper end will hold its probability"
        )
    columns = sum(len(each.columns) for each in built.values() if not isinstance(each, Choice))
    needed = _RUNS_EACH * columns
    if needed > _USUAL_RUNS and budget + earlier < needed:
        warnings.append(
            f"{budget} runs are likely too few for {columns} random inputs, unless only some of "
            f"them matter; raise stop.max_evaluations to {needed} or more, or expect a wide "
            "interval"
        )
    return warnings


def _listed(law: Law) -> int:
    """How many values it lists that can occur."""
    chances = law.probabilities or [1.0] * len(law.values or ())
    return sum(chance > 0 for chance in chances)
