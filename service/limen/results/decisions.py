"""Verdicts in plain words, for the page, the report and the terminal alike."""

from collections.abc import Mapping
from typing import Any

Document = Mapping[str, Any]

VERDICTS = {"met": "met", "not-met": "not met", "undecided": "undecided"}


def headline(result: Document) -> str:
    """What was decided, in one sentence; or nothing, if no decision was asked for."""
    targets, verdict = result.get("targets", []), result.get("verdict")
    if verdict is None:
        return ""
    if verdict == "met":
        return "The target is met." if len(targets) == 1 else "Every target is met."
    names = [each["limit_state"] or "the system" for each in targets if each["verdict"] == verdict]
    whose = "" if len(targets) == 1 else f" of {' and '.join(names)}"
    subject = f"The target{whose} is" if len(names) == 1 else f"The targets{whose} are"
    return f"{subject} {VERDICTS[verdict]}."


def design_text(design: Document) -> str:
    """Such as "width = 3.25, bolts = 6"."""
    return ", ".join(
        f"{name} = {x if isinstance(x, str) else f'{x:.5g}'}" for name, x in design.items()
    )


def target_text(target: Document) -> str:
    """Both ways of stating it."""
    return f"Pf ≤ {target['probability']:.3g}, β ≥ {target['reliability_index']:.3g}"


def rows(result: Document) -> list[tuple[str, str]]:
    """The decision as labels and texts, for a terminal."""
    found = [
        (
            f"Target of {each['limit_state'] or 'the system'}",
            f"{target_text(each)}: {VERDICTS[each['verdict']]}",
        )
        for each in result["targets"]
    ]
    return [*found, ("Verdict", VERDICTS[result["verdict"]])] if result["verdict"] else found
