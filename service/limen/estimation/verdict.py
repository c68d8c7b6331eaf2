"""Whether a probability meets its target."""

from collections.abc import Iterable

from limen.results.answers import Estimate, TargetResult, Verdict, index_of

_WORST_FIRST: tuple[Verdict, ...] = ("not-met", "undecided", "met")


def side_of(estimate: Estimate, target: float) -> Verdict:
    """The side of the target on which the whole interval lies."""
    lower, upper = estimate.interval
    return "met" if upper <= target else "not-met" if lower > target else "undecided"


def verdict_on(estimate: Estimate, target: float | None, is_searched: bool) -> Verdict | None:
    """A region that no run has found can only add to Pf, so `met` alone waits for the search."""
    if target is None:
        return None
    side = side_of(estimate, target)
    return "undecided" if side == "met" and not is_searched else side


def target_result(name: str | None, target: float, verdict: Verdict) -> TargetResult:
    index = round(index_of(target) or 0.0, 10)
    return TargetResult(
        limit_state=name, probability=target, reliability_index=index, verdict=verdict
    )


def overall(verdicts: Iterable[Verdict | None]) -> Verdict | None:
    """Of several targets together: one that is not met decides."""
    found = set(verdicts)
    return next((each for each in _WORST_FIRST if each in found), None)
