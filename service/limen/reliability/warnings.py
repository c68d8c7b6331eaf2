"""The warnings of a result: every reason not to take its number at face value."""

from collections.abc import Iterator

from limen.reliability.assessment import Assessment
from limen.reliability.system import SystemSurrogate
from limen.results.answers import Estimate, StudyWarning
from limen.surrogates.calibration import keeps_missing
from limen.surrogates.classifier import Classifier

# Scatter below this share of a typical margin changes no figure that we report.
NOTABLE_NOISE = 1e-3
LEAST_RUNS_TO_TELL = 6

UNTRACED_FAILURE = StudyWarning(
    code="untraced-failure",
    message="A run failed away from every boundary that runs have traced. Its region may be "
    "far smaller than the estimate takes it for, or larger than even the interval allows.",
)


def about_fit(
    system: SystemSurrogate, assessment: Assessment, near_runs: bool = False
) -> list[StudyWarning]:
    pairs = [
        *(() if near_runs else _about_sides(system, assessment.estimate)),
        *_about_surrogates(system),
        *_about_failed_runs(system, assessment),
    ]
    return [StudyWarning(code=code, message=message) for code, message in pairs]


def about_stop(reason: str, reach: float | None, tolerance: float) -> list[StudyWarning]:
    """For a study that ended before its interval was within the tolerance, and confirmed."""
    if reason == "converged":
        code = "stopped-on-change"
        message = "The estimate stopped changing, but its interval is not within the tolerance."
    else:
        code, message = "budget-exhausted", "The budget ran out before the estimate converged."
    if tolerance == 0 and reason == "budget":
        message = "With a tolerance of 0 the study ran to its budget, with no test of convergence."
    elif reach is not None and reach <= tolerance:
        message = "The study ended before runs had tested its interval and sought other regions."
    advice = " Read the interval, not the estimate alone. A larger budget would make it surer."
    return [StudyWarning(code=code, message=message + advice)]


def _about_sides(system: SystemSurrogate, estimate: Estimate) -> Iterator[tuple[str, str]]:
    failing = system.run_margins < 0
    if not failing.any():
        yield (
            "no-failure-seen",
            f"None of the {len(failing)} runs was on the failing side. The probability is at most "
            f"about {estimate.interval[1]:.2g} if the response holds no surprise between the runs.",
        )
    elif failing.all():
        yield (
            "no-safe-run-seen",
            f"All {len(failing)} runs were on the failing side. Check the direction and the "
            "units of `failure`.",
        )
    elif estimate.interval[0] > 0.5:
        yield (
            "mostly-failing",
            "Failure is more likely than not. `failure` must say when the design fails, not when "
            "it holds: check its direction.",
        )


def _about_surrogates(system: SystemSurrogate) -> Iterator[tuple[str, str]]:
    if system.is_published:
        yield (
            "uncalibrated-surrogate",
            "The isotropic kernel is used as published, with no calibration, so the interval may "
            "be too narrow. The default surrogate gives one that is tested.",
        )
    if len(system.run_margins) < LEAST_RUNS_TO_TELL:
        return
    for limit_state, surrogate, state in zip(
        system.failure.limit_states, system.surrogates, system.states, strict=True
    ):
        text = limit_state.text
        if isinstance(surrogate, Classifier):
            yield (
                "pass-fail-output",
                f"The runs tell only which side of {text} they are on. A continuous margin would "
                "serve better: it needs far fewer runs.",
            )
            continue
        if keeps_missing(state.misses, surrogate):
            yield (
                "surrogate-misses",
                f"The surrogate of {text} keeps missing new runs by more than it expects. The "
                "response may have kinks or jumps; verify the result.",
            )
        if surrogate.noise_std > NOTABLE_NOISE:
            yield (
                "noisy-margin",
                f"The margin of {text} scatters about the surrogate with a standard deviation of "
                f"about {surrogate.noise_std * surrogate.scale:.2g}. That is counted as noise.",
            )


def _about_failed_runs(
    system: SystemSurrogate, assessment: Assessment
) -> Iterator[tuple[str, str]]:
    count = f"{system.runs.failed.sum()} of {len(system.runs)} runs gave no value"
    if system.crashes is not None:
        yield (
            "failed-region",
            f"{count}, in a region that holds about {assessment.unknown_mass:.2g} of the "
            "probability. The interval spans reading that region as safe and as failing.",
        )
    elif system.runs.failed.any():
        yield "failed-runs", f"{count}. They seem to fail by chance, so they are left out."
