"""Putting right a run's result. What it was stays on record."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from limen.results.documents import UNFINISHED, Correction, CorrectionKind, RunAnswer
from limen.store import queries
from limen.store.answers import Answer, AnswerReader
from limen.store.change import Change, changing
from limen.store.claims import row_of, validated_study
from limen.store.commands import replan
from limen.store.database import Database
from limen.store.errors import ConflictError
from limen.store.given_outputs import GivenOutputs
from limen.store.meaning import Reader, StoredRun, axes_of, told
from limen.study import Study, StudyError
from limen_syntax.documents import Document, printable
from limen_syntax.names import suggestion

MAX_REASON_LENGTH = 1000
_MOST_CORRECTIONS = 100


class CorrectionRequest(Document):
    """A `reason`, and one of `outputs`, `means`, `exclude` and `repeat`."""

    reason: str = Field(max_length=MAX_REASON_LENGTH)
    """Why the stored result is wrong. The report gives it."""
    outputs: GivenOutputs | None = None
    """The right values. An output that is left out stays as it is."""
    means: Literal["failure", "safe"] | None = None
    """The run has no number, and counts on this side."""
    exclude: bool = False
    """Leave the run out, as if it had never been made."""
    repeat: bool = False
    """Make the run again, at no cost in budget."""

    @model_validator(mode="after")
    def _says_one_thing(self) -> Self:
        if not self.reason.strip():
            raise ValueError("give a reason")
        if len(self._given()) != 1:
            raise ValueError("give exactly one of outputs, means, exclude and repeat")
        return self

    @property
    def kind(self) -> CorrectionKind:
        return self._given()[0]

    def _given(self) -> list[CorrectionKind]:
        kinds: list[CorrectionKind] = ["outputs", "means", "exclude", "repeat"]
        return [kind for kind in kinds if getattr(self, kind)]


def correct(
    database: Database,
    study_id: str,
    evaluation: int,
    request: CorrectionRequest,
    user: str | None = None,
) -> StoredRun:
    """Change a finished run, and have its study go on from the new result."""
    study = validated_study(queries.definition(database, study_id))
    with changing(database, study_id) as change:
        run = StoredRun(**row_of(change, evaluation)._mapping)
        _check(change, run)
        new = _corrected(study, run, request)
        return replace_result(change, run, new, request.kind, request.reason, user)


def replace_result(
    change: Change,
    run: StoredRun,
    new: StoredRun,
    kind: CorrectionKind,
    reason: str,
    user: str | None,
) -> StoredRun:
    """Put `new` in the place of `run`, and record that. The same result again is no correction."""
    _check(change, run)
    if (run.state, run.inputs, told(run)) == (new.state, new.inputs, told(new)):
        return run
    moved = [name for name in run.inputs if run.inputs[name] != new.inputs[name]]
    correction = Correction(
        at=datetime.now(UTC),
        user=user,
        kind=kind,
        reason=printable(" ".join(reason.split())),
        before=_answer_of(run, moved),
        after=_answer_of(new, moved),
    )
    new = new.changed(corrections=[*run.corrections, correction])
    record = [each.model_dump(mode="json") for each in new.corrections]
    change.tell_again(run.id, new.columns() | {"corrections": record, "lease_until": None})
    if run.purpose == "design":
        # Until the next fit, no estimate is better than one from a result that is known wrong.
        change.set(estimate=None, findings=None, warnings=[], stop_reason=None)
        if kind == "exclude":
            change.call_for_round()
    # One that disagrees holds back the verdicts, until it has been worked out anew.
    if (change.study.verification or {}).get("agrees"):
        change.set(verification=None)
    state = "paused" if change.study.state == "paused" else "queued"
    replan(change, user, "correct", _in_words(run.id, correction), state=state, error=None)
    return new


def _check(change: Change, run: StoredRun) -> None:
    if change.study.state == "cancelled":
        raise ConflictError("a study that is cancelled cannot be corrected")
    was_excluded = bool(run.corrections) and run.corrections[-1].kind == "exclude"
    if run.state in UNFINISHED or (run.state == "cancelled" and not was_excluded):
        raise ConflictError(f"run {run.id} has no result to correct: it is {run.state}")
    if len(run.corrections) >= _MOST_CORRECTIONS:
        raise ConflictError(f"a run may be corrected at most {_MOST_CORRECTIONS} times")


def _corrected(study: Study, run: StoredRun, request: CorrectionRequest) -> StoredRun:
    if request.repeat:
        return run.again()
    if request.exclude:
        if run.purpose == "verification":
            raise ConflictError("to leave a run out would bias the verification; repeat it instead")
        return run.without_result(state="cancelled", error="excluded by a correction")
    known = run.outputs or {}
    _check_names(request.outputs or {}, study, known)
    try:
        answer = Answer(outputs=request.outputs and known | request.outputs, means=request.means)
    except ValidationError as error:
        raise StudyError.from_validation(error) from None
    outcome = AnswerReader(study).outcome(answer)
    # A person's word takes the place of the rules, now and under later ones.
    reader = Reader(study)
    new = reader.read(run, outcome, request.means or "success")
    reader.check_shapes(new)
    return new.changed(log=run.log, finished_at=run.finished_at)


def _check_names(given: Mapping[str, Any], study: Study, known: Mapping[str, Any]) -> None:
    """A misspelt output would be stored beside the wrong one, which would stay."""
    failure = study.failure_criterion()
    outputs = {*known, *study.needed_names(), *axes_of(failure)} - study.arguments.keys()
    for name in given:
        if name in study.arguments or (known and name not in outputs):
            hint = suggestion(name, sorted(outputs), "the outputs")
            raise StudyError.about(f"outputs.{name}", f"is not an output; {hint}")


def _answer_of(run: StoredRun, moved: list[str]) -> RunAnswer:
    inputs = {name: run.inputs[name] for name in moved}
    result = {name: getattr(run, name) for name in ("state", "outputs", "arrays", "means", "error")}
    return RunAnswer(**result, inputs=inputs)


def _in_words(evaluation: int, correction: Correction) -> str:
    after = {"exclude": "excluded", "repeat": "to be repeated"}.get(correction.kind)
    change = f"was {correction.before}, is {after or correction.after}"
    return f"run {evaluation} {change}: {correction.reason}"
