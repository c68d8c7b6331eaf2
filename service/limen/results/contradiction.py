"""Once true runs have contradicted the surrogate, no verdict that rests on it stands."""

from typing import Any, TypeVar

from pydantic import BaseModel

from limen.results.answers import StudyWarning, Verification

_Part = TypeVar("_Part")

_CONTRADICTED = StudyWarning(
    code="verification-disagrees",
    message="True runs have contradicted the surrogate that gave this answer. Trust the true runs.",
)


def without_verdicts(part: _Part, verification: Verification | None) -> _Part:
    """A result or an answer, with every verdict `undecided` if the verification disagrees."""
    return part if verification is None or verification.agrees else _undecided(part)


def with_doubt(answer: _Part, verification: Verification | None) -> _Part:
    """Likewise an answer to a question, which also gets a warning that says why."""
    answer = without_verdicts(answer, verification)
    if verification is None or verification.agrees or not isinstance(answer, BaseModel):
        return answer
    warnings = getattr(answer, "warnings", None)
    changes = {} if warnings is None else {"warnings": [_CONTRADICTED, *warnings]}
    return answer.model_copy(update=changes)


def _undecided(part: Any) -> Any:
    if isinstance(part, list):
        return list(map(_undecided, part))
    if isinstance(part, dict):
        return {name: _undecided(value) for name, value in part.items()}
    if not isinstance(part, BaseModel):
        return part
    changes = _undecided(dict(part))
    if changes.get("verdict"):
        changes["verdict"] = "undecided"
    return part.model_copy(update=changes)
