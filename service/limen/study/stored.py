"""Study documents that an earlier release stored."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from limen.study.study import Study


def upgraded(document: Mapping[str, Any]) -> dict[str, Any]:
    """A stored document, with what its release implied written out, so that it keeps its meaning.

    A field that names no `weighting` was stored by 0.2.0, and its runs belong to that basis.
    """
    inputs = dict(document["inputs"])
    for name, law in inputs.items():
        if isinstance(law, Mapping) and law.get("field"):
            inputs[name] = {**law, "field": {"weighting": "points", **law["field"]}}
    return {**document, "inputs": inputs}


def as_saved(study: "Study", state: Mapping[str, Any]) -> "Study":
    """The study as it was read when a planner's `state` was saved. 0.2.0 named no version."""
    if "version" in state and state.get("weighting") != "points":
        return study
    inputs = dict(study.inputs)
    for name, law in inputs.items():
        if isinstance(law, float) or not law.field or "weighting" in law.field.model_fields_set:
            continue
        field = law.field.model_copy(update={"weighting": "points"})
        inputs[name] = law.model_copy(update={"field": field})
    return study if inputs == study.inputs else study.model_copy(update={"inputs": inputs})


def saved_with(study: "Study") -> dict[str, str]:
    """What a planner's state must hold for `as_saved`, since the study's file may not say it."""
    fields = [law.field for law in study.inputs.values() if not isinstance(law, float)]
    weightings = {field.weighting for field in fields if field}
    return {"weighting": "points"} if weightings == {"points"} else {}
