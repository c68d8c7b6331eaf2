"""What the runs of a study's verifications say."""

from collections.abc import Sequence

from limen.planner.planner import Planner
from limen.present.decisions import design_text
from limen.results.answers import Point, StudyWarning, Verification
from limen.store.meaning import StoredRun, told


def verification_of(planner: Planner, runs: Sequence[StoredRun]) -> Verification:
    """The check of the design that was verified last, from all runs that were made to check it.

    It disagrees also if that of another design does, since both are of one surrogate.
    """
    designs: list[Point | None] = []
    for run in sorted(runs, key=lambda run: -run.id):
        designs += [] if run.design in designs else [run.design]
    latest, *others = (_at(planner, runs, design) for design in designs)
    warnings = [
        StudyWarning(code=each.code, message=f"At {_place(check.design)}: {each.message}")
        for check in others
        for each in check.warnings
        if each.code == "verification-disagrees"
    ]
    changes = {"agrees": latest.agrees and not warnings, "warnings": latest.warnings + warnings}
    return latest.model_copy(update=changes)


def _at(planner: Planner, runs: Sequence[StoredRun], design: Point | None) -> Verification:
    weighted = [(run.inputs, run.weight or 0.0, told(run)) for run in runs if run.design == design]
    return planner.verification(weighted).model_copy(update={"design": design})


def _place(design: Point | None) -> str:
    return design_text(design) if design else "the design of an earlier verification"
