"""The warnings of a result: every reason not to take its number at face value."""

from collections.abc import Iterator, Sequence

from limen.estimation.failure_model import FailureModel
from limen.models.calibration import overconfidence
from limen.problem.policy import FEW_DATA_RATIO, HARMLESS_ERROR
from limen.problem.problem import ReliabilityProblem
from limen.problem.runs import Run
from limen.results.answers import Estimate, StudyWarning, TargetResult, point_text


def about_fit(
    model: FailureModel, estimate: Estimate, near_runs: bool, is_isolated: bool
) -> list[StudyWarning]:
    """The warnings about one estimate. With `near_runs`, runs may all be on one side."""
    # Among many designs, weak ones are meant to fail.
    is_spanned = model.query.design is not None and model.runs.has_both_sides
    pairs = [
        *(() if near_runs or is_spanned else _about_sides(model, estimate)),
        *_about_surrogates(model),
        *_about_runs_with_no_value(model, estimate),
    ]
    if is_isolated:
        message = (
            "A run failed away from every boundary that runs have traced. Its region may be far "
            "smaller than the estimate takes it for, or larger than even the interval allows."
        )
        pairs.append(("untraced-failure", message))
    return [StudyWarning(code=code, message=message) for code, message in pairs]


def about_surrogates(model: FailureModel) -> list[StudyWarning]:
    """The warnings that name a comparison's surrogate, and need no estimate."""
    return [StudyWarning(code=code, message=text) for code, text in _about_surrogates(model)]


def about_data(problem: ReliabilityProblem, estimate: Estimate) -> list[StudyWarning]:
    """A warning, if the estimate owes much to the few tests that inputs were fitted to."""
    names = [name for refit in problem.refits if refit.family is None for name in refit.inputs]
    if not names:
        return []
    if (uncertain := estimate.with_parameter_uncertainty) is None:
        finding = (
            "Pf with their uncertainty counted cannot be given: the other inputs do not allow it"
        )
    elif uncertain.probability > FEW_DATA_RATIO * estimate.probability:
        finding = (
            f"With their uncertainty counted, Pf is {uncertain.probability:.2e}, "
            f"not {estimate.probability:.2e}"
        )
    else:
        return []
    message = (
        f"The data of {', '.join(names)} leave the fitted parameters uncertain. {finding}. "
        "More tests would narrow this; more runs would not."
    )
    return [StudyWarning(code="few-data", message=message)]


def about_outlier(run: Run) -> StudyWarning:
    """The warning about a run that disagrees wildly with all the others."""
    which = f"Observation {-run.id}" if run.id < 0 else f"The run at {point_text(run.point)}"
    message = (
        f"{which} disagrees wildly with all the others. If it is a slip, correct it or repeat it. "
        "Until then it is taken at its word."
    )
    return StudyWarning(code="outlying-run", message=message)


def about_undecided(results: Sequence[TargetResult], reason: str) -> list[StudyWarning]:
    """For a study that has ended for this `reason`, a warning if a target has no verdict."""
    names = [each.limit_state or "the system" for each in results if each.verdict == "undecided"]
    cause = "The runs have not settled it. Resume with a larger `stop.max_evaluations`."
    if reason == "converged":
        cause = "The target lies within the interval. Resume with a smaller `stop.tolerance`."
    elif reason == "no-value":
        cause = "It turns on what a run with no value means."
    message = f"There is no verdict on the target of {', '.join(names)}. {cause}"
    return [StudyWarning(code="undecided", message=message)] if names else []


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


def _about_sides(model: FailureModel, estimate: Estimate) -> Iterator[tuple[str, str]]:
    failing = model.runs.known.is_failing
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


def _about_surrogates(model: FailureModel) -> Iterator[tuple[str, str]]:
    if model.models.settings.is_published:
        yield (
            "uncalibrated-surrogate",
            "The isotropic kernel is used as published, with no calibration, so the interval may "
            "be too narrow. The default surrogate gives one that is tested.",
        )
    if model.runs.has_value.sum() < 6:  # with fewer, any margin looks noisy or flat
        return
    for margin in model.margins:
        name, smooth = margin.comparison.name, margin.model.smooth
        if margin.model.step and not smooth:
            continue
        if not smooth:
            yield (
                "pass-fail-output",
                f"The runs tell only which side of {name} they are on. A continuous margin would "
                "serve better: it needs far fewer runs.",
            )
            continue
        if overconfidence(margin.state.misses, smooth[0]) > 1:
            yield (
                "surrogate-misses",
                f"The surrogate of {name} keeps missing new runs by more than it expects. The "
                "response may have kinks or jumps; verify the result.",
            )
        noisiest = max(smooth, key=lambda surrogate: surrogate.noise_std)
        if noisiest.noise_std > HARMLESS_ERROR and not model.models.has_scatter:
            yield (
                "noisy-margin",
                f"The margin of {name} scatters about the surrogate with a standard deviation of "
                f"about {noisiest.noise_std * noisiest.scale:.2g}. That is counted as noise.",
            )


def _about_runs_with_no_value(model: FailureModel, estimate: Estimate) -> Iterator[tuple[str, str]]:
    unknown = model.runs.is_unknown
    if any(each.noise_std > 0 for each in model.collapses):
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
    elif model.unknown_region is not None:
        yield (
            "failed-region",
            f"{count}, in a region that changes Pf by less than the tolerance. The interval spans "
            "reading that region as safe and as failing.",
        )
    elif unknown.any():
        yield "failed-runs", f"{count}. They seem to do so by chance, so they are left out."
