"""The system and each named limit state together, with their verdicts."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from limen.estimation.estimate import Finding, estimate
from limen.estimation.intervals import bounded
from limen.estimation.outcomes import Outcomes
from limen.estimation.refits import with_refits
from limen.models.model_set import ModelSet
from limen.problem.failure import NO_VALUE
from limen.problem.problem import Query, ReliabilityProblem
from limen.results.answers import Estimate, LimitStateResult, TargetResult, Verdict, index_of
from limen.results.designs import DesignResult

Name = str | None
"""A limit state's name, or None for the system."""


def names_of(models: ModelSet, problem: ReliabilityProblem) -> list[str]:
    """The named limit states, then `no_value` once a run means failure, unless it has a name."""
    failure = problem.failure
    is_named = any(not failure.part(name).limit_states for name in failure.modes)
    if is_named or not Outcomes.of(models.runs, failure, NO_VALUE).is_failing.any():
        return list(failure.modes)
    return [*failure.modes, NO_VALUE]


def bounded_by_parts(
    problem: ReliabilityProblem, system: Estimate, parts: Mapping[str, Estimate]
) -> Estimate:
    """The system's estimate. Sampled apart, it could be less likely than a mode that it holds."""
    nesting = {name: problem.failure.nesting(name) for name in parts}
    larger = [each for name, each in parts.items() if nesting[name][1]]
    smaller = [each for name, each in parts.items() if nesting[name][0]]
    return bounded(system, inside=larger, around=smaller)


def part_of(
    models: ModelSet, query: Query, system: Estimate, isolated: float | None = None
) -> LimitStateResult:
    """One limit state, within the bounds that the `system`'s estimate sets."""
    if is_the_system(query) and query.target is None:
        return LimitStateResult(estimate=system)
    finding, own = estimate(models, query, isolated=isolated), system
    if not is_the_system(query):
        is_inside, is_around = query.problem.failure.nesting(query.limit_state or "")
        inside, around = [system] if is_inside else [], [system] if is_around else []
        own = bounded(finding.answer(), inside, around)
    return LimitStateResult(estimate=own, verdict=finding.side(own) if query.target else None)


def is_the_system(query: Query) -> bool:
    """Whether the query's limit state is the same event as the system."""
    failure = query.problem.failure
    own = failure.part(query.limit_state).limit_states
    return len(own) < 2 and own == failure.part(None).limit_states


def result_of(
    models: ModelSet,
    query: Query,
    known: Mapping[Name, Finding] | None = None,
    answer: Estimate | None = None,
    isolated: float | None = None,
) -> tuple[DesignResult, Finding]:
    """The system's estimate and each limit state's, with the sides of their targets as verdicts.

    Args:
        models: The study's models.
        query: Of the system.
        known: Findings that have been made, whose estimates are kept as they are.
        answer: The system's estimate, if it is not just its finding's.
        isolated: As for `estimate`.
    """
    known, problem = known or {}, query.problem
    alike = [each for name, each in known.items() if name is None or is_the_system(each.query)]
    system = replace(alike[0], query=query) if alike else estimate(models, query)
    parts = {}
    for name, finding in known.items():
        if name is not None:
            own = finding.answer()
            parts[name] = LimitStateResult(estimate=own, verdict=finding.side(own))
    estimates = {name: each.estimate for name, each in parts.items()}
    answer = answer or bounded_by_parts(problem, system.answer(), estimates)
    named = {
        name: parts.get(name)
        or part_of(models, Query(problem, name, query.design, query.inputs), answer, isolated)
        for name in names_of(models, problem)
    }
    targets = [
        target_result(name, target, named[name].verdict if name else system.side(answer))
        for name, target in problem.targets.items()
    ]
    result = DesignResult(
        design=dict(query.design or {}),
        estimate=answer,
        limit_states=named,
        verdict=overall(each.verdict for each in targets),
        targets=targets,
    )
    return result, system


def refitted(models: ModelSet, query: Query, result: DesignResult) -> DesignResult:
    """The result with what the system's Pf, and each target's, owes to the fits to data."""
    if not (query.problem.refits or models.has_scatter):
        return result
    system, named = with_refits(models, query, result.estimate), dict(result.limit_states)
    for name in filter(None, query.problem.targets):
        own, part = named[name].estimate, replace(query, limit_state=name)
        own = system if own == result.estimate else with_refits(models, part, own)
        named[name] = named[name].model_copy(update={"estimate": own})
    return result.model_copy(update={"estimate": system, "limit_states": named})


def estimates_of(result: DesignResult) -> dict[Name, Estimate]:
    own: dict[Name, Estimate] = {None: result.estimate}
    return own | {name: each.estimate for name, each in result.limit_states.items()}


def without_met(result: DesignResult) -> DesignResult:
    """The result while something untested could still add to Pf: no target is met yet."""

    def withheld(own: DesignResult | LimitStateResult | TargetResult) -> dict[str, object]:
        return {"verdict": "undecided"} if own.verdict == "met" else {}

    changes = {
        "limit_states": {
            n: e.model_copy(update=withheld(e)) for n, e in result.limit_states.items()
        },
        "targets": [each.model_copy(update=withheld(each)) for each in result.targets],
    }
    return result.model_copy(update=withheld(result) | changes)


def target_result(name: Name, target: float, verdict: Verdict | None) -> TargetResult:
    index = round(index_of(target) or 0.0, 10)
    return TargetResult(
        limit_state=name,
        probability=target,
        reliability_index=index,
        verdict=verdict or "undecided",
    )


def overall(verdicts: Iterable[Verdict | None]) -> Verdict | None:
    """The verdict on several targets together: one that is not met decides."""
    found = set(verdicts)
    worst_first: tuple[Verdict, ...] = ("not-met", "undecided", "met")
    return next((each for each in worst_first if each in found), None)
