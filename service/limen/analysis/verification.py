"""An estimate from true runs alone, by importance sampling (Dubourg, Sudret and Deheeger, 2013).

The surrogate only says where to look. Every input keeps some chance of being drawn, so the
estimate is unbiased whatever the surrogate believes.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr
from scipy.stats import gamma

from limen.analysis.sampling import large_sample
from limen.estimation.system import SystemSurrogate
from limen.numerics.arrays import Array
from limen.probability.points import Points
from limen.results.answers import Estimate, LimitStateVerification, StudyWarning, Verification

# Shares of the runs: where the surrogate expects failure, and blind to the surrogate.
BELIEVED_SHARE, DEFENSIVE_SHARE = 0.5, 0.1
# And in the least safe parts that hold so many times Pf, in case the boundary lies farther in.
BANDS = ((3.0, 0.25), (12.0, 0.15))


def plan(system: SystemSurrogate, count: int, batch: int) -> tuple[Points, Array]:
    """Independent draws, and weights whose mean over the failing ones estimates Pf."""
    rng = system.rng("verification", batch)
    u, weights = large_sample(system, rng, shrink=4)
    view = system.event.view(system.event.locate(u))
    expected = weights * ndtr(-view.score)
    order = np.argsort(system.event.combine(list(view.means)))
    mass_below = np.empty(len(u))
    mass_below[order] = np.cumsum(weights[order]) - weights[order]
    parts = [(BELIEVED_SHARE, expected), (DEFENSIVE_SHARE, np.ones(len(u)))]
    parts += [(share, weights * (mass_below <= times * expected.sum())) for times, share in BANDS]
    chances = np.sum([share * part / part.sum() for share, part in parts if part.sum() > 0], axis=0)
    chances /= chances.sum()
    chosen = rng.choice(len(u), count, p=chances)
    return view.points[chosen], weights[chosen] / chances[chosen]


def conclude(weights: Array, margins: Array, own: Estimate) -> LimitStateVerification:
    """A run with no value (NaN) is safe for the interval's lower end, and fails for the upper."""
    failing, unknown = margins < 0, np.isnan(margins)
    terms = weights * failing
    probability = float(terms.sum() / max((~unknown).sum(), 1))
    step = float(np.median(weights[failing] if failing.any() else weights))
    # The two ends of a 95% interval.
    lower = _bound(terms, 0.025, 0.0)
    upper = min(_bound(weights * (failing | unknown), 0.975, step), 1.0)
    probability = min(probability, upper)
    spread = float(terms.std(ddof=1) / np.sqrt(len(terms))) if len(terms) > 1 else 0.0
    agrees = lower <= own.interval[1] and own.interval[0] <= upper
    return LimitStateVerification(
        evaluations=len(weights),
        failed=int(unknown.sum()),
        probability=probability,
        interval=(min(lower, probability), upper),
        coefficient_of_variation=spread / terms.mean() if spread > 0 else None,
        agrees=agrees,
        warnings=list(_warnings(agrees, probability, own, int(unknown.sum()))),
    )


def joined(
    system: LimitStateVerification, named: dict[str, LimitStateVerification]
) -> Verification:
    """The system's check with those of its limit states. It agrees only if they all do."""
    warnings = [
        each.model_copy(update={"message": f"For {name}: {each.message}"})
        for name, check in named.items()
        for each in check.warnings[: not check.agrees]
    ]
    changes = {"agrees": system.agrees and not warnings, "warnings": system.warnings + warnings}
    return Verification.model_validate(dict(system) | changes | {"limit_states": named})


def _bound(terms: Array, level: float, step: float) -> float:
    """A quantile of the gamma distribution with the mean and variance of the terms' average.

    For the upper end, one more failing run of weight `step` is allowed for (Fay and Feuer, 1997).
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
