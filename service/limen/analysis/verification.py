"""An estimate from true runs alone, by importance sampling (Dubourg, Sudret and Deheeger, 2013).

The surrogate only says where to look. Every input keeps some chance of being drawn, so the
estimate is unbiased whatever the surrogate believes.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import ndtr
from scipy.stats import beta, gamma

from limen.analysis.subject import Subject
from limen.estimation.failure_model import FailureModel
from limen.estimation.importance import defensive_mixture
from limen.estimation.outcomes import Outcomes
from limen.numerics.arrays import Array
from limen.probability.points import Points
from limen.problem.evidence import Given, Measured
from limen.problem.runs import Run, RunSet
from limen.results.answers import Estimate, LimitStateVerification, StudyWarning, Verification

# Shares of the runs: where the surrogate expects failure, and from centred normals that ignore it.
BELIEVED_SHARE, DEFENSIVE_SHARE = 0.5, 0.1
# And in the least safe parts that hold so many times Pf, in case the boundary lies farther in.
BANDS = ((3.0, 0.25), (12.0, 0.15))


def plan(subject: Subject, count: int, batch: int) -> tuple[Points, Array]:
    """Independent draws, and weights whose mean over the failing ones estimates any event's Pf.

    Half of them are aimed at the system, and half at its named limit states, if it has any.
    """
    system, names = subject.model(), subject.query.problem.failure.modes
    rng, models = system.rng("verification", batch), [system, *map(subject.model, names)]
    pools = [each.sample.larger(rng, shrink=4 * min(len(models), 4)) for each in models]
    u, weights = np.vstack([u for u, _ in pools]), np.hstack([w for _, w in pools]) / len(pools)
    points = system.event.locate(u)
    aimed = [_chances(each, points, weights) for each in models]
    chances = (aimed[0] + np.mean(aimed[1:], axis=0)) / 2 if names else aimed[0]
    chosen = rng.choice(len(u), count, p=chances)
    return points[chosen], weights[chosen] / chances[chosen]


def verification(subject: Subject, runs: Sequence[Run], weights: Array) -> Verification:
    """The check of the system and of each named limit state. It agrees only if they all do."""
    problem = subject.query.problem
    results, names = RunSet.of(subject.model().space, runs, problem.no_value), problem.failure.modes
    if problem.given:
        weights = weights * _likelihoods(problem.given, results) / subject.model().normaliser

    def check(name: str | None) -> LimitStateVerification:
        margins = Outcomes.of(results, problem.failure, name).margins
        return _check(weights, margins, subject.estimate(name), checks=1 + len(names))

    return _joined(check(None), {name: check(name) for name in names})


def _likelihoods(given: Given, runs: RunSet) -> Array:
    """Of the evidence in each run, from its true outputs. One that lacks them may have any."""
    found = np.ones(len(runs))
    for index, (run, known) in enumerate(zip(runs.runs, runs.known, strict=True)):
        values = {**runs.space.constants, **run.point, **known}
        for piece in (each for each in given if each.formula.names <= values.keys()):
            own = float(piece.formula.evaluate(values))
            if isinstance(piece, Measured):
                own = np.exp(-0.5 * ((own - piece.value) / piece.std) ** 2)
            found[index] *= own
    return np.nan_to_num(found, nan=1.0)


def _chances(model: FailureModel, points: Points, weights: Array) -> Array:
    """The probability of drawing each of some weighted points, for one event."""
    view, centred = model.event.view(points), defensive_mixture(model.event.dimension)
    weights = weights * view.weight
    expected = weights * ndtr(-view.score)
    order = np.argsort(model.event.combine(list(view.means)))
    mass_below = np.empty(len(points))
    mass_below[order] = np.cumsum(weights[order]) - weights[order]
    blind = weights * (centred.density_ratios(points.u) @ centred.shares)
    parts = [(BELIEVED_SHARE, expected), (DEFENSIVE_SHARE, blind)]
    parts += [(share, weights * (mass_below <= times * expected.sum())) for times, share in BANDS]
    chances = np.sum([share * part / part.sum() for share, part in parts if part.sum() > 0], axis=0)
    return chances / chances.sum()


def _check(weights: Array, margins: Array, own: Estimate, checks: int) -> LimitStateVerification:
    """One of so many `checks`. A run with no value is safe for the lower end, and fails above."""
    failing, unknown = margins < 0, np.isnan(margins)
    terms = weights * failing
    probability = float(terms.sum() / max((~unknown).sum(), 1))
    counted = failing & (weights > 0)
    step = float(np.median(weights[counted] if counted.any() else weights))

    def interval(tail: float) -> tuple[float, float]:
        upper = _upper_bound(weights * (failing | unknown), 1 - tail, step)
        return _lower_bound(terms, tail), min(upper, 1.0)

    # Together the checks raise a false alarm no more often than one alone would (Bonferroni).
    (lower, upper), (least, most) = interval(0.025), interval(0.025 / checks)
    probability = min(probability, upper)
    spread = float(terms.std(ddof=1) / np.sqrt(len(terms))) if len(terms) > 1 else 0.0
    agrees = least <= own.interval[1] and own.interval[0] <= most
    return LimitStateVerification(
        evaluations=len(weights),
        failed=int(unknown.sum()),
        probability=probability,
        interval=(min(lower, probability), upper),
        coefficient_of_variation=spread / terms.mean() if spread > 0 else None,
        agrees=agrees,
        warnings=list(_warnings(agrees, probability, own, int(unknown.sum()))),
    )


def _joined(
    system: LimitStateVerification, named: dict[str, LimitStateVerification]
) -> Verification:
    warnings = [
        each.model_copy(update={"message": f"For {name}: {each.message}"})
        for name, check in named.items()
        for each in check.warnings
        if each.code == "verification-disagrees"
    ]
    changes = {"agrees": system.agrees and not warnings, "warnings": system.warnings + warnings}
    return Verification.model_validate(dict(system) | changes | {"limit_states": named})


def _lower_bound(terms: Array, level: float) -> float:
    """Clopper and Pearson's bound, for as many failures of one weight as the terms are worth.

    The terms' own variance would not do: it is too small just when too many runs have failed.
    """
    if not terms.any():
        return 0.0
    weight = np.average(terms, weights=terms / terms.max())
    failures = terms.sum() / weight
    return float(weight * beta.ppf(level, failures, len(terms) - failures + 1))


def _upper_bound(terms: Array, level: float, step: float) -> float:
    """A quantile of the gamma distribution with the mean and variance of the terms' average.

    One more failing run of weight `step` is allowed for (Fay and Feuer, 1997).
    """
    count = len(terms)
    mean = (terms.sum() + step) / count
    variance = (count * terms.var(ddof=min(count - 1, 1)) + step**2) / count**2
    if mean <= 0:
        return 0.0
    # Even if every run failed with one weight, the next might not have.
    variance = max(variance, (mean / count) ** 2)
    return float(gamma.ppf(level, mean**2 / variance, scale=variance / mean))


def _warnings(
    agrees: bool, probability: float, own: Estimate, unknown: int
) -> Iterator[StudyWarning]:
    if not agrees:
        message = (
            f"True runs give {probability:.3g}, and the surrogate {own.probability:.3g}; their "
            "intervals do not meet. Trust the true runs."
        )
        yield StudyWarning(code="verification-disagrees", message=message)
    if unknown:
        message = f"{unknown} runs gave no value. The interval spans both readings of them."
        yield StudyWarning(code="verification-failed-runs", message=message)
