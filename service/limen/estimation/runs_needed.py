"""What a narrower interval would cost, where scatter makes it shrink as the root of the runs."""

import math

from limen.estimation.intervals import indices
from limen.problem.policy import LEAST_SCATTER_RUNS, UNTESTED_WIDENING
from limen.problem.problem import Query
from limen.results.answers import Estimate

MOST_RUNS = 10**9


def runs_needed(query: Query, answer: Estimate, runs: int, is_tested: bool) -> int | None:
    """About how many runs in all would give the verdict, or else reach the tolerance.

    None if the interval has no end to measure, or the study asks for neither.
    """
    problem, (low, index, high) = query.problem, indices(answer)
    probability, (lower, upper) = answer.probability, answer.interval
    if not 0 < lower <= upper < 1 or answer.readings:
        return None
    width = math.log(upper / lower) / 2
    if query.target and (problem.on_verdict or query.design):
        ratio = width / max(abs(math.log(query.target / probability)), 1e-9)
    elif problem.tolerance:
        # Over designs, the tolerance is of the reliability index.
        ratio = (max(index - low, high - index) if query.design else width) / problem.tolerance
        ratio /= 1.0 if is_tested or query.design else UNTESTED_WIDENING
    else:
        return None
    needed = min(max(runs * ratio**2, LEAST_SCATTER_RUNS), MOST_RUNS)
    return int(float(f"{needed:.2g}"))
