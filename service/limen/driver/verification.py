"""What the runs of a study's verifications say."""

from collections.abc import Sequence

from limen.planner.planner import Planner
from limen.results.answers import StudyWarning, Verification, point_text
from limen.store.meaning import StoredRun, told


def verification_of(planner: Planner, runs: Sequence[StoredRun]) -> Verification:
    """The check of the design that was verified last, from all runs that were made to check it.

    It disagrees also if that of another design does, since both are of one surrogate.
    The `runs` are in the order of their ids.
    """
    weighted = [(run.inputs, run.weight or 0.0, told(run)) for run in runs]
    names = list(planner.study.design_variables)
    places = (tuple(run.inputs[name] for name in names) for run in reversed(runs))
    designs = [dict(zip(names, place, strict=True)) or None for place in dict.fromkeys(places)]
    latest, *others = (
        planner.verification(weighted, design).model_copy(update={"design": design})
        for design in designs
    )
    warnings = [
        StudyWarning(code=each.code, message=f"At {point_text(check.design or {})}: {each.message}")
        for check in others
        for each in check.warnings
        if each.code == "verification-disagrees"
    ]
    changes = {"agrees": latest.agrees and not warnings, "warnings": latest.warnings + warnings}
    return latest.model_copy(update=changes)
