"""The warnings of a result: every reason not to take its number at face value."""

from collections.abc import Iterator

from limen.estimation.system import SystemSurrogate
from limen.models.calibration import overconfidence
from limen.results.answers import Estimate, StudyWarning

# Scatter below this share of a typical margin changes no figure that we report.
NOTABLE_NOISE = 1e-3
# With fewer runs, any margin looks noisy or flat.
LEAST_RUNS_TO_TELL = 6


def about_fit(
    system: SystemSurrogate, estimate: Estimate, near_runs: bool, is_isolated: bool
) -> list[StudyWarning]:
    """`near_runs` says that runs all on one side are no cause for alarm."""
    pairs = [
        *(() if near_runs else _about_sides(system, estimate)),
        *_about_surrogates(system),
        *_about_runs_with_no_value(system, estimate),
    ]
    if is_isolated:
        message = (
            "A run failed away from every boundary that runs have traced. Its region may be far "
            "smaller than the estimate takes it for, or larger than even the interval allows."
        )
        pairs.append(("untraced-failure", message))
    return [StudyWarning(code=code, message=message) for code, message in pairs]


def about_stop(reason: str, half_width: float | None, tolerance: float) -> list[StudyWarning]:
    """For a study that ended before its interval was within the tolerance, and confirmed."""
    if reason in ("converged", "no-value"):
        code = "stopped-on-change"
        message = "The estimate stopped changing, but its interval is not within the tolerance."
    else:
        code, message = "budget-exhausted", "The budget ran out before the estimate converged."
    if tolerance == 0 and reason == "budget":
        message = "With a tolerance of 0 the study ran to its budget, with no test of convergence."
    elif half_width is not None and half_width <= tolerance:
        message = "The study ended before runs had tested its interval and sought other regions."
    advice = " Read the interval, not the estimate alone. A larger budget would make it surer."
    return [StudyWarning(code=code, message=message + advice)]


def _about_sides(system: SystemSurrogate, estimate: Estimate) -> Iterator[tuple[str, str]]:
    failing = system.runs.known.is_failing
    if not failing.any() and estimate.readings is None:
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
    if len(system.runs.valued) < LEAST_RUNS_TO_TELL:
        return
    parts = zip(system.failure.limit_states, system.models, system.states, strict=True)
    for limit_state, model, state in parts:
        name = limit_state.name
        if not model.smooth:
            yield (
                "pass-fail-output",
                f"The runs tell only which side of {name} they are on. A continuous margin would "
                "serve better: it needs far fewer runs.",
            )
            continue
        if overconfidence(state.misses, model.smooth[0]) > 1:
            yield (
                "surrogate-misses",
                f"The surrogate of {name} keeps missing new runs by more than it expects. The "
                "response may have kinks or jumps; verify the result.",
            )
        noisiest = max(model.smooth, key=lambda surrogate: surrogate.noise_std)
        if noisiest.noise_std > NOTABLE_NOISE:
            yield (
                "noisy-margin",
                f"The margin of {name} scatters about the surrogate with a standard deviation of "
                f"about {noisiest.noise_std * noisiest.scale:.2g}. That is counted as noise.",
            )


def _about_runs_with_no_value(
    system: SystemSurrogate, estimate: Estimate
) -> Iterator[tuple[str, str]]:
    collapse, unknown = system.no_value.failure, system.runs.is_unknown
    if collapse is not None and collapse.noise_std > 0:
        yield (
            "ragged-collapse",
            "Near the edge of the runs that mean failure, some give a value and some do not, as if "
            "at random. Those that give one are taken at their word; check that they deserve it.",
        )
    count = f"{unknown.sum()} of {len(unknown)} runs gave no value"
    if (readings := estimate.readings) is not None:
        yield (
            "failed-region",
            f"{count}, in a region that changes the answer: Pf is {readings.safe.probability:.2g} "
            f"if it is safe, and {readings.failure.probability:.2g} if it is failure. Add "
            "`no_value: failure` or `no_value: safe` to the study, and resume it. If those runs "
            "ran out of time or memory, raise that limit and retry them.",
        )
    elif system.unknown_region is not None:
        yield (
            "failed-region",
            f"{count}, in a region that changes Pf by less than the tolerance. The interval spans "
            "reading that region as safe and as failing.",
        )
    elif unknown.any():
        yield "failed-runs", f"{count}. They seem to do so by chance, so they are left out."
