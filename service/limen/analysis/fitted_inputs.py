"""What Pf owes to the few tests that an input was fitted to. It costs no run."""

from dataclasses import replace

from limen.analysis.relocation import locator, relocated, with_inputs
from limen.estimation.interval import assess, conclude
from limen.estimation.system import SystemSurrogate
from limen.probability.fitting import RUNNERS_UP
from limen.results.answers import Alternative, Estimate, Reading, StudyWarning
from limen.study import Law, Study, StudyError

# Above this factor on Pf, more tests would tell more than more runs.
WORRYING_RATIO = 2.0
# Each costs an importance sample in every round that is near the end.
MOST_ALTERNATIVES = 9


def with_fits(
    estimate: Estimate, system: SystemSurrogate, study: Study, with_alternatives: bool
) -> tuple[Estimate, list[StudyWarning]]:
    """The estimate, with Pf under uncertain parameters and under the runners-up of `auto`."""
    # A field's modes belong to one marginal, so it cannot be read under another.
    fitted = {
        name: each
        for name, each in study.inputs.items()
        if isinstance(each, Law) and each.data and not each.field
    }
    if not fitted:
        return estimate, []
    physical = relocated(system, system.space)

    def reading(changes: dict[str, dict[str, str]]) -> Reading | None:
        inputs = {name: fitted[name].model_dump() | change for name, change in changes.items()}
        try:
            space = with_inputs(study, inputs).input_space()
        except StudyError:
            # A longer tail can make another input's formula invalid, or a correlation impossible.
            return None
        other = replace(physical, relocation=(space.dimension, locator(system.space, space)))
        assessment = assess(other, 0.0, with_alternatives, near_runs=system.has_seen_failure)
        found = conclude(assessment, is_tested=False)[0]
        return Reading(probability=found.probability, interval=found.interval)

    likeliest = [name for name, each in fitted.items() if each.fit != "predictive"]
    uncertain = reading({name: {"fit": "predictive"} for name in likeliest}) if likeliest else None
    families = [(name, fit.name) for name in fitted for fit in fitted[name].fits()[1:][:RUNNERS_UP]]
    alternatives = tuple(
        Alternative(input=name, distribution=family, **found.model_dump())
        for name, family in families[: MOST_ALTERNATIVES * with_alternatives]
        if (found := reading({name: {"distribution": family}}))
    )
    changes = {"with_parameter_uncertainty": uncertain, "alternatives": alternatives}
    return estimate.model_copy(update=changes), _warnings(estimate, uncertain, likeliest)


def _warnings(
    estimate: Estimate, uncertain: Reading | None, names: list[str]
) -> list[StudyWarning]:
    if names and uncertain is None:
        finding = (
            "Pf with their uncertainty counted cannot be given: the other inputs do not allow it"
        )
    elif uncertain and uncertain.probability > WORRYING_RATIO * estimate.probability:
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
